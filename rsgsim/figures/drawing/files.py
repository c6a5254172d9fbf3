"""Figures become files. The same tables give the same bytes, whatever the user's Matplotlib settings."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, count, takewhile
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure

from rsgsim.errors import InputError, log, quoted, suggest
from rsgsim.figures.drawing import style
from rsgsim.figures.drawing.layout import FigureSpec, figures_of, page_stem
from rsgsim.scenario.source import is_device_name
from rsgsim.tables.files import write_whole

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


def named(file: Path, formats: Sequence[str], flag: str) -> list[Path]:
    """The file itself, or one for each format if it has no extension."""
    if file.is_dir():
        raise InputError(f"{flag}: {file} is a folder; name a file, as in {file / 'figure.pdf'}")
    if not file.suffix:
        return [file.with_suffix(f".{suffix}") for suffix in formats]
    formats_of([file.suffix], flag)
    return [file]


class Drawing(NamedTuple):
    pages: dict[str, list[bytes]]  # by their names, in each format
    notices: list[str]


def save_all(specs: Sequence[FigureSpec], folder: Path, formats: Sequence[str], width: float | None) -> list[Path]:
    """Draw each spec into the folder, under its own name, and return the files."""
    drawings = [_drawing(formats, width, spec) for spec in specs]
    written: list[Path] = []
    for spec, drawing in zip(specs, drawings, strict=True):
        for name in filter(None, (spec.stem, spec.other_stem)):
            stem = re.sub(r'[/\\:*?"<>|\x00-\x1f]', "_", name).encode()[:MOST_STEM_BYTES].decode(errors="ignore")
            stem = f"_{stem}" if is_device_name(stem) else stem  # as for the metric aux.loss, of a group named aux
            while folder / f"{stem}.{formats[0]}" in written:  # two folders hold scenarios of one name
                stem += "_"
            pages = [page_stem(stem, page + 1) for page in range(len(drawing.pages))]
            files = [folder / f"{page}.{suffix}" for page in pages for suffix in formats]
            _remove_further_pages(files[0], formats)
            written += _write(drawing if name == spec.stem else drawing._replace(notices=[]), files)
    return written


def save_as(spec: FigureSpec, files: list[Path], width: float | None) -> list[Path]:
    """Draw a spec of one page into these files."""
    return _write(_drawing([file.suffix[1:].lower() for file in files], width, spec), files)


def svg_pages(spec: FigureSpec) -> dict[str, bytes]:
    """Draw a spec into memory, and return its pages by their names. Its notes are in the picture."""
    return {name: content for name, (content,) in _drawing(["svg"], None, spec).pages.items()}


@contextmanager
def own_settings() -> Iterator[None]:
    """Our style in place of the user's."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(style.SETTINGS)
        yield


def _drawing(formats: Sequence[str], width: float | None, spec: FigureSpec) -> Drawing:
    """Matplotlib's warnings become plain notices."""
    with own_settings(), warnings.catch_warnings(record=True) as seen:
        pages = {name: [_content(figure, suffix) for suffix in formats] for name, figure in figures_of(spec, width)}
    warned = dict.fromkeys(re.sub("^Glyph .*", LACKS_LETTERS, str(warning.message)) for warning in seen)
    return Drawing(pages, [*spec.notes, *warned])


def _content(figure: Figure, suffix: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=suffix, metadata=METADATA[suffix])
    return content.getvalue()


def _remove_further_pages(first: Path, formats: Sequence[str]) -> None:
    """An earlier drawing may have had more pages, which would pass for part of this one."""
    for suffix in formats:
        pages = (first.with_name(f"{page_stem(first.stem, page)}.{suffix}") for page in count(2))
        for stale in takewhile(Path.is_file, pages):
            stale.unlink()


def _write(drawing: Drawing, files: list[Path]) -> list[Path]:
    for file, content in zip(files, chain(*drawing.pages.values()), strict=True):
        write_whole(file, content)
    for notice in drawing.notices:
        log.warning(f"{files[0]}: {notice}")
    return files
