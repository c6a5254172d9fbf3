"""Paired differences, for the command `compare` and for `Results.compare`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rsgsim.errors import InputError, command_line, log
from rsgsim.present.paired.compare import Pairs
from rsgsim.present.paired.pairs import MWS
from rsgsim.present.selection import described
from rsgsim.present.views import presenters_under

COMPARED_TABLES = ("summary", "links", "replications", "groups", "flows")


def pairs_under(folder: Path, show: Sequence[str], pool: str | None = None) -> Pairs:
    """The rows of every scenario that is stored under the folder."""
    usable, lacking = [], []
    for presenter in presenters_under(folder, COMPARED_TABLES, show, pool):
        home = presenter.stored.folder
        if "replications" in presenter.stored.tables or presenter.unpooled:
            usable.append(presenter)
        else:
            out = home.resolve().parent if home.name in ("", "..") else home.parent
            command = command_line("run", home / "scenario.yaml", "--out", out)
            lacking.append(f"{home}: has no replications.csv, which a comparison needs. Run it again: {command}")
    for message in lacking if usable else lacking[:-1]:
        log.warning(message)
    if not usable:
        raise InputError(lacking[-1])
    return Pairs(usable)


def findings(pairs: Pairs, against: Mapping[str, Any] | None) -> pd.DataFrame:
    """Rows that cannot be compared are counted in a warning."""
    against = MWS if against is None else against
    table, notices = pairs.against(against)
    if table.empty and not notices:
        notices = [f"every row has {described(against)}, so there is nothing to compare"]
    for notice in notices:
        log.warning(notice)
    return table
