"""Solvers find the heaviest schedule. This module chooses one for a topology."""

from functools import lru_cache, partial

from rsgsim.engine.solvers import assignment, branch, diagram
from rsgsim.engine.solvers.base import SolverFactory
from rsgsim.engine.solvers.graphs import drawing_solver, searching_solver
from rsgsim.engine.solvers.greedy import Greedy
from rsgsim.engine.solvers.listed import Listed, OneLink
from rsgsim.engine.solvers.on_first import OnFirst
from rsgsim.engine.solvers.servers import SeveralLinks
from rsgsim.model.topology import Explicit, SingleHop, Switch, Topology


def solver_for(topology: Topology, solver: str, tie_break: str) -> SolverFactory:
    """Raises ValueError where this kind of solver, `exact` or `greedy`, cannot serve the topology."""
    if solver == "greedy" and isinstance(topology, Explicit):
        raise ValueError("cannot be greedy on listed schedules, which have no conflict graph; use solver: exact")
    if solver == "greedy" and not isinstance(topology, SingleHop) and topology.neighbours:
        return partial(Greedy.of, topology.neighbours)
    if maker := _exact_with_ties(topology, tie_break):
        return maker
    on_a_graph = f"{branch.MOST_LINKS} links, or {diagram.MOST_LINKS:,} on a narrow graph"
    limit = f"{assignment.MOST_PORTS} ports" if isinstance(topology, Switch) else on_a_graph
    raise ValueError(f"cannot be exact on these {topology.links:,} links (the limit is {limit}); use solver: greedy")


@lru_cache(maxsize=16)
def _exact_with_ties(topology: Topology, tie_break: str) -> SolverFactory | None:
    if tie_break == "first" or isinstance(topology, SingleHop) or topology.schedules:
        return exact_solver(topology, tie_break != "first")
    if tie_break == "on-first":
        maker = _exact_with_ties(topology, "random")
        return maker and partial(OnFirst.of, maker, topology.links)
    if isinstance(topology, Switch):
        return exact_solver(topology, True)
    assert topology.neighbours is not None
    return drawing_solver(topology.neighbours)


@lru_cache(maxsize=16)
def exact_solver(topology: Topology, any_tie: bool) -> SolverFactory | None:
    """The quickest exact solver. Without `any_tie`, it must find the first of the heaviest schedules."""
    if isinstance(topology, SingleHop):
        return partial(OneLink, topology.links) if topology.servers == 1 else partial(SeveralLinks, topology.servers)
    if topology.schedules:
        return partial(Listed.of, topology.schedules, topology.links)
    if isinstance(topology, Switch):
        return partial(assignment.Assignment.of, topology.size) if topology.size <= assignment.MOST_PORTS else None
    assert topology.neighbours is not None
    return searching_solver(topology.neighbours, keep_order=not any_tie)
