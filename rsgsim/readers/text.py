"""Reading a text file in whatever encoding it was saved."""

import codecs
from pathlib import Path

from rsgsim.errors import DataError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Characters that word processors and spreadsheets put in for a minus sign or a space.
LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u200b": ""}


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with line feeds for line ends."""
    try:
        if path.exists() and not path.is_file():
            raise DataError(f"{path}: is not a file")
        if path.stat().st_size > most_bytes:
            raise DataError(f"{path}: is larger than the limit of {most_bytes // 10**6} MB")
        text = _decode(path.read_bytes())
    except OSError as error:
        raise DataError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise DataError(f"{path}: is not a text file; unpack it, or save it as text")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def plain(text: str) -> str:
    for fancy, simple in LOOKALIKES.items():
        text = text.replace(fancy, simple)
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:400]
    if head.count(0) > len(head) // 3:  # UTF-16 without its mark
        return data.decode("utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # a legacy code page; they all agree on digits and punctuation
        return data.decode("cp1252", errors="replace")
