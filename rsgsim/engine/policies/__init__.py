"""The scheduling policies. Each is a class in a module of this folder, and has one line here.

A module is imported only when its policy is needed, so that reading results does not load the compiler.
"""

from importlib import import_module

from rsgsim.model.policy import Policy

# From a policy's type to its module and class. The tables list their rows in this order.
POLICIES = {
    "mws": "rsg.Mws",
    "rsg": "rsg.Rsg",
    "rsg-backlogged": "rsg.Backlogged",
    "rsg-quadratic": "rsg.Quadratic",
    "round-robin": "round_robin.RoundRobin",
    "proportional-fair": "classics.ProportionalFair",
    "formula": "formula.Formula",
    "function": "function.Function",
    "random": "classics.Random",
    "max-rate": "classics.MaxRate",
    "max-age": "classics.MaxAge",
    "oldest-first": "classics.OldestFirst",
    "m-lwdf": "classics.Mlwdf",
    "exp-rule": "classics.ExpRule",
    "islip": "matchers.Islip",
    "pim": "matchers.Pim",
}


def policy_class(kind: str) -> type[Policy]:
    module, name = POLICIES[kind].split(".")
    return getattr(import_module(f"{__name__}.{module}"), name)
