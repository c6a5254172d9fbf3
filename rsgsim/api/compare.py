"""Paired differences, for the command `compare` and for `Results.compare`."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rsgsim.errors import InputError, command_line
from rsgsim.tables.compare import Source, compare
from rsgsim.tables.pairs import MWS, described
from rsgsim.tables.store import folders_under, read_table

log = logging.getLogger("rsgsim")


def compare_under(folder: Path, against: Mapping[str, Any] | None) -> pd.DataFrame:
    """The paired differences of every scenario that is stored under the folder."""
    sources, lacking = [], []
    for home in folders_under(folder):
        summary, links, replications, *parts = (read_table(home, name) for name in Source._fields)
        if replications is None:
            command = command_line("run", home / "scenario.yaml", "--out", _parent(home))
            lacking.append(f"{home}: has no replications.csv, which a comparison needs. Run it again: {command}")
        else:
            sources.append(Source(summary, links, replications, *parts))
    for message in lacking if sources else lacking[:-1]:
        log.warning(message)
    if not sources:
        raise InputError(lacking[-1])
    return findings(sources, against)


def _parent(folder: Path) -> Path:
    return folder.resolve().parent if folder.name in ("", "..") else folder.parent


def findings(sources: Sequence[Source], against: Mapping[str, Any] | None) -> pd.DataFrame:
    """Rows that cannot be compared are counted in a warning."""
    against = MWS if against is None else against
    comparison = compare(sources, against)
    for notice in comparison.notices():
        log.warning(notice)
    if comparison.table.empty and not comparison.left_out:
        log.warning(f"every row has {described(against)}, so there is nothing to compare")
    return comparison.table


def changes_from_mws(source: Source) -> pd.DataFrame:
    """The relative differences from MWS, indexed by summary row. There are none if MWS was not run."""
    try:
        table = compare([source], MWS).table
    except InputError:
        return pd.DataFrame()
    return table[table["relative"].notna()]
