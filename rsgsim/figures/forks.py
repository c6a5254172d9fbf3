"""Work shared out among copies of this process.

Matplotlib draws in Python, so threads would not help, and a fresh process would spend its time on imports.
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def mapped(work: Callable[[Item], Result], items: Sequence[Item], processes: int) -> list[Result]:
    """The result for each item. What a copy fails to deliver is done here, where an error can be raised."""
    can_fork = sys.platform == "linux"  # macOS's own libraries do not bear it
    count = max(min(processes, len(items)), 1) if can_fork else 1
    shares = [items[first::count] for first in range(count)]
    with ExitStack() as copies:
        pipes = [None, *(copies.enter_context(_copy(work, share)) for share in shares[1:])]
        results = [_received(pipe) or list(map(work, share)) for pipe, share in zip(pipes, shares, strict=True)]
    return [results[i % count][i // count] for i in range(len(items))]


@contextmanager
def _copy(work: Callable[[Item], Result], share: Sequence[Item]) -> Iterator[BinaryIO | None]:
    """A pipe on which the results will come, or None if the system has no room for another process."""
    reader, writer = os.pipe()
    with os.fdopen(reader, "rb") as incoming, os.fdopen(writer, "wb") as outgoing:
        try:
            pid = os.fork()
        except OSError:
            yield None
            return
        if pid == 0:
            try:
                incoming.close()  # so that writing fails if the original is gone
                pickle.dump(list(map(work, share)), outgoing)
                outgoing.flush()
            finally:
                os._exit(0)  # without a word, and without the original's cleaning up
        try:
            outgoing.close()
            yield incoming
        finally:
            with suppress(OSError):  # where SIGCHLD is ignored, the system has already cleared it away
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)


def _received(pipe: BinaryIO | None) -> list | None:
    try:
        return pickle.load(pipe) if pipe else None
    except (EOFError, pickle.UnpicklingError):
        return None
