"""The networks for which each result of theory holds.

A scope lists all that it allows. So a new field of the network, or a new kind of process, turns a result off until
someone has checked that the result still holds, and has added the name here.
"""

from typing import NamedTuple

from rsgsim.model.network import IMPERFECTIONS, Network
from rsgsim.model.processes import (
    Bernoulli,
    Constant,
    Discrete,
    InputShare,
    Markov,
    Periodic,
    Poisson,
    Process,
    Saturated,
    Trace,
)
from rsgsim.model.radio import Clarke, Rayleigh

Kinds = set[type[Process]]  # a subclass is a kind of its own


class Scope(NamedTuple):
    features: set[str]  # as in Network.features
    arrivals: Kinds | None  # None where only their mean matters
    channels: Kinds

    def obstacles(self, network: Network) -> list[str]:
        """The names of all that the network has and the scope does not allow."""
        found = sorted(network.features - self.features)
        for side, processes, allowed in (
            ("arrivals", network.arrivals, self.arrivals),
            ("channels", network.channels, self.channels),
        ):
            others = set() if allowed is None else set(map(type, processes)) - allowed
            found += sorted(f"{kind.__name__.lower()} {side}" for kind in others)
        return found

    def allows(self, network: Network) -> bool:
        return not self.obstacles(network)


# A result that needs independent slots also asks each process, since a fractional constant rate is periodic.
SIMPLE: Kinds = {Bernoulli, Constant, Discrete, InputShare, Poisson, Rayleigh}
ERGODIC: Kinds = {*SIMPLE, Clarke, Markov, Periodic, Trace}
TIMING = {"slot_order", "initial"}
LOSSES = {"buffer", "drop", "deadline", "success"}
OF_THE_LOAD = {*TIMING, *LOSSES, "flows", "blocks", "subbands"}

LOAD = Scope(OF_THE_LOAD | IMPERFECTIONS, arrivals=None, channels=ERGODIC)  # with those, it is the ideal network's
OVERLOAD = Scope(OF_THE_LOAD, arrivals=None, channels=ERGODIC)  # no policy is stable above a load of 1
STABILITY = Scope(OF_THE_LOAD, arrivals={*ERGODIC, Saturated}, channels=ERGODIC)
RELAXATION_TIME = Scope(OF_THE_LOAD, arrivals={*ERGODIC, Saturated}, channels=ERGODIC)
# Not with subbands, since the greatest C of a slot then has another law.
CONTROL_VARIATES = Scope(
    {*TIMING, *LOSSES, "blocks"}, arrivals={*SIMPLE, Markov, Saturated}, channels={*SIMPLE, Markov}
)
LOWER_BOUND = Scope(TIMING, arrivals=ERGODIC, channels=ERGODIC)
REFINED_BOUND = Scope(TIMING, arrivals=ERGODIC, channels=SIMPLE)
UPPER_BOUNDS = Scope({"initial"}, arrivals=SIMPLE, channels=SIMPLE)
OPTIMUM = Scope({*TIMING, "success"}, arrivals=ERGODIC, channels=SIMPLE)
