"""From the schedule to the service: how many packets each link can really send. It is the same with flows."""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import scratch, structure
from rsgsim.compiler.elementary import floor
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, rows, to_bits, where
from rsgsim.compiler.steps import Step
from rsgsim.engine.random import uniform
from rsgsim.engine.state import BAD_SERVICE, DONE


class Offer(NamedTuple):
    C: np.ndarray  # the true channel rate
    S: np.ndarray
    service: np.ndarray


@structure("is_whole_slot")
class FormulaOffer(NamedTuple):
    draw_uniforms: Step
    evaluate: Step
    values: np.ndarray  # of the formula where a link is scheduled, and otherwise 0
    most: np.ndarray  # that each link's value may be
    used: int  # the lanes in use, as bits
    is_whole_slot: bool  # otherwise the service is rounded once its blocks have been added up
    rounding_keys: np.ndarray
    service: np.ndarray


@scratch("succeeds")
class Failures(NamedTuple):
    succeeds: np.ndarray  # 1 where a transmission would get through
    service: np.ndarray


@inlined
def offer(links: Offer, slot: int, _: int) -> int:
    for l in range(len(links.S)):
        rows(links.service)[l] = rows(links.C)[l] * rows(links.S)[l]
    return DONE


@inlined
def offer_by_formula(links: FormulaOffer, slot: int, _: int) -> int:
    links.draw_uniforms.play(slot, 0)
    links.evaluate.play(slot, 0)
    good_lanes = links.used
    for l in range(len(links.service)):
        value = rows(links.values)[l]
        is_good = (value >= 0) & (value <= links.most[np.uint64(l)])
        good_lanes &= to_bits(is_good)
        value = where(is_good, value, 0)
        rows(links.service)[l] = rounded(value, rows(links.rounding_keys)[l], slot) if links.is_whole_slot else value
    return DONE if good_lanes == links.used else BAD_SERVICE


@inlined
def rounded(packets: Lanes, key: Lanes, slot: int) -> Lanes:
    """Up or down at random, which keeps the mean."""
    return floor(packets + uniform(key, slot))


@inlined
def fail(links: Failures, slot: int, _: int) -> int:
    for l in range(len(links.service)):
        rows(links.service)[l] *= rows(links.succeeds)[l]
    return DONE
