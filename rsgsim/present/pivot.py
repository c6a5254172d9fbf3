"""Rows, arranged as a table for a paper."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rsgsim.errors import InputError
from rsgsim.present import names
from rsgsim.present.cells import Cell, cells_of, notes_on, with_horizon
from rsgsim.present.markup import TextTable
from rsgsim.present.metrics import chosen
from rsgsim.present.selection import Tables, rows_with
from rsgsim.present.series import groups, ordered, telling_apart
from rsgsim.tables.layout import is_text


def pivoted(
    tables: Tables, down: list[str], across: list[str], metrics: list[str], where: Mapping[str, Any]
) -> TextTable:
    """A row for each value of the columns `down`, and a column for each metric and each value of those `across`."""
    options = (("rows", down), ("columns", across), ("metric", metrics))
    rows = rows_with(tables, [(option, name) for option, columns in options for name in columns], where)
    rows = rows if "gamma" in down + across and "policy" not in down + across else names.with_one_mws(rows)
    metrics = metrics or chosen(rows)
    if texts := [metric for metric in metrics if is_text(rows[metric])]:
        raise InputError(f"metric: {texts[0]} holds text; name it with --rows or --columns")
    if "gamma" not in down + across:  # a policy's name includes its γ
        down, across = ([*keys, "gamma"] if "policy" in keys else keys for keys in (down, across))
    down = down or telling_apart(rows, told=across) or ["scenario"]
    _check_one_row_a_cell(rows, [*down, *across])

    line_of = ordered(rows, down).groupby(down, dropna=False, sort=False).ngroup()
    firsts = rows.loc[line_of.drop_duplicates().index]
    columns = [(names.label(key, rows), texts) for key, texts in names.key_columns(firsts, down).items()]
    keys, cells = len(columns), []
    sides = groups(ordered(rows, across), across) if across else [rows]
    for metric in metrics:
        for side, name in zip(sides, names.names(sides, across, across), strict=True):
            by_line = dict(zip(line_of[side.index], cells_of(side, metric), strict=True))
            label = names.label(metric, rows) if len(metrics) > 1 or not name else ""
            own = [by_line.get(line, Cell("")) for line in range(len(firsts))]
            columns.append((", ".join(filter(None, [label, name])), [one.text for one in own]))
            cells += own
    subject = [names.label(metrics[0], rows)] if len(metrics) == 1 and across else []
    notes = [*subject, "mean ± half-width of the 95% interval", *notes_on(cells), with_horizon("", rows)]
    return TextTable(columns, keys, notes=list(filter(None, notes)))


def _check_one_row_a_cell(rows: pd.DataFrame, keys: list[str]) -> None:
    if len(crowded := rows[rows.duplicated(keys, keep=False)]):
        differing = dict.fromkeys(key for one in groups(crowded, keys) for key in telling_apart(one))
        raise InputError(
            f"several rows fall into one cell. They differ in {', '.join(differing) or 'their folders'}; "
            "add those to --rows or --columns, or choose with --where"
        )
