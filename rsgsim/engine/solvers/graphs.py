"""Which solvers a conflict graph gets, when its schedules are too many to list."""

from functools import partial
from typing import NamedTuple, Self

import numpy as np

from rsgsim.engine.solvers import branch, diagram
from rsgsim.engine.solvers.base import Solver, SolverFactory, Ties
from rsgsim.engine.solvers.nodes import Nodes, components, narrow_order
from rsgsim.engine.solvers.redraw import Redraw, blocks_of


class Split(NamedTuple):
    """Two solvers, each for some components of the graph."""

    counted: Solver  # for those whose schedules can be counted
    uncounted: Solver

    @classmethod
    def of(cls, counted: SolverFactory, uncounted: SolverFactory) -> Self:
        return cls(counted(), uncounted())

    def select(self, W: np.ndarray, C: np.ndarray, ties: Ties, slot: int, S: np.ndarray) -> bool:
        return self.counted.select(W, C, ties, slot, S) and self.uncounted.select(W, C, ties, slot, S)


def searching_solver(neighbours: list[set[int]], keep_order: bool) -> SolverFactory | None:
    """The quickest way to a heaviest schedule. `first` ties need the links in their own order."""
    if len(neighbours) > diagram.MOST_LINKS:
        return None
    return _search(neighbours, components(neighbours) if keep_order else _narrow_orders(neighbours))


def drawing_solver(neighbours: list[set[int]]) -> SolverFactory | None:
    """An exact solver with random ties: uniform where a component's schedules can be counted, else nearly so."""
    if len(neighbours) > diagram.MOST_LINKS:
        return None
    counted = Nodes(neighbours, maximal=True)
    left = [order for order in _narrow_orders(neighbours) if not counted.add(order)]
    if not left:
        return _diagram(counted)
    if not (search := _search(neighbours, left)):
        return None
    links = [link for order in left for link in order]
    redraw = partial(Redraw.of, search, neighbours, links, blocks_of(neighbours, links))
    return partial(Split.of, _diagram(counted), redraw)


def _narrow_orders(neighbours: list[set[int]]) -> list[list[int]]:
    return [narrow_order(neighbours, component) for component in components(neighbours)]


def _search(neighbours: list[set[int]], orders: list[list[int]]) -> SolverFactory | None:
    nodes = Nodes(neighbours, maximal=False)
    if all(map(nodes.add, orders)):
        return _diagram(nodes)
    links = [link for order in orders for link in order]
    return partial(branch.BranchAndBound.of, neighbours, links) if len(links) <= branch.MOST_LINKS else None


def _diagram(nodes: Nodes) -> SolverFactory:
    return partial(diagram.Diagram.of, nodes.links, nodes.table(), nodes.maximal)
