"""The state of every point, finished or not, in an SQLite file."""

import json
import math
import sqlite3
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from rsgsim.digests import digest, source_digest
from rsgsim.errors import InputError, RunError, log
from rsgsim.estimation.recording import Recording
from rsgsim.estimation.run_state import Phase, PilotFindings, RunState
from rsgsim.estimation.verdict import Verdict
from rsgsim.model.network import Network
from rsgsim.scenario.points import Point
from rsgsim.tables.files import cache_folder
from rsgsim.version import __version__

TABLE = "CREATE TABLE IF NOT EXISTS states (key TEXT PRIMARY KEY, progress REAL, record BLOB)"
BOUNDS = "CREATE TABLE IF NOT EXISTS bounds (key TEXT PRIMARY KEY, value REAL)"
# Of two commands that work on one point, the one that is ahead wins.
SAVE = """INSERT INTO states VALUES (?, ?, ?) ON CONFLICT (key)
          DO UPDATE SET progress = excluded.progress, record = excluded.record WHERE excluded.progress >= progress"""
LOCK_SECONDS = 30  # another command holds the lock only while it saves, which takes far less

# The beginnings of SQLite's names for errors.
DAMAGED = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")
NOT_LOCKABLE = ("SQLITE_BUSY", "SQLITE_IOERR_LOCK", "SQLITE_IOERR_RDLOCK", "SQLITE_IOERR_UNLOCK")
NOT_WRITABLE = ("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")


def code_version() -> str:
    code = source_digest("model", "compiler", "engine", "theory", "estimation", "runner")
    return f"{__version__} (code {code[:12]})"


def key_of(point: Point) -> str | None:
    """A hash of all that decides the point's numbers. A Python function has none, unless it has a version."""
    if point.policy.is_python and getattr(point.policy, "version", None) is None:
        return None
    run = point.run.model_dump() | {"seed": point.stream_seed}
    return digest(code_version(), point.network.digest, point.policy, run, point.groups)


class Cache:
    """It stores nothing if it has no folder, or if the folder cannot hold it."""

    def __init__(self, out: Path | None, folder: Path | None = None) -> None:
        """The file lies in `folder`, or by default under `out`."""
        if out:  # create it now, so that an unwritable output folder is reported before the run
            default = cache_folder(out)
            folder = folder or default
        self._bounds: dict[str, float | None] = {}
        self.path = folder and folder / "points.sqlite"
        if folder:
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"--cache: cannot write to {folder}: {error.strerror}") from None
            if _lacks_locks(folder):
                self._give_up("its file system has no locks")

    def load(self, key: str) -> RunState | None:
        row = self._use(lambda db: db.execute("SELECT record FROM states WHERE key = ?", (key,)).fetchone())
        try:
            return _decode(row[0]) if row else None
        except (zlib.error, ValueError, TypeError, KeyError):
            log.warning(f"{self.path}: a damaged entry is dropped, and its point simulated again")
            self._use(lambda db: db.execute("DELETE FROM states WHERE key = ?", (key,)))
            return None

    def memo(self, function: Callable[..., float | None], network: Network, *others: object) -> float | None:
        """A bound of the network's. Finding it takes a linear program, so it is stored too."""
        key = digest(code_version(), function.__name__, network.digest, others)
        if key not in self._bounds:
            row = self._use(lambda db: db.execute("SELECT value FROM bounds WHERE key = ?", (key,)).fetchone())
            self._bounds[key] = row[0] if row else function(network, *others)
            if not row:
                self._use(lambda db: db.execute("REPLACE INTO bounds VALUES (?, ?)", (key, self._bounds[key])))
        return self._bounds[key]

    def save(self, states: dict[str, RunState]) -> None:
        if self.path and states:
            rows = [(key, float(state.progress), _encode(state)) for key, state in states.items()]
            self._use(lambda db: db.executemany(SAVE, rows))

    def _use(self, action: Callable[[sqlite3.Connection], Any], rebuild: bool = True) -> Any:
        if self.path is None:
            return None
        with suppress(OSError):  # SQLite would make the file 0644 whatever the umask, and so shut out a group
            self.path.touch(exist_ok=False)
        try:
            with closing(sqlite3.connect(self.path, timeout=LOCK_SECONDS)) as db, db:
                db.execute(TABLE)
                db.execute(BOUNDS)
                return action(db)
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            name = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")
            if name.startswith(NOT_LOCKABLE + NOT_WRITABLE):
                self._give_up("it cannot be locked" if name.startswith(NOT_LOCKABLE) else "it cannot be written")
                return None
            if not (rebuild and name.startswith(DAMAGED)):
                raise RunError(f"{self.path}: the cache cannot be used: {error}; try --cache DIR") from None
        log.warning(f"{self.path}: the cache is damaged, and is being rebuilt")
        self.path.unlink(missing_ok=True)
        return self._use(action, rebuild=False)

    def _give_up(self, reason: str) -> None:
        log.warning(
            f"{self.path}: running without the cache, since {reason}. An interrupted run will start again; "
            "to keep its work, give --cache a folder on a local disk"
        )
        self.path = None


def _lacks_locks(folder: Path) -> bool:
    """Whether the file system refuses to lock a new file. SQLite might take that for a busy lock, and wait."""
    if sys.platform == "win32":
        return False
    import fcntl

    with suppress(OSError), tempfile.TemporaryFile(dir=folder) as file:  # a read-only cache may still be read
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return True
    return False


def _encode(state: RunState) -> bytes:
    """A line of JSON, then the bytes of its arrays. Not a pickle, which would run code from a shared folder."""
    arrays = []

    def note(array: np.ndarray) -> dict:
        arrays.append(array.tobytes())
        return {"dtype": dtype_to_descr(array.dtype), "shape": array.shape}

    header = json.dumps(vars(state), default=note).encode()
    return zlib.compress(b"".join([header, b"\n", *arrays]), 1)


def _decode(record: bytes) -> RunState:
    header, _, data = zlib.decompress(record).partition(b"\n")
    offset = 0

    def restore(item: dict) -> Any:
        nonlocal offset
        if "dtype" not in item:
            return item
        dtype, shape = descr_to_dtype(item["dtype"]), item["shape"]
        array = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)
        offset += array.nbytes
        return array

    fields = json.loads(header, object_hook=restore)
    records = {"recording": Recording, "pilot": PilotFindings, "verdict": Verdict}  # JSON has made them lists
    fields |= {name: record(*fields[name]) for name, record in records.items() if fields[name]}
    return RunState(**fields | {"phase": Phase(fields["phase"])})
