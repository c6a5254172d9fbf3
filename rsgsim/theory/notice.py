"""A word to the user when theory keeps them waiting."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

PATIENCE = 1.0  # seconds before the first word
INTERVAL = 2.0  # and between the later ones

log = logging.getLogger("rsgsim")
_announced = ContextVar("announced", default=False)


@contextmanager
def if_slow(work: str) -> Iterator[None]:
    """Name the work while it proves slow, unless it is part of work that is named already.

    No estimate is needed, so this covers compilation and slow machines too.
    """
    if _announced.get():
        yield
        return
    began, done = time.monotonic(), threading.Event()

    def announce() -> None:
        wait = PATIENCE
        while not done.wait(wait):
            log.info(f"{work}: {time.monotonic() - began:.0f} s gone")
            wait = INTERVAL

    thread = threading.Thread(target=announce, daemon=True)
    thread.start()
    token = _announced.set(True)
    try:
        yield
    finally:
        _announced.reset(token)
        done.set()
        thread.join()
