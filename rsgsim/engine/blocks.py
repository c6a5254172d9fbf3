"""A slot that is divided into blocks, each with a schedule of its own. With one block, none of this is compiled."""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import scratch, structure
from rsgsim.compiler.elementary import floor
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import rows, where
from rsgsim.engine.state import DONE, State
from rsgsim.engine.transmit import rounded


@structure("per_slot", "saturated", "subbands", "first_subband", "has_late_channels")
@scratch("grants")
class DividedSlot(NamedTuple):
    """Until `combine`, the C, S and service of the `whole` slot are sums over its blocks so far."""

    per_slot: int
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
    grants: np.ndarray  # the packets granted so far, times `per_slot`, which makes them whole numbers
    number: np.ndarray  # of this block, for formulas
    rounding_keys: np.ndarray


@inlined
def begin(blocks: DividedSlot, slot: int, block: int) -> int:
    """Set what the policy sees in this block."""
    whole, seen, grants = blocks.whole, blocks.seen, rows(blocks.grants)
    blocks.number[0] = block
    for l in range(len(whole.Q) if block == 0 else 0):
        grants[l] = rows(whole.C)[l] = rows(blocks.reported.C)[l] = rows(whole.S)[l] = rows(whole.service)[l] = 0
    for l in range(len(whole.Q)):
        link, Q = np.uint64(l), rows(blocks.reported.Q)[l]
        packets = floor((grants[l] + 0.5) * (1 / blocks.per_slot))  # the half keeps the product off a whole number
        rows(seen.Q)[l] = Q if blocks.saturated[link] else where(packets < Q, Q - packets, 0)
        rows(seen.T)[l] = where(grants[l] > 0, 0, rows(whole.T)[l])
        subband = blocks.first_subband[link] + block * blocks.subbands[link] // blocks.per_slot
        rows(seen.C)[l] = rows(blocks.reported_rates)[subband]
        if blocks.has_late_channels:
            rows(blocks.true_C)[l] = rows(blocks.rates)[subband]
    return DONE


@inlined
def grant(blocks: DividedSlot, slot: int, block: int) -> int:
    """Add this block to the slot. The slot's weight, which a trace shows, is that of its first block."""
    whole, seen = blocks.whole, blocks.seen
    for l in range(len(whole.Q)):
        rows(blocks.grants)[l] += rows(seen.C)[l] * rows(seen.S)[l]
        rows(whole.C)[l] += rows(blocks.true_C)[l]
        if blocks.has_late_channels:
            rows(blocks.reported.C)[l] += rows(seen.C)[l]
        rows(whole.S)[l] += rows(seen.S)[l]
        rows(whole.service)[l] += rows(seen.service)[l]
        if block == 0:
            rows(whole.W)[l] = rows(seen.W)[l]
    return DONE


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
