"""The scheduling policies. Each is one module, and one line here. The order is that of the tables' rows."""

from rsgsim.engine.policies import backlogged, classics, formula, matchers, proportional_fair, round_robin, rsg
from rsgsim.model.policy import Policy

POLICIES: dict[str, type[Policy]] = {
    "mws": rsg.Mws,
    "rsg": rsg.Rsg,
    "rsg-backlogged": backlogged.Backlogged,
    "round-robin": round_robin.RoundRobin,
    "proportional-fair": proportional_fair.ProportionalFair,
    "formula": formula.Formula,
    "random": classics.Random,
    "max-rate": classics.MaxRate,
    "max-age": classics.MaxAge,
    "oldest-first": classics.OldestFirst,
    "m-lwdf": classics.Mlwdf,
    "exp-rule": classics.ExpRule,
    "islip": matchers.Islip,
    "pim": matchers.Pim,
}
