"""Writing files whole or not at all. They are made anew, so their permissions follow the umask."""

import os
import sys
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from rsgsim.errors import RunError
from rsgsim.interruption import uninterrupted
from rsgsim.tables.sheets import csv_bytes

ABANDONED_SECONDS = 120  # no write takes this long, so what is older was left by a command that was killed
RETRY_SECONDS = (0.01, 0.05, 0.2, 0.5, 1)  # the waits for a file that another program has open


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_whole(path, csv_bytes(table))


def write_whole(path: Path, content: bytes) -> None:
    """A kill or a full disk leaves the old file or the new one."""
    clear_partials(path.parent, ABANDONED_SECONDS)
    write_together({path: content})


def write_together(contents: Mapping[Path, bytes | None]) -> None:
    """Change all of the files or none. None removes a file."""
    partials = {path: path.with_name(f".{uuid.uuid4().hex}.partial") for path in contents}
    try:
        for path, content in contents.items():
            if content is not None:
                with _writing(path):
                    _write(partials[path], content)
        with uninterrupted():
            _swap_in(partials, contents)
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _swap_in(partials: Mapping[Path, Path], contents: Mapping[Path, bytes | None]) -> None:
    """Rename the new files into place. If that fails halfway, as when a spreadsheet holds one open, undo it."""
    before = {}
    for path in list(contents)[:-1]:  # nothing can fail after the last
        with _writing(path):
            before[path] = path.read_bytes() if path.exists() else None
    changed = []
    try:
        for path, content in contents.items():
            with _writing(path):
                if content is None:
                    path.unlink(missing_ok=True)
                else:
                    _replace(partials[path], path)
            changed.append(path)
    except RunError:
        for path in reversed(changed):
            write_together({path: before[path]})
        raise


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while either file is open, if only for a moment, as in a virus scanner or in `rsgsim plot`."""
    for seconds in RETRY_SECONDS if sys.platform == "win32" else ():
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(seconds)
    partial.replace(path)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        may_be_open = sys.platform == "win32" and isinstance(error, PermissionError)
        advice = "; if another program has it open, close it there" if may_be_open else ""
        raise RunError(f"{path}: cannot be written: {error.strerror}{advice}") from None


def clear_partials(folder: Path, seconds: float = -float("inf")) -> None:
    """Remove the files that a killed command did not finish, if they are older than `seconds`."""
    for partial in folder.glob(".*.partial"):
        remove_if_older(partial, seconds)


def remove_if_older(path: Path, seconds: float) -> None:
    with suppress(OSError):  # another command was quicker
        if time.time() - path.stat().st_mtime > seconds:
            path.unlink()


def cache_folder(out: Path) -> Path:
    folder = out / ".cache"
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / ".gitignore").exists():
        (folder / ".gitignore").write_text("*\n")
    return folder
