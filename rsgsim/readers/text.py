"""Reading a text file in whatever encoding it was saved, with or without gzip."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from rsgsim.errors import DataError

# Characters that word processors and spreadsheets put in for a minus sign or a space.
LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u200b": ""}
# Text in another script, decoded as Western European, shows runs of accented letters, or symbols before letters.
GARBLED = re.compile(r"[\ufffdƒ]|[^ -~]{3}|(?<![A-Za-z])[^ -~]{2}(?![A-Za-z])|[¢-©¬-¯±-´¶-¹¼-¾][^\W\d_]")


class Guessed(str):
    """Text that is not Unicode, and was taken for Western European."""


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with line feeds for line ends."""
    return as_text(path, read_bytes(path, most_bytes))


def read_bytes(path: Path, most_bytes: int) -> bytes:
    if path.exists() and not path.is_file():
        raise DataError(f"{path}: is not a file")
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            file.seek(most_bytes)  # seeking decompresses without holding the data in memory
            if file.read(1):
                raise DataError(f"{path}: is larger than the limit of {most_bytes // 10**6} MB")
            file.seek(0)
            return file.read()
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise DataError(f"{path}: is cut short, or is not a gzip file") from None
    except OSError as error:
        raise DataError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None


def as_text(path: Path, content: bytes) -> str:
    try:
        decoded = _decode(content)
    except UnicodeError:
        decoded = "\0"
    if "\0" in decoded:
        raise DataError(f"{path}: is not a text file; unpack it, or save it as text")
    text = decoded.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    return Guessed(text) if isinstance(decoded, Guessed) else text


def extension(path: Path) -> str:
    """The file's extension, ignoring a final .gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def looks_garbled(guessed: str) -> bool:
    return bool(GARBLED.search(guessed))


def plain(text: str) -> str:
    for fancy, simple in LOOKALIKES.items():
        text = text.replace(fancy, simple)
    return text


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    head = data[:400]
    if head.count(0) > len(head) // 3:  # UTF-16 without a byte order mark
        return data.decode("utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # a legacy code page; they all agree on digits and punctuation
        return Guessed(data.decode("cp1252", errors="replace"))
