"""The `arrivals` and `channel` sections, as they describe one link."""

from typing import Annotated

import numpy as np
from pydantic import Field

from rsgsim.errors import FieldError
from rsgsim.model import limits, radio
from rsgsim.model.processes import (
    Bernoulli,
    Constant,
    Discrete,
    InputShare,
    Law,
    Periodic,
    Poisson,
    Process,
    Saturated,
    in_whole_packets,
    rounded_chain,
)
from rsgsim.scenario.schema import (
    Bandwidth,
    CqiTable,
    Decibels,
    Distribution,
    Number,
    Packets,
    Phase,
    Positive,
    Probability,
    Rate,
    Section,
    Word,
    at_most,
    one_of,
)
from rsgsim.scenario.sections import Context, ProcessSection
from rsgsim.scenario.traces import ArrivalTraceSection, ChannelTraceSection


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


class PoissonArrivalSection(PoissonSection):
    size: Annotated[Packets, Field(ge=1)] = 1

    def build(self, context: Context) -> Process:
        return Poisson(self.rate, self.size)


class PeriodicSection(ProcessSection):
    rate: Rate
    period: Annotated[Number, Field(le=limits.QUEUE)]
    spread: Probability = 0.0
    jitter: Annotated[Number, Field(ge=0)] = 0.0
    phase: Phase | None = None

    def build(self, context: Context) -> Process:
        if self.period < 1:
            cause = f"is {self.period:g} slots, but must be at least one slot; lengthen it, or lower `slot_ms`"
            raise FieldError("period", cause)
        if round(self.jitter / self.period, 9) > 1 / 4:
            cause = f"is {self.jitter:g} slots, but may be at most a quarter of the period: {self.period / 4:g} slots"
            raise FieldError("jitter", cause)
        try:
            return Periodic(self.rate, self.period, self.spread, self.jitter, self.phase or 0.0, self.phase is not None)
        except ValueError as error:
            raise FieldError("rate", f"is too high: {error}; raise `packet_bytes`") from None


class ConstantSection(ProcessSection):
    rate: Rate

    def build(self, context: Context) -> Process:
        return Constant(self.rate)


class SaturatedSection(ProcessSection):
    def build(self, context: Context) -> Process:
        return Saturated()


class PerInputSection(ProcessSection):
    rate: Probability

    def build(self, context: Context) -> Process:
        """This link's share alone. `build_case` then makes the links of each input share one draw."""
        return InputShare(self.rate, 0, 0.0)


def _table(values: tuple[float, ...], probabilities: tuple[float, ...]) -> Discrete:
    if any(value % 1 for value in values):
        return in_whole_packets(Law(np.array(values), np.array(probabilities)))
    return Discrete(tuple(map(int, values)), probabilities)


class ConstantChannelSection(ProcessSection):
    rate: Rate = 1.0

    def build(self, context: Context) -> Process:
        return _table((self.rate,), (1.0,)) if self.rate % 1 else Constant(self.rate)


class OnOffSection(ProcessSection):
    p_on: Probability
    rate: Rate = 1.0

    def build(self, context: Context) -> Process:
        return _table((0, self.rate), (1 - self.p_on, self.p_on))


class DiscreteSection(ProcessSection):
    values: tuple[Packets, ...]
    probabilities: Distribution

    def build(self, context: Context) -> Process:
        if len(self.values) != len(self.probabilities):
            raise FieldError("probabilities", f"has {len(self.probabilities)} items for {len(self.values)} values")
        return _table(self.values, self.probabilities)


class DiscreteChannelSection(DiscreteSection):
    values: tuple[Rate, ...]  # type: ignore[assignment]


class MarkovSection(ProcessSection):
    values: Annotated[tuple[Packets, ...], Field(min_length=1, max_length=limits.STATES)]
    transitions: Annotated[tuple[Distribution, ...], at_most(limits.STATES)]

    def build(self, context: Context) -> Process:
        states = len(self.values)
        if {len(self.transitions), *map(len, self.transitions)} != {states}:
            raise FieldError("transitions", f"needs {states} rows of {states} probabilities, one for each value")
        chain = rounded_chain(self.values, self.transitions)
        if not chain.has_one_steady_state:
            raise FieldError("transitions", "has states that never reach each other, so it has no one long-run rate")
        return chain


class MarkovChannelSection(MarkovSection):
    values: Annotated[tuple[Rate, ...], Field(min_length=1, max_length=limits.STATES)]  # type: ignore[assignment]


class RayleighSection(ProcessSection):
    bandwidth: Bandwidth
    snr_db: Decibels
    gap_db: Decibels = 0.0
    rates: Annotated[str, one_of(*radio.RATE_MAPPINGS)] = "shannon"
    cqi_table: CqiTable | None = None
    doppler_hz: Positive | None = None

    def build(self, context: Context) -> Process:
        if self.cqi_table and self.rates != "cqi":
            raise FieldError("cqi_table", "is only for `rates: cqi`")
        given = self.model_dump(exclude={"type"}, exclude_none=True)
        kind = radio.Clarke if self.doppler_hz else radio.Rayleigh
        channel = kind(**given, slot_ms=float(context.slot_ms), packet_bytes=float(context.packet_bytes))
        if channel.highest_shannon_rate > limits.FADING_PACKETS:
            cause = f"gives rates above {limits.FADING_PACKETS:,} packets a slot; raise `packet_bytes`"
            raise FieldError("bandwidth", cause)
        if isinstance(channel, radio.Clarke):
            _check_doppler(channel)
        return channel


def _check_doppler(channel: radio.Clarke) -> None:
    least, most = (cycles * 1000 / channel.slot_ms for cycles in limits.DOPPLER_CYCLES)
    slot = f"a slot of {channel.slot_ms:g} ms"
    if channel.doppler_hz > most:
        cause = f"is too fast for {slot}, which allows at most {most:g} Hz. Leave it out for independent slots"
        raise FieldError("doppler_hz", cause)
    if channel.doppler_hz < least:
        raise FieldError("doppler_hz", f"is too slow for {slot}, which needs at least {least:g} Hz")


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


ARRIVALS: dict[str, type[Section]] = {
    "bernoulli": BernoulliSection,
    "constant": ConstantSection,
    "poisson": PoissonArrivalSection,
    "periodic": PeriodicSection,
    "discrete": DiscreteSection,
    "markov": MarkovSection,
    "trace": ArrivalTraceSection,
    "saturated": SaturatedSection,
    "per-input": PerInputSection,
}
CHANNELS: dict[str, type[Section]] = {
    "constant": ConstantChannelSection,
    "on-off": OnOffSection,
    "poisson": PoissonSection,
    "discrete": DiscreteChannelSection,
    "markov": MarkovChannelSection,
    "rayleigh": RayleighSection,
    "joint": JointSection,
    "trace": ChannelTraceSection,
}
