"""Every point's course, finished or not, in an SQLite file under the output folder."""

import json
import logging
import sqlite3
import zlib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from rsgsim.digests import digest, source_digest
from rsgsim.errors import RunError
from rsgsim.estimation.course import Course
from rsgsim.scenario.points import Point
from rsgsim.tables.files import cache_folder
from rsgsim.version import __version__

log = logging.getLogger("rsgsim")

TABLE = "CREATE TABLE IF NOT EXISTS courses (key TEXT PRIMARY KEY, progress REAL, record BLOB)"
# Of two commands that work on one point, the one that is ahead wins.
SAVE = """INSERT INTO courses VALUES (?, ?, ?) ON CONFLICT (key)
          DO UPDATE SET progress = excluded.progress, record = excluded.record WHERE excluded.progress >= progress"""


def code_version() -> str:
    code = source_digest("model", "compiler", "engine", "theory", "estimation", "runner")
    return f"{__version__} (code {code[:12]})"


def key_of(point: Point) -> str:
    """A hash of all that decides the point's numbers."""
    return digest(code_version(), point.network.digest, point.policy, point.run.model_dump())


class Cache:
    """Without a folder it keeps nothing."""

    def __init__(self, out: Path | None, folder: Path | None = None) -> None:
        """It lies in `folder`, or else under `out`."""
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        folder = folder or (out and cache_folder(out))
        self.path = folder and folder / "courses.sqlite"

    def load(self, key: str) -> Course | None:
        row = self._use(lambda db: db.execute("SELECT record FROM courses WHERE key = ?", (key,)).fetchone())
        try:
            return _decode(row[0]) if row else None
        except (zlib.error, ValueError, TypeError):
            log.warning(f"{self.path}: a damaged entry is dropped, and its point simulated again")
            self._use(lambda db: db.execute("DELETE FROM courses WHERE key = ?", (key,)))
            return None

    def save(self, courses: dict[str, Course]) -> None:
        if self.path and courses:
            rows = [(key, float(course.progress), _encode(course)) for key, course in courses.items()]
            self._use(lambda db: db.executemany(SAVE, rows))

    def _use(self, action: Callable[[sqlite3.Connection], Any], rebuild: bool = True) -> Any:
        if self.path is None:
            return None
        try:
            with closing(sqlite3.connect(self.path, timeout=120)) as db, db:
                db.execute(TABLE)
                return action(db)
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            name = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")
            if not (rebuild and name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR"))):
                raise RunError(f"{self.path}: the cache cannot be used: {error}") from None
        log.warning(f"{self.path}: the cache is damaged, and is being rebuilt")
        self.path.unlink(missing_ok=True)
        return self._use(action, rebuild=False)


def _encode(course: Course) -> bytes:
    """A line of JSON, then the bytes of its arrays. Not a pickle, which would run code from a shared folder."""
    arrays = []

    def note(array: np.ndarray) -> dict:
        arrays.append(array.tobytes())
        return {"dtype": array.dtype.str, "shape": array.shape}

    header = json.dumps(vars(course), default=note).encode()
    return zlib.compress(b"".join([header, b"\n", *arrays]), 1)


def _decode(record: bytes) -> Course:
    header, _, data = zlib.decompress(record).partition(b"\n")
    offset = 0

    def restore(item: dict) -> Any:
        nonlocal offset
        if "dtype" not in item:
            return item
        array = np.frombuffer(data, item["dtype"], int(np.prod(item["shape"])), offset).reshape(item["shape"])
        offset += array.nbytes
        return array

    return Course(**json.loads(header, object_hook=restore))
