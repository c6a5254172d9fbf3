"""The periods that formulas bring into a point through mod(slot, n). All replications pass through them in step."""

from collections.abc import Iterator, Mapping

import numpy as np

from rsgsim.engine.formulas import constants_of, evaluate
from rsgsim.engine.job import LinkFacts
from rsgsim.model.formula import SLOT, Expression, names_in
from rsgsim.model.policy import PerLink
from rsgsim.scenario.points import Point


def formula_periods(point: Point) -> list[float]:
    """Those of the policy's formulas and of the service, and the beat between each two that are next in length."""
    network, policy, service = point.network, point.policy, point.network.service
    found: set[float] = set()
    if SLOT in policy.names:
        constants = constants_of(policy, LinkFacts.of(network)) | {"gamma": policy.gamma or 0}
        for formula in policy.formulas:
            found.update(_periods_in(formula, len(network.hops.link), constants))
    if service and SLOT in service.names:
        params = {name: np.array(values) for name, values in service.params}
        found.update(_periods_in(service.formula, network.links, params))
    periods = np.array(sorted(period for period in found if 1 < period < np.inf))
    beats = periods[1:] * periods[:-1] / np.diff(periods)
    return [*periods.tolist(), *beats.tolist()]


def longest_period(point: Point) -> float:
    """Of the formulas and the periodic arrivals, or 0 if there is none."""
    return max([*point.network.periods.tolist(), *formula_periods(point)])


def _periods_in(node: Expression, links: int, constants: Mapping[str, PerLink]) -> Iterator[float]:
    """mod(a, n) repeats once a has risen by n. Where a rises by more than 1 a slot, that may still take n slots."""
    if not isinstance(node, tuple) or SLOT not in names_in(node):
        return
    for operand in node[1:]:
        yield from _periods_in(operand, links, constants)
    if node[0] == "mod":
        variables = dict.fromkeys(names_in(node), 1.0) | dict(constants)
        first, second = (evaluate(node[1], links, variables | {SLOT: slot}) for slot in (0, 1))
        rise, modulus = abs(second - first), abs(evaluate(node[2], links, variables))
        yield from (modulus / np.where((rise > 0) & (rise < 1), rise, 1)).round(6).tolist()
