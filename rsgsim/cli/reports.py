"""The table that a simulation ends with."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rsgsim.cli.columns import Columns, show_columns, without
from rsgsim.cli.output import show
from rsgsim.errors import command_line
from rsgsim.estimation.verdict import Verdict
from rsgsim.scenario.source import Scenario
from rsgsim.tables.cells import HEADINGS, by_case, footnotes, identifying, main_metrics, metric_text, number
from rsgsim.tables.differences import HIGHER, LOWER

MOST_ROWS = 100
Changes = dict[tuple[int, str], str]  # by row and metric


def show_points(scenario: Scenario | None, summary: pd.DataFrame, differences: pd.DataFrame, folder: Path) -> None:
    """`differences` are those of `changes_from_mws`."""
    found = zip(differences.index, differences.to_dict("records"), strict=True)
    changes = {(row, finding["metric"]): _percent(finding) for row, finding in found}
    for rows in by_case(summary):
        _points(rows, changes, _subjects(scenario, rows) if scenario else set())
        show("")
    for note in footnotes(summary):
        show(note)
    if changes:
        show("Percentages are changes from MWS, with ? if they may be chance or are vague.")
        show(f"For their intervals: {command_line('compare', folder)}", wrap=False)


def troubles(verdicts: Sequence[Verdict]) -> Iterator[str]:
    """A line for each cause. It quotes the point that needs the most slots, which is then enough for all."""
    for status, cause in sorted({(verdict.status, verdict.cause) for verdict in verdicts if verdict.status != "ok"}):
        alike = [verdict for verdict in verdicts if verdict.cause == cause]
        worst = max(alike, key=lambda verdict: verdict.slots_needed)
        yield f"{len(alike)} of {len(verdicts)} points {status} ({worst.note}). {worst.advice}"


def _percent(finding: dict[str, Any]) -> str:
    percent = 100 * finding["relative"]
    if percent == 0:
        return "0%"
    is_sure = finding["verdict"] in (HIGHER, LOWER) and pd.notna(finding["relative_ci"])
    places = 0 if abs(percent) >= 9.95 else 1 if abs(percent) >= 0.095 else 2
    if -100 < percent <= -99.5:  # little is left, but not nothing
        percent, places = max(percent, -99.9), 1
    return f"{percent:+.{places}f}%" + ("" if is_sure else "?")


def _subjects(scenario: Scenario, rows: pd.DataFrame) -> set[str]:
    """The metrics that these cases and policies are about, which their rows alone do not tell."""
    subjects = set()
    for name, policy in set(zip(rows["case"], rows["policy"], strict=True)):
        case = scenario.cases[name]
        about = {
            "throughput": case.network.saturated.any(),
            "loss": case.network.bounded.any(),
            "age_mean": case.is_about_age(policy),
        }
        subjects |= {metric for metric, applies in about.items() if applies}
    return subjects


def _points(rows: pd.DataFrame, changes: Changes, subjects: set[str]) -> None:
    shown = rows.sort_values("status", ascending=False, kind="stable")[:MOST_ROWS].sort_index()
    title, names = identifying(rows)
    names = {heading: pd.Series(cells, rows.index)[shown.index].tolist() for heading, cells in names.items()}
    records, metrics = shown.to_dict("records"), main_metrics(rows, subjects)
    values = {HEADINGS[metric]: [metric_text(row, metric) for row in records] for metric in metrics}
    changed = {HEADINGS[metric]: [changes.get((row, metric), "") for row in shown.index] for metric in metrics}
    if not {"loss", "loss_max"} & set(metrics):  # then, by Little's law, the delay changes as the queue does
        changed.pop("delay", None)
    ending = {
        "slots": [number(row["slots"], 2).replace("e+0", "e") for row in records],
        "status": [row["status"] for row in records],
    }
    beside = names | {heading: _beside(cells, changed.get(heading)) for heading, cells in values.items()} | ending
    below = _below(names | values | ending, changed)
    show(title, "bold")
    show_columns([beside, without(beside, "slots"), below, without(below, "slots")], names)
    if len(shown) < len(rows):
        show(f"... and {len(rows) - len(shown)} more rows in the file")


def _beside(values: list[str], changes: list[str] | None) -> list[str]:
    if not changes or not any(changes):
        return values
    width = max(map(len, changes))
    return [f"{value} {change:>{width}}" for value, change in zip(values, changes, strict=True)]


def _below(columns: Columns, changes: Columns) -> Columns:
    """Each row's changes on a line of their own."""
    stacked: Columns = {heading: [] for heading in columns}
    for row in range(len(columns["status"])):
        has_changes = any(cells[row] for cells in changes.values())
        for heading, cells in stacked.items():
            cells.append(columns[heading][row])
            if has_changes:
                cells.append(changes[heading][row] if heading in changes else "")
    return stacked
