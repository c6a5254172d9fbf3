"""Measuring whole loops of the traces. A part of a loop may miss, or repeat, the one outage that sets the mean."""

import math
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from rsgsim.model.network import Network
from rsgsim.model.processes import Trace

NEGLIGIBLE = 1e-3  # a mismatch that is not worth a longer run
ROUNDING = 1e-11  # of a period
MOST_LENGTHENING = 8  # to find a length that suits traces of different lengths


def mismatches(network: Network, slots: int, formula_periods: Collection[float] = ()) -> np.ndarray:
    """For each row, the mismatch of the traces and periods that can affect it. It is NaN if a trace is cut short."""
    found = np.full(network.rows, max((_cut(period, slots) for period in formula_periods), default=0.0))
    cuts = [_cut(period, slots) if period else 0.0 for period in network.periods.tolist()]
    if not network.has_traces and not any(cuts):
        return found
    components = np.zeros(network.rows, int) if network.has_flows else network.topology.components
    traces = defaultdict(set)
    for row, process in (*enumerate(network.arrivals), *enumerate(network.channels)):
        if isinstance(process, Trace):
            traces[components[row]].add(process)
    for component, own in traces.items():
        is_cut_short = slots < max(_loops_within(own, 0))
        found[components == component] += np.nan if is_cut_short else _mismatch(own, slots)
    by_component = np.zeros(components.max() + 1)
    np.maximum.at(by_component, components, cuts)
    return found + by_component[components]


def _cut(period: float, slots: int) -> float:
    """All replications have the same part of a period, which may hold all of its packets or none."""
    return period / slots if abs(math.remainder(slots, period)) > ROUNDING * slots else 0.0


def whole_loops(network: Network, slots: int, most: int) -> int:
    """The length from `slots` on that comes nearest to whole loops of every trace, but no more than `most`."""
    traces = network.traces
    if _mismatch(traces, slots) <= NEGLIGIBLE or slots < (longest := max(_loops_within(traces, slots))):
        return slots
    last = max(math.floor((most + 0.5) / longest), 1)
    first = min(math.ceil((slots - 0.5) / longest), last)
    lengths = (np.arange(first, min(MOST_LENGTHENING * first, last) + 1) * longest).round()
    return int(lengths[np.maximum(_mismatch(traces, lengths), NEGLIGIBLE).argmin()])


def _mismatch(traces: Collection[Trace], slots: int | np.ndarray) -> np.ndarray:
    """The largest share of a run by which it differs from whole loops of some trace. It bounds the relative bias."""
    loops = np.divide.outer(slots, _loops_within(traces, np.min(slots)))
    return (abs(loops - loops.round()) / loops).max(axis=-1, initial=0)


def _loops_within(traces: Collection[Trace], slots: float) -> list[float]:
    """A run that is long enough also covers whole joint periods of traces of different lengths."""
    loops = list({len(trace.counts) / trace.laps for trace in traces})
    joint = math.lcm(*(len(trace.counts) for trace in traces))
    return [*loops, joint] if len(loops) > 1 and joint <= slots else loops
