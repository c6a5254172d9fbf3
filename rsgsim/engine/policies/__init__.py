"""The scheduling policies. Each is one module, and one line here. The order is that of the tables' rows."""

from rsgsim.engine.policies import backlogged, formula, proportional_fair, round_robin, rsg
from rsgsim.model.policy import Policy

POLICIES: dict[str, type[Policy]] = {
    "mws": rsg.Mws,
    "rsg": rsg.Rsg,
    "rsg-backlogged": backlogged.Backlogged,
    "round-robin": round_robin.RoundRobin,
    "proportional-fair": proportional_fair.ProportionalFair,
    "formula": formula.Formula,
}
