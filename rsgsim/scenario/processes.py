"""The `arrivals` and `channel` sections, as they describe one link."""

from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import Field

from rsgsim.model.processes import Bernoulli, Constant, Discrete, Markov, Poisson, Process
from rsgsim.scenario import limits, traces
from rsgsim.scenario.schema import Distribution, FieldError, Packets, Positive, Probability, Rate, Section, Word, one_of


class Context(NamedTuple):
    folder: Path
    slot_ms: float


class ProcessSection(Section):
    type: Word

    def build(self, context: Context) -> Process:
        raise NotImplementedError


class BernoulliSection(ProcessSection):
    rate: Rate
    size: Annotated[Packets, Field(ge=1)] = 1

    def build(self, context: Context) -> Process:
        if self.rate > self.size:
            raise FieldError("rate", f"is {self.rate:g}, above the {self.size} a slot that `size` allows")
        return Bernoulli(self.rate, self.size)


class PoissonSection(ProcessSection):
    rate: Rate

    def build(self, context: Context) -> Process:
        return Poisson(self.rate)


class ConstantSection(ProcessSection):
    rate: Rate

    def build(self, context: Context) -> Process:
        return Constant(self.rate)


class ConstantChannelSection(ProcessSection):
    rate: Packets = 1

    def build(self, context: Context) -> Process:
        return Constant(float(self.rate))


class OnOffSection(ProcessSection):
    p_on: Probability
    rate: Packets = 1

    def build(self, context: Context) -> Process:
        return Discrete((0, self.rate), (1 - self.p_on, self.p_on))


class DiscreteSection(ProcessSection):
    values: tuple[Packets, ...]
    probabilities: Distribution

    def build(self, context: Context) -> Process:
        if len(self.values) != len(self.probabilities):
            raise FieldError("probabilities", f"has {len(self.probabilities)} items for {len(self.values)} values")
        return Discrete(self.values, self.probabilities)


class MarkovSection(ProcessSection):
    values: Annotated[tuple[Packets, ...], Field(min_length=1, max_length=limits.STATES)]
    transitions: tuple[Distribution, ...]

    def build(self, context: Context) -> Process:
        states = len(self.values)
        if {len(self.transitions), *map(len, self.transitions)} != {states}:
            raise FieldError("transitions", f"needs {states} rows of {states} probabilities, one for each value")
        chain = Markov(self.values, self.transitions)
        if not chain.has_one_steady_state:
            raise FieldError("transitions", "has states that never reach each other, so it has no one long-run rate")
        return chain


class JointSection(Section):
    """The one section that describes all links together."""

    type: Word
    states: tuple[tuple[Packets, ...], ...]
    probabilities: Distribution

    def build(self, links: int) -> list[Process]:
        if len(self.states) != len(self.probabilities):
            raise FieldError("probabilities", f"has {len(self.probabilities)} items for {len(self.states)} states")
        if any(len(state) != links for state in self.states):
            raise FieldError("states", f"needs a rate for each of the {links} links in every state")
        return [Discrete(rates, self.probabilities, joint=True) for rates in zip(*self.states, strict=True)]


class ChannelTraceSection(ProcessSection):
    file: Word
    format: Annotated[str, one_of("counts", "mahimahi")] | None = None
    column: Word | None = None

    def build(self, context: Context) -> Process:
        if self.format is None and self.column is None and not self.file.lower().endswith(".csv"):
            raise FieldError("format", "is missing; only a .csv file, or one with a `column`, is taken for counts")
        if self.format in (None, "counts"):
            return traces.read_counts(context.folder / self.file, self.column)
        if self.column is not None:
            raise FieldError("column", "is only for format: counts")
        return self.timed(context.folder / self.file, context.slot_ms)

    def timed(self, path: Path, slot_ms: float) -> Process:
        return traces.read_mahimahi(path, slot_ms)


class ArrivalTraceSection(ChannelTraceSection):
    format: Annotated[str, one_of("counts", "frames")] | None = None
    size_unit: Annotated[str, one_of("bits", "bytes")] | None = None
    packet_bytes: Positive = 1500

    def timed(self, path: Path, slot_ms: float) -> Process:
        if self.size_unit is None:
            raise FieldError("size_unit", "is missing; say whether the frame sizes are bits or bytes")
        return traces.read_frames(path, self.size_unit, self.packet_bytes, slot_ms)


ARRIVALS: dict[str, type[Section]] = {
    "bernoulli": BernoulliSection,
    "constant": ConstantSection,
    "poisson": PoissonSection,
    "discrete": DiscreteSection,
    "markov": MarkovSection,
    "trace": ArrivalTraceSection,
}
CHANNELS: dict[str, type[Section]] = {
    "constant": ConstantChannelSection,
    "on-off": OnOffSection,
    "discrete": DiscreteSection,
    "markov": MarkovSection,
    "joint": JointSection,
    "trace": ChannelTraceSection,
}
