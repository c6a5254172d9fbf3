"""The `arrivals` and `channel` sections, as they describe one link."""

from typing import Annotated

from pydantic import Field

from rsgsim.errors import FieldError
from rsgsim.model import limits
from rsgsim.model.processes import Bernoulli, Constant, Discrete, InputShare, Markov, Poisson, Process, Saturated
from rsgsim.scenario.schema import Distribution, Packets, Probability, Rate, Section, Word, at_most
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
    transitions: Annotated[tuple[Distribution, ...], at_most(limits.STATES)]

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


ARRIVALS: dict[str, type[Section]] = {
    "bernoulli": BernoulliSection,
    "constant": ConstantSection,
    "poisson": PoissonSection,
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
    "discrete": DiscreteSection,
    "markov": MarkovSection,
    "joint": JointSection,
    "trace": ChannelTraceSection,
}
