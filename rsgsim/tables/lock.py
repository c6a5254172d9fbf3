"""One command at a time changes the tables of a folder of results."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from rsgsim.errors import log
from rsgsim.tables.files import ABANDONED_SECONDS, cache_folder, remove_if_older

PATIENCE_SECONDS = 2  # a longer wait is announced


@contextmanager
def locked(out: Path) -> Iterator[None]:
    folder = cache_folder(out)
    try:
        lock = _system_lock(folder / "tables.lock")
    except OSError as error:
        log.warning(f"{out}: files cannot be locked here ({error.strerror}), so a marker file guards the tables")
        lock = SoftFileLock(folder / "tables.busy")
    _wait_for(lock)
    try:
        yield
    finally:
        lock.release()


def _system_lock(path: Path) -> BaseFileLock:
    """An operating-system lock. Raises OSError if there is none; filelock itself might wait for ever."""
    if sys.platform == "win32":  # no umask applies, and the file cannot be opened while another command deletes it
        return FileLock(path)
    import fcntl

    with tempfile.TemporaryFile(dir=path.parent) as trial:
        fcntl.flock(trial, fcntl.LOCK_EX | fcntl.LOCK_NB)
    with path.open("ab") as file:  # made by us, since older releases of filelock ignore the umask
        mode = stat.S_IMODE(os.fstat(file.fileno()).st_mode)
    return FileLock(path, mode=mode)


def _wait_for(lock: BaseFileLock) -> None:
    announced = False
    while not lock.is_locked:
        if isinstance(lock, SoftFileLock):  # a marker outlives a command that is killed
            remove_if_older(Path(lock.lock_file), ABANDONED_SECONDS)
        try:
            lock.acquire(timeout=PATIENCE_SECONDS)
        except Timeout:
            if not announced:
                log.info(f"waiting for another command, which holds {lock.lock_file}")
            announced = True
