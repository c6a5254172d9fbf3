"""Tables become pictures. Each figure is a function of the CSV files alone."""

import io
import logging
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import pandas as pd

from rsgsim.errors import InputError, quoted, suggest
from rsgsim.figures import (
    burstiness,
    interservice,
    old_style,
    policies,
    sample_path,
    sweep,
    throughput,
    tradeoff,
    two_links,
)
from rsgsim.figures.data import Stored
from rsgsim.scenario.bundled import PAPER_NETWORKS
from rsgsim.tables.files import write_whole

FIGURES = (sample_path, interservice, throughput, tradeoff, two_links, burstiness, policies, sweep)
# No dates or versions go into the files, so the same tables give the same bytes.
METADATA: dict[str, dict] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}
LACKS_LETTERS = "the font lacks some letters of a name, which are drawn as boxes"


def read_all(folder: Path) -> list[Stored]:
    """Every scenario's tables under the folder, with the paper's networks first."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    tables = (file for name in ("summary", "trace") for file in folder.rglob(f"{name}.csv"))
    stored = [Stored.read(home) for home in sorted({file.parent for file in tables}, key=lambda p: (len(p.parts), p))]
    if not stored:
        raise InputError(f"{folder}: holds no summary.csv or trace.csv; simulate first, with rsgsim run")
    order = {name: i for i, name in enumerate(PAPER_NETWORKS)}
    return sorted(stored, key=lambda one: order.get(one.name, len(order)))


def formats_of(words: Sequence[str]) -> list[str]:
    formats = list(dict.fromkeys(word.lower().lstrip(".") for word in words))
    for suffix in formats:
        if suffix not in METADATA:
            raise InputError(f"--format: {quoted(suffix)} is unknown; {suggest(suffix, METADATA)}")
    return formats


def plot(stored: list[Stored], target: Path, formats: Sequence[str]) -> list[Path]:
    """Draw every figure that the tables support, and return the files."""
    written: list[Path] = []
    with (
        matplotlib.rc_context(matplotlib.rcParamsDefault | old_style.SETTINGS),
        warnings.catch_warnings(record=True) as seen,
    ):
        for name, figure in (drawn for module in FIGURES for drawn in module.draw(stored)):
            stem = re.sub(r'[/\\:*?"<>|\x00-\x1f]', "_", name)[:120]
            while target / f"{stem}.{formats[0]}" in written:  # two folders hold scenarios of one name
                stem += "_"
            for suffix in formats:
                content = io.BytesIO()
                figure.savefig(content, format=suffix, metadata=METADATA[suffix])
                written.append(target / f"{stem}.{suffix}")
                write_whole(written[-1], content.getvalue())
    for text in dict.fromkeys(re.sub("^Glyph .*", LACKS_LETTERS, str(warning.message)) for warning in seen):
        logging.getLogger("rsgsim").warning(f"{target}: {text}")
    return written


def tables_under(folder: Path) -> dict[str, pd.DataFrame]:
    """Each kind of table, with the rows of every scenario under the folder."""
    stored = read_all(folder)
    kinds = {name: [getattr(one, name) for one in stored] for name in ("summary", "links", "tails")}
    present = {name: [table for table in tables if table is not None] for name, tables in kinds.items()}
    return {name: pd.concat(tables, ignore_index=True) for name, tables in present.items() if tables}
