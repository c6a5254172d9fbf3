"""Measuring whole loops of the traces. A part of a loop may miss, or repeat, the one outage that sets the mean."""

import math

import numpy as np

from rsgsim.model.network import Network

NEGLIGIBLE = 1e-3  # a mismatch that is not worth a longer run
MOST_LENGTHENING = 8  # to find a length that suits traces of different lengths


def mismatch(network: Network, slots: int | np.ndarray) -> np.ndarray:
    """The largest share of a run by which it differs from whole loops of some trace. It bounds the relative bias."""
    loops = np.divide.outer(slots, _loops_within(network, np.min(slots)))
    return (abs(loops - loops.round()) / loops).max(axis=-1, initial=0)


def whole_loops(network: Network, slots: int, most: int) -> int:
    """The length from `slots` on that comes nearest to whole loops of every trace, but no more than `most`."""
    if mismatch(network, slots) <= NEGLIGIBLE or slots < (longest := max(_loops_within(network, slots))):
        return slots
    last = max(math.floor((most + 0.5) / longest), 1)
    first = min(math.ceil((slots - 0.5) / longest), last)
    lengths = (np.arange(first, min(MOST_LENGTHENING * first, last) + 1) * longest).round()
    return int(lengths[np.maximum(mismatch(network, lengths), NEGLIGIBLE).argmin()])


def _loops_within(network: Network, slots: float) -> list[float]:
    """A run that is long enough also covers whole joint periods of traces of different lengths."""
    loops, joint = network.trace_loops, math.lcm(*(len(trace.counts) for trace in network.traces))
    return [*loops, joint] if len(loops) > 1 and joint <= slots else loops
