"""What a policy in Python sees of a slot."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rsgsim.engine import random
from rsgsim.engine.formulas import OF_THE_LAST_SLOT, constants_of
from rsgsim.engine.job import Job, Lane
from rsgsim.errors import suggest
from rsgsim.model.topology import ConflictGraph

ON_BOTH = ("Q", "T", "C", "D", "age", "R", "granted", "held", *OF_THE_LAST_SLOT)
ON_LINKS, ON_HOPS = (*ON_BOTH, "head"), (*ON_BOTH, "Q_next")
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class View:
    """The arrays `Q`, `T`, `C`, `D`, `age`, `head`, `R`, `granted`, `held`, `S`, `sent` and `arrived` are by link.

    `alpha`, `beta`, `gamma`, `rate`, `success`, `mean_c` and each of `params` broadcast against them. All are
    read-only. `slot` and `block` are numbers, and `memory` is a dict for the policy's own arrays.
    docs/own-policy.md has an example.
    """

    def __init__(
        self,
        job: Job,
        lanes: Sequence[Lane],
        shown: Sequence[str],
        fetch: Callable[[str], np.ndarray],
        solve: Callable[[int, int, np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self._job, self._lanes, self._fetch, self._solve = job, lanes, fetch, solve
        constants: dict[str, Any] = {"flow": job.links.source, "link": job.links.link}
        if job.routes:
            assert isinstance(job.topology, ConflictGraph)
            both_ends = np.sum(job.topology.ends, axis=1)[job.links.link]
            constants |= {"sender": job.links.sender, "receiver": both_ends - job.links.sender}
        if job.policy.gamma is not None:
            constants["gamma"] = [[lane.gamma] for lane in lanes]
        constants |= constants_of(job.policy, job.links)  # last, so that the names of `params` win
        vars(self).update({name: _read_only(np.array(values)) for name, values in constants.items()})
        self._shown = set(shown) - set(constants)
        self._fetched: list[str] = []
        self.memory: dict[str, np.ndarray] = {}
        self._block_is_a_param = "block" in constants
        self.move_to(0, 0)

    def move_to(self, slot: int, block: int) -> None:
        while self._fetched:
            del vars(self)[self._fetched.pop()]
        self.slot = slot
        self._now = slot, block
        if block == 0:
            self._drawn = 0
        if not self._block_is_a_param:
            self.block = block

    def __getattr__(self, name: str) -> np.ndarray:
        """A variable is copied from the kernel only when it is first asked for."""
        if name not in vars(self).get("_shown", ()):
            names = (*vars(self).get("_shown", ()), *vars(self), "graph", "random", "solve")
            known = [one for one in names if one.isidentifier() and not one.startswith("_")]
            hint = "give `gamma` in the policy's own section" if name == "gamma" else suggest(name, sorted(known))
            raise AttributeError(f"the view has no {name}; {hint}")
        array = vars(self)[name] = _read_only(self._fetch(name))
        self._fetched.append(name)
        return array

    @cached_property
    def graph(self) -> Any:
        """The conflicts, as a NetworkX graph on the links 0 to L − 1. With flows it is one on the hops."""
        import networkx as nx

        job = self._job
        if not job.topology or (neighbours := job.topology.neighbours) is None:
            raise ValueError("view.graph: conflicts between pairs of links do not describe this topology")
        on_link = [np.flatnonzero(job.links.link == link).tolist() for link in range(len(neighbours))]
        graph = nx.empty_graph(len(job.links.link))
        for link, others in enumerate(neighbours):
            graph.add_edges_from(
                (a, b) for other in (link, *others) for a in on_link[link] for b in on_link[other] if a < b
            )
        return nx.freeze(graph)

    def solve(self, weights: ArrayLike) -> np.ndarray:
        """The schedule, as booleans, that the policy's `solver`, `tie_break` and `idle` would make of these weights."""
        if self._solve is None:
            raise ValueError("view.solve is for a policy's function; a reward comes after the decision")
        weights, shape = np.asarray(weights, float), (len(self._lanes), len(self._job.links.link))
        if weights.shape != shape:
            raise ValueError(f"view.solve needs weights of shape {shape}, not {weights.shape}")
        return self._solve(*self._now, weights)

    @cached_property
    def _keys(self) -> np.ndarray:
        return np.array([random.stream_keys(lane.seed, random.FUNCTIONS, lane.replication, 1) for lane in self._lanes])

    def random(self, k: int = 1) -> np.ndarray:
        """Uniform draws of shape (simulations, k), fixed by the seed, replication, slot and order of calls."""
        numbers = np.arange(self._drawn, self._drawn + k, dtype=np.uint64)
        self._drawn += k
        of_the_slot = _mixed(self._keys + np.uint64(self.slot * int(GOLDEN) % 2**64))
        return (_mixed(of_the_slot + numbers * GOLDEN) >> np.uint64(11)) * 2.0**-53


def _mixed(z: np.ndarray) -> np.ndarray:
    """SplitMix64's output function."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def _read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
