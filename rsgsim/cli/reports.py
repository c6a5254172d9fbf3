"""The table that a simulation ends with, and how its cells are written."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from rsgsim.api.results import Results
from rsgsim.cli.output import say, show, table
from rsgsim.estimation import stopping
from rsgsim.estimation.statistics import with_interval
from rsgsim.tables.layout import swept_paths

MOST_ROWS = 100
ADVICE = {
    stopping.OVERLOADED: "No policy can carry it: lower the arrival rates, or set `load` below 1.",
    stopping.GROWING: "A queue grows without bound: lower the arrival rates, or use rsg or mws with the exact solver.",
    stopping.DRIFTING: "The means may be biased: use `warmup: auto` with a `precision`, or raise `max_slots`.",
    stopping.TOO_SHORT: "It misses slow or rare events: raise `slots` (see `rsgsim check`), or ask for a `precision`.",
    stopping.IMPRECISE: "Raise `max_slots` or `replications`, or ask for less `precision`.",
}


def number(value: Any, digits: int = 4) -> str:
    return "" if pd.isna(value) else f"{value:.{digits}g}"


def results(found: Mapping[str, Results], out: Path, simulated: int, quiet: bool, brief: bool = False) -> None:
    for name, tables in found.items():
        summary = tables.summary
        if not quiet:
            for case, rows in () if brief else summary.groupby("case", sort=False):
                show(f"{name}, {case}", "bold")
                _points(rows)
                show("")
            count = f"{len(summary)} rows" if len(summary) > 1 else "1 row"
            show(f"{name}: {count} written to {out / name / 'summary.csv'}", wrap=False)
        for (status, note), rows in summary.groupby(["status", "status_note"]):
            advice = f"{name}: {len(rows)} of {len(summary)} points {status} ({note}). {ADVICE[note]}"
            say(f"warning: {advice}") if quiet else show(advice, "yellow")
    if found and not quiet:
        show(f"Simulated {simulated:.3g} slots." if simulated else "Simulated nothing: every point was in the cache.")


def _points(rows: pd.DataFrame) -> None:
    paths = swept_paths(rows)
    short = [path if path == "run.slots" else path.split(".")[-1] for path in paths]
    headings = ["policy", "γ", "load", *short, "total queue", "regularity", "slots"]
    shown = rows if len(rows) <= MOST_ROWS else rows.sort_values("status", ascending=False, kind="stable")[:MOST_ROWS]
    cells = [
        [
            row["policy"],
            number(row["gamma"]),
            load_text(row),
            *(number(row[path]) for path in paths),
            *(metric_text(row, metric) for metric in ("queue_total", "regularity")),
            number(row["slots"], 2).replace("e+0", "e"),
            row["status"],
        ]
        for _, row in shown.sort_index().iterrows()
    ]
    table([*headings, "status"], cells, numeric=[*headings[1:3], *headings[-3:], "status"])
    if len(shown) < len(rows):
        show(f"... and {len(rows) - len(shown)} more rows in the file")


def load_text(row: Any, digits: int = 4) -> str:
    return ("~" if row["load_basis"] == "estimated" else "") + number(row["load"], digits)


def metric_text(row: Any, name: str) -> str:
    return "-" if row["status"] == "unstable" else with_interval(row[name], row[f"{name}_ci"])
