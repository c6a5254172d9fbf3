"""Random values, such as `{uniform: [5, 25]}`, which are drawn once for each link of each instance."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np

from rsgsim.errors import quoted, suggest
from rsgsim.scenario.document import Drawn, List, Map, Text, fail, refused_at
from rsgsim.scenario.numbers import parse_number
from rsgsim.scenario.schema import DISTRIBUTIONS, keyword

DEVIATE_DECIMALS = 6  # of a standard normal value. The platform's logarithm decides its last digits

Place = tuple[str | int, ...]  # what a link keeps when others are added: its group and its place there, or its nodes


class Distribution(NamedTuple):
    kind: str
    numbers: tuple[float, ...]

    @classmethod
    def of(cls, node: Map, path: str) -> Self:
        kind = next((key for key in node if key in DISTRIBUTIONS), next(iter(node)))
        if kind not in DISTRIBUTIONS:
            fail(node, path, f"has the unknown distribution {quoted(kind)}; {suggest(kind, DISTRIBUTIONS)}")
        items, path = node[kind], f"{path}.{kind}"
        if len(node) > 1:
            fail(node, path, f"cannot stand beside {quoted(next(key for key in node if key != kind))}")
        is_of_numbers = isinstance(items, List) and items and all(isinstance(item, Text) for item in items)
        if not is_of_numbers or (kind != "choice" and len(items) != 2):
            fail(node, path, f"needs the numbers {DISTRIBUTIONS[kind]}")
        with refused_at(items, path):
            numbers = [parse_number(item) for item in items]
        if kind == "uniform" and numbers[0] > numbers[1]:
            fail(items, path, f"needs {DISTRIBUTIONS[kind]}, but {numbers[0]:g} is above {numbers[1]:g}")
        if kind == "normal" and numbers[1] < 0:
            fail(items, path, f"needs {DISTRIBUTIONS[kind]}, but the deviation is negative")
        return cls(str(kind), tuple(sorted(numbers) if kind == "choice" else numbers))

    def quantile(self, share: float) -> float:
        if self.kind == "choice":
            return self.numbers[int(share * len(self.numbers))]
        if self.kind == "normal":
            mean, deviation = self.numbers
            return mean + deviation * round(NormalDist().inv_cdf(share), DEVIATE_DECIMALS)
        low, high = self.numbers
        return low + share * (high - low)

    def whole_quantile(self, share: float) -> float:
        """For a key that takes whole numbers. Those in a uniform range, its ends included, are equally likely."""
        if self.kind == "normal":
            return round(self.quantile(share))
        if self.kind == "uniform" and (low := math.ceil(self.numbers[0])) <= (high := math.floor(self.numbers[1])):
            return low + int(share * (high - low + 1))
        return self.quantile(share)


class Draw(NamedTuple):
    noun: str  # link or flow
    key: str  # such as channel.snr_db, wherever in the scenario it was written
    row: int
    distribution: Distribution
    value: Drawn


@dataclass(frozen=True)
class Instance:
    """The source of one network's draws. Each is a hash of the seed, this number, the key and the link's place."""

    seed: int
    number: int
    shared: dict = field(default_factory=dict, compare=False)  # what all instances have read from files, by section

    def uniforms(self, key: str, place: Place, count: int) -> np.ndarray:
        """Numbers between 0 and 1. A greater count leaves the first as they were."""
        name = "\n".join(map(str, (self.seed, self.number, key, *place)))
        words = np.frombuffer(hashlib.shake_128(name.encode()).digest(8 * count), "<u8")
        return ((words >> np.uint64(12)) + 0.5) / 2.0**52


@dataclass
class Draws:
    """Draws the values of one instance, and lists them. Without an instance, each is its distribution's median."""

    instance: Instance | None = None
    policy: str = "policy"  # the path of the policy whose values these are. All policies get the same draws
    made: list[Draw] = field(default_factory=list)
    _plain: dict[int, Any] = field(default_factory=dict)  # the lists that draw nothing, as a trace is long

    def for_each(self, values: List, path: str, noun: str, places: Sequence[Place]) -> List:
        """Each member's value or section, with a number in place of each distribution in it."""
        key = path.replace(self.policy, "policy", 1)
        if not self._is_random(values, key):
            return values
        distributions: dict[int, Distribution] = {}

        def drawn(node: Any, steps: str, row: int) -> Any:
            if not self._is_random(node, key + steps):
                return node
            if isinstance(node, List):
                return List((drawn(item, f"{steps}.{i}", row) for i, item in enumerate(node, 1)), node.where)
            if isinstance(node, Map) and "." not in key + steps:  # a member's own section
                return node.mapped(lambda name, item: drawn(item, f"{steps}.{name}", row))
            if id(node) not in distributions:
                is_phase = isinstance(node, Text)
                distributions[id(node)] = PHASE if is_phase else Distribution.of(node, path + steps)
            distribution = distributions[id(node)]
            share = float(self.instance.uniforms(key + steps, places[row], 1)[0]) if self.instance else 0.5
            value = Drawn.of(distribution.quantile(share), distribution.whole_quantile(share), node.where)
            self.made.append(Draw(noun, key + steps, row, distribution, value))
            return value

        return List((drawn(value, "", row) for row, value in enumerate(values)), values.where)

    def _is_random(self, node: Any, path: str) -> bool:
        name = path.rpartition(".")[2]
        if isinstance(node, List):
            is_searched = id(node) not in self._plain and (name == "phase" or {Map, List} & set(map(type, node)))
            if is_searched and any(self._is_random(item, path) for item in {id(one): one for one in node}.values()):
                return True
            self._plain |= {} if name == "phase" else {id(node): node}
            return False
        if not isinstance(node, Map):
            return name == "phase" and keyword(node) == "random"
        if "." not in path:
            return any(self._is_random(item, f"{path}.{key}") for key, item in node.items())
        if name == "where":  # whose keys are a file's headings
            return False
        has_the_form = [*map(type, node.values())] == [List]  # even if its name is misspelt
        return has_the_form or not DISTRIBUTIONS.keys().isdisjoint(node)


PHASE = Distribution("uniform", (0.0, 1.0))  # what `phase: random` means
