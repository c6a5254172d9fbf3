"""The field's baselines that are a weight. Each is a bundled formula."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from rsgsim.engine.policies.formula import Formula
from rsgsim.errors import FieldError
from rsgsim.model.flows import FlowNetwork
from rsgsim.model.formula import parse
from rsgsim.model.network import Network
from rsgsim.model.policy import PolicyKeys
from rsgsim.model.topology import SingleHop


@dataclass(frozen=True, kw_only=True)
class Classic(Formula):
    text: ClassVar[str]

    @classmethod
    def own_fields(cls, section: PolicyKeys) -> dict[str, Any]:
        return {"weight": parse(cls.text)}

    def on_hops(self, network: FlowNetwork) -> Self:
        if not all(flow.route for flow in network.flows):
            raise FieldError("type", "cannot find a flow's way; give each flow a `route`, or use mws or rsg")
        return self


class ProportionalFair(Classic):
    """A link with packets weighs its rate against what it has lately been sending. 1e-6 keeps the weight finite."""

    uses_alpha = False
    text = "where(Q > 0, C * success / (R + 1e-6), 0)"

    def ignores_length(self) -> bool:
        return True


class Random(Classic):
    text = "U"


class MaxRate(Classic):
    text = "C * success"


class MaxAge(Classic):
    text = "alpha * age"


class OldestFirst(Classic):
    text = "D * C * success"

    def throughput_optimal(self, network: Network) -> bool:
        """For weights of this form: McKeown and others (1999) on a switch, and Andrews and others (2004)."""
        return self.finds_heaviest(network) and not network.has_flows and network.blocks == 1


class Mlwdf(OldestFirst):
    """Modified largest weighted delay first (Andrews and others, 2004)."""

    text = "alpha * D * C * success / mean_c"


class ExpRule(Classic):
    """The exponential rule (Shakkottai and Stolyar, 2002).

    They subtract the mean of α·D in the exponent. Subtracting its maximum over the links that are on gives the same
    decisions, and no weight overflows or rounds to 0.
    """

    text = (
        "(Q > 0) * alpha * C * success / mean_c"
        " * exp(min(alpha * D - most(alpha * D * (C > 0)), 0) / (1 + sqrt(mean(alpha * D))))"
    )

    def throughput_optimal(self, network: Network) -> bool:
        has_one_server = isinstance(network.topology, SingleHop) and network.topology.servers == 1
        return has_one_server and self.finds_heaviest(network) and network.blocks == 1
