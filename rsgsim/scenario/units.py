"""Rates, times and sizes with a unit, as in `2.5 Mbit/s`. They are converted to packets and slots before all else."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self

from rsgsim.errors import quoted
from rsgsim.model.kinds import Kind
from rsgsim.readers import units
from rsgsim.scenario.document import List, Map, Text, from_python, refused_at
from rsgsim.scenario.doubts import Doubt
from rsgsim.scenario.numbers import parse_number, parse_range
from rsgsim.scenario.schema import DISTRIBUTIONS, validate
from rsgsim.scenario.settings import SlotKeys

RATE, TIME, SIZE, FREQUENCY = Kind.RATE, Kind.TIME, Kind.SIZE, Kind.FREQUENCY
EXAMPLES: dict[str, str] = {RATE: "2.5 Mbit/s", TIME: "20 ms", SIZE: "15 kB", FREQUENCY: "20 MHz"}
HERTZ = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
WITH_UNIT = re.compile(r"(.*?[0-9]\.?)\s*(?![eE][+-]?[0-9])([A-Za-zµμ][A-Za-zµμ/ ]*)")
PHYSICAL_KEYS = ("slot_ms", "packet_bytes", "interval_ms")  # in ms and bytes, and not in slots and packets
NOT_ROUNDED = ("window", "period", "jitter")
PARAMETER = re.compile(r"(policy|(policies|flows)\.[^.]+|groups\.[^.]+\.policy)\.params\..+")  # its unit gives its kind
IN_A_DISTRIBUTION = re.compile(rf"\.({'|'.join(DISTRIBUTIONS)})(\.[0-9]+)?$")
TOLERABLE_ROUNDING = 0.02  # of a size or a time, without a warning

# The kind of each key that takes a unit, by its section.
KINDS = {
    "arrivals": {"rate": RATE, "size": SIZE, "values": SIZE, "packet_bytes": SIZE, "interval_ms": TIME}
    | {"period": TIME, "jitter": TIME},
    "channel": {"rate": RATE, "values": RATE, "states": RATE, "packet_bytes": SIZE, "interval_ms": TIME}
    | {"bandwidth": FREQUENCY, "doppler_hz": FREQUENCY},
    "queue": {"buffer": SIZE, "initial": SIZE, "deadline": TIME},
    "knowledge": {"channel_delay": TIME, "queue_delay": TIME},
    "policy": {"window": TIME},
    "run": dict.fromkeys(["slots", "warmup", "max_slots", "horizon"], TIME),
    "": {"slot_ms": TIME, "packet_bytes": SIZE},
}


def kind_at(path: str) -> Kind | None:
    """The kind of the number at a dotted path, such as groups.video.arrivals.rate."""
    steps = _of_the_key(path).split(".")
    if steps[0] in ("groups", "flows", "policies"):
        steps = ["policy", *steps[2:]] if steps[0] == "policies" else steps[2:]
    *section, key = [step for step in steps if not step.isdecimal()] or [""]
    return KINDS.get(".".join(section), {}).get(key)


def _of_the_key(path: str) -> str:
    """Without the name of a distribution, whose numbers have the unit of its key."""
    return IN_A_DISTRIBUTION.sub("", path)


def _takes_a_unit(path: str) -> bool:
    return bool(kind_at(path) or PARAMETER.fullmatch(path))


def has_unit(text: str, path: str) -> bool:
    return text.strip()[-1:].isalpha() and bool(_takes_a_unit(path) and WITH_UNIT.fullmatch(text.strip()))


@dataclass
class Units:
    slot_ms: float = 1.0
    packet_bytes: float = 1500.0
    are_used: bool = False  # by the scenario, whose results are then shown in them too
    doubts: list[Doubt] = field(default_factory=list)

    @classmethod
    def of(cls, tree: Map) -> Self:
        plain = cls()
        keys = plain.converted(tree.only(*KINDS[""]))
        slot = validate(SlotKeys, keys, "")
        return cls(slot.slot_ms, slot.packet_bytes, "packet_bytes" in tree)

    def converted(self, node: Any, path: str = "") -> Any:
        """The tree with a plain number in place of each that has a unit."""
        if isinstance(node, Map):
            return node.mapped(lambda key, item: self.converted(item, f"{path}.{key}".lstrip(".")))
        if isinstance(node, List) and (_takes_a_unit(path) or any(isinstance(item, Map) for item in node[:1])):
            return node.mapped(lambda item: self.converted(item, path))
        if not (isinstance(node, Text) and has_unit(node, path)):
            return node
        with refused_at(node, path):
            (number,) = self.numbers(node, path, parse=lambda text: [parse_number(text)])
        return from_python(number, node.where)

    def numbers(self, text: str, path: str, parse: Any = parse_range) -> list[float]:
        """A number or a range for this path. Where only whole packets or slots will do, they are rounded."""
        kind, key = kind_at(path), _of_the_key(path).rpartition(".")[2]
        if not _takes_a_unit(path) or not (match := WITH_UNIT.fullmatch(text.strip())):
            return parse(text)
        is_parameter = kind is None
        kind = kind or self._meaning(match[2].strip())[0]
        if is_parameter and kind == FREQUENCY:
            raise ValueError(f"may be a time, a size or a rate, but {quoted(match[2])} is the unit of {kind}")
        is_physical = key in PHYSICAL_KEYS and not is_parameter
        factor = Units(1, 1).factor(match[2], kind) if is_physical else self.factor(match[2], kind)
        self.are_used = True
        exact = [float(f"{number * factor:.12g}") for number in parse(match[1])]
        if is_parameter:
            return exact
        if min(exact) < 0:
            raise ValueError(f"must not be negative, but is {quoted(text)}")
        is_rounded_when_drawn = "normal" in path.removeprefix(_of_the_key(path))
        if is_physical or kind not in (TIME, SIZE) or key in NOT_ROUNDED or is_rounded_when_drawn:
            return exact
        whole = [float(max(round(number), 1)) if number else 0.0 for number in exact]
        noun, remedy = ("slots", "slot_ms") if kind == TIME else ("packets", "packet_bytes")
        for written, before, after in zip(parse(match[1]), exact, whole, strict=True):
            if abs(before - after) > TOLERABLE_ROUNDING * before:
                subject = f"{getattr(text, 'where', 'scenario')}: {path}"
                rounding = f"{written:g} {match[2]} is {before:.3g} {noun} at {remedy} {getattr(self, remedy):g}"
                effect = f"rounding to {after:g} changes the result; choose a smaller `{remedy}`"
                self.doubts.append(Doubt(subject, f"{subject}: {rounding}, and {effect}"))
        return whole

    def kind_of(self, text: str) -> Kind | None:
        """That of a number with a known unit."""
        with suppress(ValueError):
            return self._meaning(match[2].strip())[0] if (match := WITH_UNIT.fullmatch(text.strip())) else None
        return None

    def factor(self, unit: str, kind: Kind) -> float:
        """The packets a slot, slots, packets or hertz in one unit. Raises ValueError if it is not of this kind."""
        found, factor = self._meaning(unit.strip())
        if found != kind:
            raise ValueError(f"is {kind}, such as {EXAMPLES[kind]}, but {quoted(unit)} is the unit of {found}")
        return factor

    def _meaning(self, unit: str) -> tuple[Kind, float]:
        packet_bits, seconds = 8 * self.packet_bytes, self.slot_ms / 1000
        own = {"slot": (TIME, 1.0), "packet": (SIZE, 1.0), "packet/s": (RATE, seconds), "packet/slot": (RATE, 1.0)}
        if (singular := unit.lower().replace("packets", "packet").replace("slots", "slot")) in own:
            return own[singular]
        if unit.lower() in HERTZ and unit != "mHz":
            return FREQUENCY, HERTZ[unit.lower()]
        if unit.isalpha() and unit != "Ms" and (time := units.time_unit([unit.lower()])):
            return TIME, units.MS_PER[time] / self.slot_ms
        if units.RATE.fullmatch(unit) and (rate := units.rate_unit(unit)) in units.RATES:
            return RATE, units.RATES[rate or ""] * seconds / packet_bits
        if units.SIZE.fullmatch(unit) and (size := units.size_unit(unit)) in units.BITS_PER:
            return SIZE, units.BITS_PER[size or ""] / packet_bits
        if units.RATE.fullmatch(unit) or units.SIZE.fullmatch(unit):
            raise ValueError(f"has the unit {quoted(unit)}, which may mean bits or bytes; write it as in Mbit or MB")
        raise ValueError(f"has the unknown unit {quoted(unit)}; write it as in {', '.join(EXAMPLES.values())}")
