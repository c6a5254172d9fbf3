"""Figures become files. The same tables give the same bytes, whatever the user's Matplotlib settings."""

import io
import logging
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from rsgsim.errors import InputError, quoted, suggest
from rsgsim.figures import font, style
from rsgsim.figures.layout import Sheet, figures_of
from rsgsim.tables.files import write_whole

log = logging.getLogger("rsgsim")

# No dates or versions go into the files.
METADATA: dict[str, dict] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}
LACKS_LETTERS = "the font lacks some letters of a name, which are drawn as boxes"
MOST_STEM_BYTES = 200  # file systems take names of 255


def formats_of(words: Sequence[str], flag: str = "--format") -> list[str]:
    formats = list(dict.fromkeys(word.lower().lstrip(".") for word in words))
    for suffix in formats:
        if suffix not in METADATA:
            raise InputError(f"{flag}: {quoted(suffix)} is unknown; {suggest(suffix, METADATA)}")
    return formats


def save_all(sheets: Iterable[Sheet], folder: Path, formats: Sequence[str], width: float | None) -> list[Path]:
    """Draw each sheet into the folder, under its own name, and return the files."""
    written: list[Path] = []
    with own_settings(folder):
        for sheet in sheets:
            first = len(written)
            for name, figure in figures_of(sheet, width):
                stem = re.sub(r'[/\\:*?"<>|\x00-\x1f]', "_", name).encode()[:MOST_STEM_BYTES].decode(errors="ignore")
                while folder / f"{stem}.{formats[0]}" in written:  # two folders hold scenarios of one name
                    stem += "_"
                written += [_write(figure, folder / f"{stem}.{suffix}") for suffix in formats]
            for note in sheet.notes:
                log.warning(f"{written[first]}: {note}")
    return written


def save_as(sheet: Sheet, files: list[Path], width: float | None) -> list[Path]:
    """Draw a sheet of one page into these files."""
    with own_settings(files[0]):
        ((_, figure),) = figures_of(sheet, width)
        for file in files:
            _write(figure, file)
    for note in sheet.notes:
        log.warning(f"{files[0]}: {note}")
    return files


@contextmanager
def own_settings(target: Path) -> Iterator[None]:
    """Our style in place of the user's, and Matplotlib's warnings as plain notices about the target."""
    with matplotlib.rc_context(), warnings.catch_warnings(record=True) as seen:
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(style.SETTINGS)
        matplotlib.rcParams["font.family"] = font.families()
        yield
    for text in dict.fromkeys(re.sub("^Glyph .*", LACKS_LETTERS, str(warning.message)) for warning in seen):
        log.warning(f"{target}: {text}")


def _write(figure: Figure, path: Path) -> Path:
    content, suffix = io.BytesIO(), path.suffix[1:].lower()
    figure.savefig(content, format=suffix, metadata=METADATA[suffix])
    write_whole(path, content.getvalue())
    return path
