"""The table that a simulation ends with."""

import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rsgsim.api.results import Results
from rsgsim.cli.columns import Columns, show_columns, without
from rsgsim.cli.output import say, show
from rsgsim.errors import InputError
from rsgsim.estimation import stopping
from rsgsim.scenario.source import Scenario
from rsgsim.tables.cells import HEADINGS, by_case, identifying, main_metrics, metric_text, number
from rsgsim.tables.compare import HIGHER, LOWER, Source, compare
from rsgsim.tables.pairs import MWS

MOST_ROWS = 100
ADVICE = {
    stopping.OVERLOADED: "No policy can carry it: lower the arrival rates, or set `load` below 1.",
    stopping.GROWING: "A queue grows without bound: lower the arrival rates, or use rsg or mws with the exact solver.",
    stopping.DRIFTING: "The means may be biased: use `warmup: auto` with a `precision`, or raise `max_slots`.",
    stopping.STARVED: "Its wait or age has no mean. Give the policy a term in T, as rsg has, or a longer deadline.",
    stopping.TOO_SHORT: "It misses slow or rare events: raise `slots`, or ask for a `precision`.",
    stopping.IMPRECISE: "Raise `max_slots` or `replications`, or ask for less `precision`.",
}

Changes = dict[tuple[int, str], str]  # by row and metric


def advice(note: str) -> str:
    """After a colon, a note has the details of one point."""
    return ADVICE.get(note.partition(":")[0], "")


def results(
    found: Mapping[str, Results],
    out: Path,
    simulated: int,
    quiet: bool,
    brief: bool = False,
    scenarios: Sequence[Scenario] = (),
) -> None:
    by_name = {scenario.name: scenario for scenario in scenarios}
    for name, tables in found.items():
        summary = tables.summary
        if not quiet and not brief:
            changes = _changes(tables)
            for rows in by_case(summary):
                _points(rows, changes, _subjects(by_name[name], rows) if name in by_name else set())
                show("")
            if changes:
                show("Percentages are changes from MWS, with ? if they may be chance or are vague.")
                show(f"For their intervals: {shlex.join(['rsgsim', 'compare', str(out / name)])}", wrap=False)
        if not quiet:
            count = f"{len(summary)} rows" if len(summary) > 1 else "1 row"
            show(f"{name}: {count} written to {out / name / 'summary.csv'}", wrap=False)
        for line in _troubles(summary):
            say(f"warning: {name}: {line}") if quiet else show(f"{name}: {line}", "yellow")
    if found and not quiet:
        show(f"Simulated {simulated:.3g} slots." if simulated else "Simulated nothing: every point was in the cache.")


def _troubles(summary: pd.DataFrame) -> list[str]:
    """A line for each kind of note. Of notes that name a number, the largest speaks for all."""
    noted = summary[summary["status_note"].notna()]
    kinds = [note.partition(":")[0] for note in noted["status_note"]]
    lines = []
    for (status, _), rows in noted.assign(kind=kinds).groupby(["status", "kind"]):
        note = max(rows["status_note"], key=_number_in)
        lines.append(f"{len(rows)} of {len(summary)} points {status} ({note}). {advice(note)}".strip())
    return lines


def _number_in(note: str) -> float:
    found = re.search(r"[0-9][0-9,]*(\.[0-9]+)?(e\+?[0-9]+)?", note.partition(":")[2])
    return float(found[0].replace(",", "")) if found else 0


def _changes(tables: Results) -> Changes:
    assert tables.replications is not None
    try:
        findings = compare([Source(tables.summary, tables.links, tables.replications)], MWS).table
    except InputError:  # the run has no baseline
        return {}
    known = findings[findings["relative"].notna()]
    return {
        (row, found["metric"]): _percent(found)
        for row, found in zip(known.index, known.to_dict("records"), strict=True)
    }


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
    if "loss" not in changed:  # then, by Little's law, the delay changes as the queue does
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
