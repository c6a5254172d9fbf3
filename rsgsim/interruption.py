"""Holding back Ctrl-C where an exception would do harm: between two renames, or inside an import."""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

RETRY_SECONDS = 0.02


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C only sets a flag during the block, and takes effect when the block ends."""
    before, pressed = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        yield  # no exception can arrive here
        return
    signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if pressed:
            before(signal.SIGINT, None)


def spare_imports() -> None:
    """From now on, Ctrl-C waits for a running import to end. An exception inside one can leave its lock held."""
    outer_imports = _imports_running(sys._getframe())  # the program itself may have been started by an import

    def interrupt(number: int, frame: FrameType | None) -> None:
        if _imports_running(frame) <= outer_imports:
            raise KeyboardInterrupt
        _thread.start_new_thread(_press_again, ())  # `threading` would take locks, which a signal handler must not

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)


def _imports_running(frame: FrameType | None) -> int:
    count = 0
    while frame:
        count, frame = count + frame.f_code.co_filename.startswith("<frozen importlib"), frame.f_back
    return count


def _press_again() -> None:
    time.sleep(RETRY_SECONDS)
    _thread.interrupt_main()
