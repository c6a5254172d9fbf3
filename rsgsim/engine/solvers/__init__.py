"""Solvers find the heaviest schedule. This module chooses one for a topology."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from rsgsim.engine.solvers import assignment, branch, diagram
from rsgsim.engine.solvers.greedy import Greedy
from rsgsim.engine.solvers.listed import Listed, OneLink
from rsgsim.engine.solvers.servers import SeveralLinks
from rsgsim.model.topology import Explicit, SingleHop, Switch, Topology

TIE_BREAKS = ("random", "first", "on-first")

Maker = Callable[[], Any]  # a solver holds scratch space, so each thread makes its own


def solver_for(topology: Topology, solver: str, tie_break: str) -> Maker:
    """Raises ValueError where this kind of solver, `exact` or `greedy`, cannot serve the topology."""
    if solver == "greedy" and isinstance(topology, Explicit):
        raise ValueError("cannot be greedy on listed schedules, which have no conflict graph; use solver: exact")
    if solver == "greedy" and not isinstance(topology, SingleHop) and topology.neighbours:
        return partial(Greedy.of, topology.neighbours)
    if maker := exact_solver(topology, tie_break != "first"):
        return maker
    limit = (
        f"{assignment.MOST_PORTS} ports"
        if isinstance(topology, Switch)
        else f"{branch.MOST_LINKS} links, or {diagram.MOST_LINKS:,} on a narrow graph"
    )
    raise ValueError(f"cannot be exact on these {topology.links:,} links (the limit is {limit}); use solver: greedy")


@lru_cache(maxsize=16)
def exact_solver(topology: Topology, random_ties: bool) -> Maker | None:
    if isinstance(topology, SingleHop):
        return partial(OneLink, topology.links) if topology.servers == 1 else partial(SeveralLinks, topology.servers)
    if topology.schedules:
        return partial(Listed.of, topology.schedules, topology.links)
    if isinstance(topology, Switch):
        return partial(assignment.Assignment.of, topology.size) if topology.size <= assignment.MOST_PORTS else None
    assert topology.neighbours is not None
    nodes = diagram.build_nodes(topology.neighbours, keep_order=not random_ties)
    if nodes is not None:
        return partial(diagram.Diagram.of, nodes, topology.links)
    return partial(branch.BranchAndBound.of, topology.neighbours) if topology.links <= branch.MOST_LINKS else None
