"""What each command prints at its end."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from rsgsim.cli.output import say, show, table
from rsgsim.paper.claims import FAILS, HOLDS
from rsgsim.runner import stopping, tune
from rsgsim.runner.session import Results
from rsgsim.runner.statistics import with_interval
from rsgsim.runner.tables import swept_paths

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
            _load(row),
            *(number(row[path]) for path in paths),
            *(_metric(row, metric) for metric in ("queue_total", "regularity")),
            number(row["slots"], 2).replace("e+0", "e"),
            row["status"],
        ]
        for _, row in shown.sort_index().iterrows()
    ]
    table([*headings, "status"], cells, numeric=[*headings[1:3], *headings[-3:], "status"])
    if len(shown) < len(rows):
        show(f"... and {len(rows) - len(shown)} more rows in the file")


def _load(row: Any, digits: int = 4) -> str:
    return ("~" if row["load_basis"] == "estimated" else "") + number(row["load"], digits)


def _metric(row: Any, name: str) -> str:
    return "-" if row["status"] == "unstable" else with_interval(row[name], row[f"{name}_ci"])


def checked(rows: list[dict[str, Any]]) -> None:
    headings = ["scenario", "case", "links", "schedules", "load", "Prop. 3", "refined", "points"]
    cells = [
        [
            row["scenario"],
            row["case"],
            str(row["links"]),
            str(row["schedules"] or "many"),
            _load(row, 6),
            number(row["regularity_lower"], 5),
            number(row["regularity_lower_refined"], 5),
            str(row["points"]),
        ]
        for row in rows
    ]
    table(headings, cells, numeric=headings[2:])
    show("Prop. 3 and refined are lower bounds on the regularity. ~ marks an estimate.")
    for row in rows:
        if row["load"] is None or row["load"] >= 1:
            cause = "cannot be computed for this network" if row["load"] is None else "is 1 or more: it is unstable"
            say(f"warning: {row['scenario']}, {row['case']}: the load {cause}", "yellow")
        if row["slots"] < row["slots_needed"]:
            cause = f"its traces or chains need {row['slots_needed']:,} slots or more, or a `precision`"
            say(f"warning: {row['scenario']}, {row['case']}: {cause}", "yellow")


def tuned(rows: list[dict[str, Any]], budget: tune.Budget) -> None:
    for row in rows:
        lower = row["regularity_lower_refined"] or row["regularity_lower"]
        verdict = {
            tune.MET: f"γ = {row['gamma']:.4g}",
            tune.NOT_REACHED: f"not reached by any γ; the nearest is γ = {row['gamma']:.4g}",
            tune.IMPOSSIBLE: "impossible for any stable policy, since "
            + (f"the lower bound is {lower:.5g}" if lower else "the load is 1 or more"),
        }[row["outcome"]]
        setting = row["policy"] + (f" at load {row['load']:.4g}" if row["load"] else "")
        show(f"{row['scenario']}, {row['case']} ({setting}): {verdict}", "bold")
        if row["status"] == "unstable":
            continue
        if row["outcome"] == tune.IMPOSSIBLE:
            show(f"  the nearest is γ = {row['gamma']:.4g}")
        for metric, label in (("queue_total", "total queue"), ("regularity", "regularity")):
            mws = row[f"mws_{metric}"]
            change = f"{row[metric] / mws - 1:+.1%} from MWS's {mws:.4g}" if mws else "MWS has 0"
            limit = f"; at most {budget.most:g} asked" if metric == budget.limited else ""
            show(f"  {label:<12} {_metric(row, metric)} ({change}{limit})")
        if lower:
            show(f"  {'lower bound':<12} {lower:.5g} (the regularity is {row['regularity'] / lower - 1:.1%} above it)")
        if row["status"] != "ok":
            show(f"  {row['status']} ({row['status_note']}). {ADVICE[row['status_note']]}", "yellow")


def claims(rows: pd.DataFrame) -> None:
    for _, row in rows.iterrows():
        colour = {HOLDS: "green", FAILS: "bold red"}.get(row["verdict"], "yellow")
        show(f"[{row['verdict']}] {row['claim']} ({row['where']})", colour)
        table(["", " "], [["  measured", row["measured"]], ["  criterion", row["criterion"]]], headed=False)
    show(", ".join(f"{count} {verdict}" for verdict, count in rows["verdict"].value_counts().items()), "bold")
