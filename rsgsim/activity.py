"""The names of slow work that is under way, for a display of progress to show."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_began: dict[object, tuple[str, float]] = {}  # by any thread, oldest first


@contextmanager
def activity(name: str) -> Iterator[Callable[[str], None]]:
    """Mark work that may prove slow. It prints nothing itself, and yields a function that gives the work a new name."""
    ticket, began = object(), time.monotonic()
    _began[ticket] = name, began
    try:
        yield lambda new_name: _began.update({ticket: (new_name, began)})
    finally:
        del _began[ticket]


def slow_activity(seconds: float) -> str | None:
    """The name of the innermost activity that has lasted this long, if any."""
    now = time.monotonic()
    names = [name for name, began in _began.copy().values() if now - began >= seconds]
    return names[-1] if names else None
