"""Rows, arranged as a table for a paper."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from rsgsim.errors import InputError, quoted, suggest
from rsgsim.present import names
from rsgsim.present.cells import Cell, cells_of, notes_on, with_horizon
from rsgsim.present.facts import schema_of
from rsgsim.present.markup import TextTable
from rsgsim.present.metrics import chosen
from rsgsim.present.pooled.notes import notes_on_rows
from rsgsim.present.selection import Tables, rows_with
from rsgsim.present.series import groups, ordered, telling_apart
from rsgsim.scenario.numbers import as_text
from rsgsim.tables.layout import is_text


def pivoted(
    tables: Tables,
    down: list[str],
    across: list[str],
    metrics: list[str],
    where: Mapping[str, Any],
    headings: Mapping[str, str],
) -> TextTable:
    """A row for each value of the columns `down`, and a column for each metric and each value of those `across`.

    `headings` has the user's texts, by the name of a column or by a value of one that is `across`.
    """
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
    labels = {name: headings.get(name, names.label(name, rows)) for name in (*down, *metrics)}
    columns = [(labels[key], texts) for key, texts in names.key_columns(firsts, down).items()]
    keys, cells = len(columns), []
    sides = groups(ordered(rows, across), across) if across else [rows]
    side_names = _side_names(sides, across, {key: text for key, text in headings.items() if key not in labels}, labels)
    for metric in metrics:
        for side, name in zip(sides, side_names, strict=True):
            by_line = dict(zip(line_of[side.index], cells_of(side, metric), strict=True))
            label = labels[metric] if len(metrics) > 1 or not name else ""
            own = [by_line.get(line, Cell("")) for line in range(len(firsts))]
            columns.append((", ".join(filter(None, [label, name])), [one.text for one in own]))
            cells += own
    subject = [labels[metrics[0]]] if len(metrics) == 1 and across else []
    if schema_of(rows).table == "tuned" and metrics == ["value"]:
        subject = [] if "question" in down + across else list(rows["question"].unique())
    else:
        subject.append("mean ± half-width of the 95% interval")
    notes = [*subject, *notes_on(cells), with_horizon("", rows)]
    notes += notes_on_rows(rows, metrics)
    return TextTable(columns, keys, notes=list(filter(None, notes)))


def _side_names(
    sides: list[pd.DataFrame], across: list[str], headings: Mapping[str, str], others: Collection[str]
) -> list[str]:
    """`headings` go by a value that only one side has. `others` are the columns that could have been meant too."""
    own = names.names(sides, across, across)
    values = [[as_text(side[key].iloc[0], digits=6) for key in across] for side in sides]
    for value, text in headings.items():
        meant = [i for i in range(len(sides)) if value in (*values[i], ",".join(values[i]))]
        if len(meant) != 1:
            choices = [*others, *(",".join(filter(None, typed)) for typed in values if typed)]
            cause = "fits several columns" if meant else "is no column of this table"
            raise InputError(f"--heading: {quoted(value)} {cause}; {suggest(value, choices)}")
        own[meant[0]] = text
    return own


def _check_one_row_a_cell(rows: pd.DataFrame, keys: list[str]) -> None:
    if len(crowded := rows[rows.duplicated(keys, keep=False)]):
        differing = dict.fromkeys(key for one in groups(crowded, keys) for key in telling_apart(one))
        raise InputError(
            f"several rows fall into one cell. They differ in {', '.join(differing) or 'their folders'}; "
            "add those to --rows or --columns, or choose with --where"
        )
