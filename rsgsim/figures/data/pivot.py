"""Stored rows, arranged as a table for a paper."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rsgsim.errors import InputError
from rsgsim.estimation.verdict import TRANSIENT
from rsgsim.figures.data import labels
from rsgsim.figures.data.selection import Tables, rows_with
from rsgsim.figures.data.series import coordinates, groups, is_text, ordered
from rsgsim.tables.cells import main_metrics, metric_text
from rsgsim.tables.markup import TextTable
from rsgsim.tables.mws import is_mws
from rsgsim.tables.names import number_text

MARKS = {"*": "* unsettled", "~": "~ too few events for an interval", "<": "< a 95% upper limit"}


def pivoted(
    tables: Tables, down: list[str], across: list[str], metrics: list[str], where: Mapping[str, Any]
) -> TextTable:
    """A row for each value of the columns `down`, and a column for each metric and each value of those `across`."""
    options = (("rows", down), ("columns", across), ("metric", metrics))
    rows = rows_with(tables, [(option, name) for option, names in options for name in names], where)
    # MWS has one name, whether it was run as mws or as rsg at γ = 0.
    merged = rows.assign(policy=rows["policy"].mask(is_mws(rows), "mws"))
    rows = merged if len(merged.drop_duplicates(keys := coordinates(rows))) == len(rows.drop_duplicates(keys)) else rows
    if not (metrics := metrics or main_metrics(rows)):
        raise InputError("metric: name one, as in --metric queue_mean")
    if texts := [metric for metric in metrics if is_text(rows[metric])]:
        raise InputError(f"metric: {texts[0]} holds text; name it with --rows or --columns")
    down, across = (
        [*keys, "gamma"] if "policy" in keys and "gamma" not in down + across else keys for keys in (down, across)
    )
    varying = [key for key in (*coordinates(rows), "x", "slot") if key in rows and key not in (*down, *across)]
    varying = [key for key in varying if rows[key].nunique(dropna=False) > 1]
    down = down or _without_what_follows(rows, varying, across) or ["scenario"]
    if len(alike := rows[rows.duplicated([*down, *across], keep=False)]):
        differing = [
            key for key in varying if any(one[key].nunique(dropna=False) > 1 for one in groups(alike, [*down, *across]))
        ]
        raise InputError(
            f"several rows fall into one cell. They differ in {', '.join(differing) or 'their folders'}; "
            "add those to --rows or --columns, or choose with --where"
        )

    lines, sides = (groups(ordered(rows, keys), keys) if keys else [rows] for keys in (down, across))
    names = [[*keys, "gamma"] if keys == ["policy"] and "gamma" in down else keys for keys in _key_columns(down)]
    body = [list(cells) for cells in zip(*(_cells(lines, keys) for keys in names), strict=True)]
    headings = [labels.axis_label(keys[0], rows) for keys in names]
    for metric in metrics:
        for side, name in zip(sides, labels.names(sides, across, across), strict=True):
            label = labels.axis_label(metric, rows) if len(metrics) > 1 or not name else ""
            headings.append(", ".join(filter(None, [label, name])))
            for cells, line in zip(body, lines, strict=True):
                cells.append(
                    "".join(_text(row, metric) for row in line[line.index.isin(side.index)].to_dict("records"))
                )
    values = "".join(cell for cells in body for cell in cells[len(names) :])
    subject = [labels.axis_label(metrics[0], rows)] if len(metrics) == 1 and across else []
    notes = [
        *subject,
        "mean ± half-width of the 95% interval",
        *(note for mark, note in MARKS.items() if mark in values),
    ]
    if "status_note" in rows and rows["status_note"].fillna("").astype(str).str.startswith(TRANSIENT).any():
        notes.append("over a horizon, and no steady state")
    return TextTable(headings, body, len(names), "; ".join(notes))


def _without_what_follows(rows: pd.DataFrame, keys: list[str], across: list[str]) -> list[str]:
    """The load needs no column where it follows from a swept path."""
    others = [key for key in keys if key != "load"]
    return others if others and not rows.duplicated([*others, *across]).any() else keys


def _key_columns(keys: list[str]) -> list[list[str]]:
    """A policy's name includes its γ."""
    return [[key] for key in keys if key != "gamma" or "policy" not in keys]


def _cells(lines: list[pd.DataFrame], keys: list[str]) -> list[str]:
    prefix = "γ = " if keys == ["gamma"] else "" if is_text(lines[0][keys[0]]) else f"{keys[0]} "
    return [name.removeprefix(prefix) for name in labels.names(lines, keys, keys)]


def _text(row: dict[str, Any], metric: str) -> str:
    if row["status"] == "unstable":
        return "unstable"
    text = metric_text(row, metric)
    is_rough = text[:1].isdigit() and f"{metric}_ci" in row and pd.isna(row[f"{metric}_ci"]) and row[metric] != 0
    return (f"~{number_text(float(f'{row[metric]:.2g}'))}" if is_rough else text) + "*" * bool(
        text and row["status"] == "unsettled"
    )
