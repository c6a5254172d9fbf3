"""Hashes that name caches and models."""

import hashlib
from functools import cache
from pathlib import Path


def digest(*parts: object) -> str:
    """A hash of plain data: bytes as they are, anything else by its repr."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part if isinstance(part, bytes | memoryview) else repr(part).encode()).digest())
    return total.hexdigest()[:24]


@cache
def source_digest(*folders: str, without: tuple[str, ...] = ()) -> str:
    """A hash of the code in these folders of the package, so that no cache outlives an edit. `without` names files."""
    package = Path(__file__).parent
    files = (file for folder in folders for file in sorted((package / folder).rglob("*.py")))
    left_out = {package / name for name in without}
    return digest(*(file.read_text(encoding="utf-8") for file in files if file not in left_out))
