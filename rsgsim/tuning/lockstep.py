"""Several searches side by side, so that the points that each asks for next keep all cores busy."""

import types
from collections.abc import Callable, Coroutine, Generator, Sequence
from contextlib import ExitStack
from itertools import islice
from typing import Any

from rsgsim.estimation.measurement import Measurement
from rsgsim.scenario.points import Point

Found = list[Measurement | None]  # None for a point that has failed


@types.coroutine
def measured(points: list[Point]) -> Generator[list[Point], Found, Found]:
    """What a search awaits."""
    return (yield points) if points else []


def in_lockstep(searches: Sequence[Coroutine], measure: Callable[[list[Point]], Found]) -> list[Any]:
    """Each search's result. It needs no event loop, so it also runs in a notebook, which has one already."""
    with ExitStack() as stack:
        for search in searches:
            stack.callback(search.close)  # if one raises, the others may not have begun
        return _results(searches, measure)


def _results(searches: Sequence[Coroutine], measure: Callable[[list[Point]], Found]) -> list[Any]:
    replies: dict[int, Any] = dict.fromkeys(range(len(searches)))
    results = {}
    while replies:
        asked = {}
        for number, reply in replies.items():
            try:
                asked[number] = searches[number].send(reply)
            except StopIteration as end:
                results[number] = end.value
        found = iter(measure([point for points in asked.values() for point in points]) if asked else ())
        replies = {number: list(islice(found, len(points))) for number, points in asked.items()}
    return [results[number] for number in range(len(searches))]
