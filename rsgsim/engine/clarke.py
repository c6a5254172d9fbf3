"""Clarke's fading: Gaussian noise through the filter of jakes.py, interpolated at each slot and made a rate.

The noise of a step is a pure function of the link's key and the step's number. The filter's delays and its latest
outputs are carried from slot to slot.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsgsim.compiler.elementary import LN_2, floor, log, sqrt
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import ALL_LANES, Lanes, every, gather, rows, to_mask, where
from rsgsim.engine import jakes
from rsgsim.engine.jakes import PHASES, WINDOW
from rsgsim.engine.random import random_bits, uniform
from rsgsim.model import radio
from rsgsim.model.processes import Process

# A link's filter has these rows for the real part of its gain, and then again for the imaginary part.
DELAYS = len(jakes.TAPS)
PART_ROWS = DELAYS + WINDOW  # the delays, and then the latest outputs, oldest first
ROWS = 2 * PART_ROWS

FIRST_NOISE = 2**60  # the counter of step 0's noise. Slots count from 0, and never come near it
ANGLE_BITS = 8
ANGLES = 2**ANGLE_BITS  # of the noise. They give it the moments of a uniform angle, up to this order
CQIS = 16

LINK = np.dtype(
    [(name, np.float64) for name in ("phases_per_slot", "snr", "packets_per_bit", "most")] + [("cqi_table", np.int64)]
)
SHANNON = 0  # as a link's `cqi_table`


class Fading(NamedTuple):
    links: np.ndarray  # of LINK
    sections: np.ndarray  # [section, (feedback, through, newer tap, older tap)]
    weights: np.ndarray  # [phase, output]
    sines: np.ndarray  # of each angle, and of a further quarter turn
    efficiencies: np.ndarray  # [table, CQI]
    least_snrs: np.ndarray  # the same


def tabulate(processes: Sequence[Process]) -> Fading | None:
    """None if no link has such fading."""
    if not any(isinstance(process, radio.Clarke) for process in processes):
        return None
    links = np.zeros(len(processes), LINK)
    for l, process in enumerate(processes):
        if isinstance(process, radio.Clarke):
            phases_per_slot = process.doppler * jakes.STEPS_PER_CYCLE * PHASES
            table = process.cqi_table if process.rates == "cqi" else SHANNON
            links[l] = phases_per_slot, _portable(process.snr), process.packets_per_bit, process.most, table
    sections = np.column_stack([jakes.FEEDBACK, jakes.THROUGH, jakes.TAPS.reshape(-1, 2)])
    sines = np.sin(2 * np.pi * (np.arange(ANGLES + ANGLES // 4) + 0.5) / ANGLES)
    efficiencies = np.array([np.zeros(CQIS), *radio.CQI_TABLES.values()])
    least_snrs = radio.least_snr(efficiencies)
    return Fading(links, sections, jakes.interpolation(), _portable(sines), efficiencies, _portable(least_snrs))


def _portable(computed: float | np.ndarray) -> np.ndarray:
    """Rounded to single precision, since platforms differ in the last bits of a power or a sine."""
    return np.asarray(computed, np.float32).astype(float)


@inlined
def start(fading: Fading, state: np.ndarray, key: Lanes, is_new: Lanes) -> None:
    """Put the new lanes of a link into the stationary state. `state` is its filter's, as [row, lane]."""
    own = rows(state)
    for delay in range(DELAYS):
        real, imaginary = _noise(fading, key, -WINDOW - delay)
        own[delay] = where(is_new, real, own[delay])
        own[PART_ROWS + delay] = where(is_new, imaginary, own[PART_ROWS + delay])
    for step in range(1 - WINDOW, 1):
        _take_step(fading, state, key, step, is_new)


@inlined
def draw(fading: Fading, state: np.ndarray, l: int, key: Lanes, slot: int) -> Lanes:
    """The link's rate in this slot. Its filter then moves on to the next."""
    link, own = fading.links[np.uint64(l)], rows(state)
    phase, next_phase = int(slot * link.phases_per_slot), int((slot + 1) * link.phases_per_slot)
    weights = fading.weights[np.uint64(phase % PHASES)]
    real, imaginary = weights[0] * own[DELAYS], weights[0] * own[PART_ROWS + DELAYS]
    for output in range(1, WINDOW):
        real += weights[output] * own[DELAYS + output]
        imaginary += weights[output] * own[PART_ROWS + DELAYS + output]
    snr = link.snr * (real * real + imaginary * imaginary)

    for step in range(phase // PHASES + 1, next_phase // PHASES + 1):
        _take_step(fading, state, key, step, to_mask(ALL_LANES))

    rate = floor(_efficiency(fading, link.cqi_table, snr) * link.packets_per_bit + uniform(key, slot))
    return where(rate < link.most, rate, link.most)


@inlined
def _efficiency(fading: Fading, table: int, snr: Lanes) -> Lanes:
    if table == SHANNON:
        return log(1 + snr) * (1 / LN_2)
    efficiencies, least_snrs = fading.efficiencies[np.uint64(table)], fading.least_snrs[np.uint64(table)]
    found = every(0.0)
    for cqi in range(1, CQIS):
        found = where(snr >= least_snrs[cqi], efficiencies[cqi], found)
    return found


@inlined
def _take_step(fading: Fading, state: np.ndarray, key: Lanes, step: int, moves: Lanes) -> None:
    real, imaginary = _noise(fading, key, step)
    _filter(fading, state, 0, real, moves)
    _filter(fading, state, PART_ROWS, imaginary, moves)


@inlined
def _filter(fading: Fading, state: np.ndarray, first: int, passed_on: Lanes, moves: Lanes) -> None:
    """One step of the part whose rows begin at `first`, in the lanes that move."""
    own, output = rows(state), every(0.0)
    for section in range(DELAYS // 2):
        feedback, through = fading.sections[section, 0], fading.sections[section, 1]
        row = first + 2 * section
        newer, older = own[row], own[row + 1]
        newest = through * passed_on - feedback * older
        passed_on = through * older + feedback * passed_on
        own[row], own[row + 1] = where(moves, newest, newer), where(moves, newer, older)
        output += fading.sections[section, 2] * newest + fading.sections[section, 3] * newer
    last = first + PART_ROWS - 1
    for row in range(first + DELAYS, last):
        own[row] = where(moves, own[row + 1], own[row])
    own[last] = where(moves, output, own[last])


@inlined
def _noise(fading: Fading, key: Lanes, step: int) -> tuple[Lanes, Lanes]:
    """The two parts of a complex Gaussian number of mean power 1, by Box and Muller."""
    counter = FIRST_NOISE + 2 * step
    radius = sqrt(0 - log(uniform(key, counter)))
    angle = random_bits(key, counter + 1) >> np.int32(31 - ANGLE_BITS)
    return radius * gather(fading.sines, ANGLES // 4, angle), radius * gather(fading.sines, 0, angle)
