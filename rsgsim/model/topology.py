"""Which links may be active together. Links count from 0 here, and from 1 for users."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, islice, permutations
from math import ceil, comb, gcd
from typing import Any

import numpy as np

Schedule = tuple[int, ...]

MOST_LISTED = 1_000  # beyond this many maximal schedules, a search is quicker than a list
MOST_LINKS_LISTED = 300
MOST_CYCLE_ENTRIES = 2_000_000  # links in all of a cycle's schedules together, which must fit in memory


@dataclass(frozen=True)
class Topology(ABC):
    links: int
    labels: tuple[str, ...] = field(default=(), kw_only=True, repr=False, compare=False)  # of the first links, if any
    reading: Any = field(default=None, kw_only=True, repr=False, compare=False)  # how its file was read

    @property
    @abstractmethod
    def schedules(self) -> list[Schedule] | None:
        """The maximal schedules in lexicographic order, or None where they are too many to list."""

    @property
    @abstractmethod
    def cycle(self) -> list[Schedule]:
        """Maximal schedules that together cover every link, for round-robin."""

    @property
    def ports(self) -> list[Schedule] | None:
        """Groups of links, such that "at most one of each" describes the schedules and their convex hull."""
        return None

    def allows(self, chosen: np.ndarray) -> np.ndarray:
        """For each row of booleans, whether those links may be active together."""
        return ~(chosen @ self._outside_schedules).all(axis=1)

    @cached_property
    def _outside_schedules(self) -> np.ndarray:
        return np.transpose([~np.isin(np.arange(self.links), schedule) for schedule in self.schedules or ()])

    @cached_property
    def neighbours(self) -> list[set[int]] | None:
        """The links that each link conflicts with, or None where pairs of links do not describe the schedules."""
        return _adjacency(self.links, self.ports) if self.ports else None

    @cached_property
    def components(self) -> np.ndarray:
        """A label for each link. Links with different labels never compete, not even through others."""
        if self.schedules is None:
            return np.zeros(self.links, int)
        is_in_all = np.bincount(np.concatenate(self.schedules), minlength=self.links) == len(self.schedules)
        return np.where(is_in_all, np.arange(self.links) + 1, 0)


@dataclass(frozen=True)
class SingleHop(Topology):
    """Any `servers` of the links may send at once. There are no more servers than links."""

    servers: int = 1

    @cached_property
    def schedules(self) -> list[Schedule] | None:
        if self.servers > 1 and comb(self.links, self.servers) > MOST_LISTED:
            return None
        return list(combinations(range(self.links), self.servers))

    @cached_property
    def cycle(self) -> list[Schedule]:
        """The next links round a ring, until all have had equal turns. A cycle too long to keep ends one turn apart."""
        laps = min(self.servers // gcd(self.links, self.servers), MOST_CYCLE_ENTRIES // self.links)
        slots = ceil(laps * self.links / self.servers)
        ring = list(range(self.links)) * (laps + 1)
        return [tuple(sorted(ring[slot * self.servers : (slot + 1) * self.servers])) for slot in range(slots)]

    @property
    def ports(self) -> list[Schedule] | None:
        return [tuple(range(self.links))] if self.servers == 1 else None

    def allows(self, chosen: np.ndarray) -> np.ndarray:
        return chosen.sum(axis=1) <= self.servers


@dataclass(frozen=True)
class Switch(Topology):
    """Input i and output j are link i · size + j."""

    size: int

    def _matching(self, outputs: Iterable[int]) -> Schedule:
        return tuple(i * self.size + j % self.size for i, j in enumerate(outputs))

    @cached_property
    def schedules(self) -> list[Schedule] | None:
        return _if_few(map(self._matching, permutations(range(self.size))))

    @cached_property
    def cycle(self) -> list[Schedule]:
        return [self._matching(range(shift, shift + self.size)) for shift in range(self.size)]

    @property
    def ports(self) -> list[Schedule]:
        inputs = [tuple(range(i * self.size, (i + 1) * self.size)) for i in range(self.size)]
        return inputs + [tuple(range(j, self.links, self.size)) for j in range(self.size)]

    def allows(self, chosen: np.ndarray) -> np.ndarray:
        matrices = chosen.reshape(-1, self.size, self.size)
        return np.maximum(matrices.sum(axis=1), matrices.sum(axis=2)).max(axis=1) <= 1


@dataclass(frozen=True)
class Explicit(Topology):
    given: tuple[Schedule, ...]

    @cached_property
    def _maximal(self) -> list[Schedule]:
        distinct = list(dict.fromkeys(tuple(sorted(set(schedule))) for schedule in self.given))
        holders: list[set[int]] = [set() for _ in range(self.links)]
        for index, schedule in enumerate(distinct):
            for link in schedule:
                holders[link].add(index)
        return [s for s in distinct if len(set.intersection(*(holders[link] for link in s))) == 1]

    @cached_property
    def schedules(self) -> list[Schedule]:
        return sorted(self._maximal)

    @cached_property
    def cycle(self) -> list[Schedule]:
        covered: set[int] = set()
        cycle = []
        for schedule in self._maximal:
            if not covered.issuperset(schedule):
                covered.update(schedule)
                cycle.append(schedule)
        return cycle


@dataclass(frozen=True)
class ConflictGraph(Topology):
    conflicts: tuple[tuple[int, int], ...]
    # If its links are the edges of a network:
    nodes: tuple[str, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    ends: tuple[tuple[int, int], ...] = field(default=(), kw_only=True, repr=False, compare=False)
    places: tuple[tuple[float, float], ...] = field(default=(), kw_only=True, repr=False, compare=False)
    directed: bool = field(default=False, kw_only=True, repr=False, compare=False)

    @property
    def node_namings(self) -> list[tuple[str, ...]]:
        """The nodes' own names, and then the others that their file gives them."""
        others = (*self.reading.ids, self.reading.labels) if self.reading else ()
        return [self.nodes, *filter(None, others)]

    @cached_property
    def _pairs(self) -> np.ndarray:
        return np.array(self.conflicts, int).reshape(-1, 2).T

    def allows(self, chosen: np.ndarray) -> np.ndarray:
        return ~(chosen[:, self._pairs[0]] & chosen[:, self._pairs[1]]).any(axis=1)

    @cached_property
    def neighbours(self) -> list[set[int]]:
        return _adjacency(self.links, self.conflicts)

    @cached_property
    def components(self) -> np.ndarray:
        from scipy.sparse import coo_array, csgraph

        graph = coo_array((np.ones(len(self.conflicts)), tuple(self._pairs)), shape=(self.links, self.links))
        return csgraph.connected_components(graph, directed=False)[1]

    @cached_property
    def schedules(self) -> list[Schedule] | None:
        import networkx as nx

        if self.links > MOST_LINKS_LISTED:
            return None
        graph = nx.empty_graph(self.links)
        graph.add_edges_from(self.conflicts)
        return _if_few(tuple(sorted(clique)) for clique in nx.find_cliques(nx.complement(graph)))

    @cached_property
    def cycle(self) -> list[Schedule]:
        """A greedy colouring, most conflicts first, with each colour filled up to a maximal schedule."""
        order = sorted(range(self.links), key=lambda link: -len(self.neighbours[link]))
        waiting, cycle = order, []
        while waiting:
            chosen: set[int] = set()
            for link in waiting + order:
                if chosen.isdisjoint(self.neighbours[link]):
                    chosen.add(link)
            waiting = [link for link in waiting if link not in chosen]
            cycle.append(tuple(sorted(chosen)))
        return cycle


def _if_few(schedules: Iterable[Schedule]) -> list[Schedule] | None:
    head = list(islice(schedules, MOST_LISTED + 1))
    return sorted(head) if len(head) <= MOST_LISTED else None


def _adjacency(links: int, cliques: Iterable[Schedule]) -> list[set[int]]:
    neighbours: list[set[int]] = [set() for _ in range(links)]
    for clique in cliques:
        for link in clique:
            neighbours[link].update(clique)
    return [others - {link} for link, others in enumerate(neighbours)]
