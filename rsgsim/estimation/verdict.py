"""A finished point's status, its cause, and what the user can do about it."""

from collections.abc import Sequence
from typing import NamedTuple

STATUSES = ("ok", "unsettled", "unstable")  # from the best to the worst

OVERLOADED = "the load is 1 or more"
OUTPACED = "the policy cannot keep up"
GROWING = "the queue is still growing"
DRIFTING = "still drifting"
STARVED = "a link is never served"
START_DEPENDENT = "the result depends on the start"
PHASE_DEPENDENT = "the result depends on the phases of the periodic chains"
STATE_DRIFTING = "the policy's state is still drifting"
TOO_SHORT = "too short to be typical"
IMPRECISE = "short of the precision"
STRANDED = "packets are stranded"
TRANSIENT = "not a steady state"  # the note of a run with a horizon, which is ok
TOO_FEW = f"{TRANSIENT}, and too few replications"

IF_A_CLOCK = "; if it is a clock or a counter, begin its name with an underscore"

ADVICE = {
    OVERLOADED: "No policy can carry it: lower the arrival rates, or set `load` below 1.",
    OUTPACED: (
        "A queue grows without bound: lower the arrival rates. With the exact solver, rsg and mws keep up"
        " unless `knowledge` or `service` hinders them."
    ),
    GROWING: "It is unstable, or slow to fill, so no mean is given. Lower the rates, or raise `max_slots` or `warmup`.",
    DRIFTING: "The means may be biased: use `warmup: auto` with a `precision`, or raise `max_slots`.",
    STARVED: "Its wait or age has no mean. Give the policy a term in T, as rsg has, or a longer deadline.",
    START_DEPENDENT: "A longer run will not help. Try a smaller γ, or many `replications` for the mean over starts.",
    PHASE_DEPENDENT: "A longer run will not help. Use many `replications` for the mean over the phases.",
    STATE_DRIFTING: "The means may be biased: raise `max_slots`, or a fixed `warmup`.",
    TOO_SHORT: "It misses slow or rare events: raise `slots`, or ask for a `precision`.",
    TOO_FEW: "It misses rare events: raise `replications`.",
    STRANDED: "Some waited through the whole run, so the delays mislead. Give the policy a `bias`, or a deadline.",
    IMPRECISE: "Raise `max_slots` or `replications`, or ask for less `precision`.",
}


class Verdict(NamedTuple):
    status: str  # one of STATUSES
    cause: str = ""  # a key of ADVICE, unless the status is ok
    detail: str = ""  # such as the link that is meant
    slots_needed: int = 0  # where a longer run would help, and its length is known
    uses_controls: bool = False  # whether the control variates may be applied

    @property
    def note(self) -> str:
        """The `status_note` column."""
        return f"{self.cause}: {self.detail}" if self.detail else self.cause

    @property
    def advice(self) -> str:
        return ADVICE.get(self.cause, "")

    def with_pace(self, packets: float) -> "Verdict":
        """With how fast the queue grows, to two digits, if that is known."""
        return self._replace(detail=f"by {float(f'{packets:.2g}'):g} packets a slot") if packets else self


def no_interval(metrics: Sequence[str]) -> str:
    """The note of a row that is `ok`, but too short for the intervals of some spreads, tails or losses."""
    return f"too few events for an interval: {', '.join(metrics)}" if metrics else ""
