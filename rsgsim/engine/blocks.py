"""A slot that is divided into blocks, each with a schedule of its own. With one block, none of this is compiled."""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import scratch, structure
from rsgsim.compiler.elementary import floor
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import lowest_bit, rows, to_bits, where
from rsgsim.engine.state import DONE, State
from rsgsim.engine.transmit import rounded

LINKS_IN_A_WORD = 64


@structure("per_slot", "span", "saturated", "subbands", "first_subband", "has_late_channels", "has_service_formula")
@scratch("grants")
class DividedSlot(NamedTuple):
    """Until `combine`, the C, S and service of the `whole` slot are sums over its blocks so far."""

    per_slot: int
    span: int  # so many blocks in a row lie in the same subband, on every link
    saturated: np.ndarray
    subbands: np.ndarray  # how many each link has
    first_subband: np.ndarray  # each link's first row of `rates`
    rates: np.ndarray  # this slot's channel rates, as [subband, lane]
    whole: State
    has_late_channels: bool  # without them, the policy's rates and C are the very arrays of the true ones
    reported_rates: np.ndarray
    reported: State  # the whole slot, with the Q and C that the policy is told
    seen: State  # by the policy, in this block
    true_C: np.ndarray  # in this block
    has_service_formula: bool  # which then fills `seen.service`
    grants: np.ndarray  # the packets granted so far, times `per_slot`, which makes them whole numbers
    number: np.ndarray  # of this block, for formulas
    rounding_keys: np.ndarray


@inlined
def begin(blocks: DividedSlot, slot: int, block: int) -> int:
    """Set what the policy sees in this block. After the first, `grant` keeps its Q and T up to date."""
    whole, seen, reported = blocks.whole, blocks.seen, blocks.reported
    blocks.number[0] = block
    for l in range(len(whole.Q) if block == 0 else 0):
        rows(blocks.grants)[l] = rows(whole.C)[l] = rows(reported.C)[l] = rows(whole.S)[l] = rows(whole.service)[l] = 0
        rows(seen.Q)[l], rows(seen.T)[l] = rows(reported.Q)[l], rows(whole.T)[l]
    share_passed = (block + 0.5) / blocks.per_slot  # the half keeps its multiples off a whole number
    for l in range(len(whole.Q) if block % blocks.span == 0 else 0):
        subband = blocks.first_subband[np.uint64(l)] + int(share_passed * blocks.subbands[np.uint64(l)])
        rows(seen.C)[l] = rows(blocks.reported_rates)[subband]
        rows(whole.C)[l] += blocks.span * rows(blocks.rates)[subband]
        if blocks.has_late_channels:
            rows(blocks.true_C)[l] = rows(blocks.rates)[subband]
            rows(reported.C)[l] += blocks.span * rows(seen.C)[l]
    return DONE


@inlined
def grant(blocks: DividedSlot, slot: int, block: int) -> int:
    """Add this block to the slot. The slot's weight, which a trace shows, is that of its first block."""
    links = len(blocks.grants)
    for l in range(links if block == 0 else 0):
        rows(blocks.whole.W)[l] = rows(blocks.seen.W)[l]
    for first in range(0, links, LINKS_IN_A_WORD):
        scheduled = 0  # a bit for each link that some lane has scheduled. In a cell they are few
        for l in range(first, min(first + LINKS_IN_A_WORD, links)):
            scheduled |= int(to_bits(rows(blocks.seen.S)[l] > 0) != 0) << (l - first)
        while scheduled:
            _grant_to(blocks, first + lowest_bit(scheduled))
            scheduled &= scheduled - 1
    return DONE


@inlined
def _grant_to(blocks: DividedSlot, l: int) -> None:
    whole, seen, grants = blocks.whole, blocks.seen, rows(blocks.grants)
    Q, S = rows(blocks.reported.Q)[l], rows(seen.S)[l]
    grants[l] += rows(seen.C)[l] * S
    rows(whole.S)[l] += S
    rows(whole.service)[l] += rows(seen.service)[l] if blocks.has_service_formula else rows(blocks.true_C)[l] * S
    packets = floor((grants[l] + 0.5) * (1 / blocks.per_slot))  # the half keeps the product off a whole number
    rows(seen.Q)[l] = Q if blocks.saturated[np.uint64(l)] else where(packets < Q, Q - packets, 0)
    rows(seen.T)[l] = where(grants[l] > 0, 0, rows(whole.T)[l])


@inlined
def combine(blocks: DividedSlot, slot: int, _: int) -> int:
    """Turn the sums into means, and round the service up or down at random."""
    C, S, service = rows(blocks.whole.C), rows(blocks.whole.S), rows(blocks.whole.service)
    for l in range(len(blocks.grants)):
        C[l] /= blocks.per_slot
        S[l] /= blocks.per_slot
        service[l] = rounded(service[l] / blocks.per_slot, rows(blocks.rounding_keys)[l], slot)
        if blocks.has_late_channels:
            rows(blocks.reported.C)[l] /= blocks.per_slot
    return DONE
