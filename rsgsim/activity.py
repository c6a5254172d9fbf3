"""The names of slow work that is under way, for a display of progress to show."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_began: dict[object, tuple[str, float]] = {}  # by any thread, oldest first


@contextmanager
def activity(name: str) -> Iterator[None]:
    """Mark work that may prove slow. It prints nothing itself, and costs next to nothing."""
    ticket = object()
    _began[ticket] = name, time.monotonic()
    try:
        yield
    finally:
        del _began[ticket]


def slow_activity(seconds: float) -> str | None:
    """The name of the innermost activity that has lasted this long, if any."""
    now = time.monotonic()
    names = [name for name, began in _began.copy().values() if now - began >= seconds]
    return names[-1] if names else None
