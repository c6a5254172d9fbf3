"""The time that a run has left."""

import sys
from collections import deque

PACE_SECONDS = 6  # the window over which the pace is measured
PACE_TOLERANCE = 1.25  # the most by which its two halves may differ, as a ratio


class Pace:
    """An estimate of the time left, which is given only while the work is known and goes at a steady pace."""

    def __init__(self) -> None:
        self._steps: deque[tuple[float, int]] = deque()  # the time at which so many slots were first left

    def seconds_left(self, now: float, slots_left: int | None) -> float | None:
        steps = self._steps
        if slots_left is None or (steps and slots_left > steps[-1][1]):  # the plan has changed
            steps.clear()
            return None
        if not steps or slots_left < steps[-1][1]:
            steps.append((now, slots_left))
        while len(steps) > 3 and now - steps[1][0] >= PACE_SECONDS:
            steps.popleft()
        if len(steps) < 3 or now - steps[0][0] < PACE_SECONDS:
            return None
        first, middle, last = steps[0], steps[len(steps) // 2], (now, slots_left)
        slower, faster = sorted([_slots_per_second(first, middle), _slots_per_second(middle, last)])
        return slots_left / _slots_per_second(first, last) if faster <= PACE_TOLERANCE * slower else None


def _slots_per_second(earlier: tuple[float, int], later: tuple[float, int]) -> float:
    return (earlier[1] - later[1]) / max(later[0] - earlier[0], sys.float_info.epsilon)
