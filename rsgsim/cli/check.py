"""The command `check`."""

from typing import Any

from rsgsim.cli.options import (
    Files,
    Json,
    Set,
    scenarios,
)
from rsgsim.cli.output import print_json, say, show, table


def check(files: Files, changes: Set = None, as_json: Json = False) -> None:
    """Validate scenarios, and print their size, load and bounds."""
    from rsgsim.api.check import survey

    rows = [row for scenario in scenarios(files, changes) for row in survey(scenario)]
    print_json(rows) if as_json else _report(rows)


def _report(rows: list[dict[str, Any]]) -> None:
    from rsgsim.cli.reports import load_text, number

    headings = ["scenario", "case", "links", "schedules", "load", "Prop. 3", "refined", "points"]
    cells = [
        [
            row["scenario"],
            row["case"],
            str(row["links"]),
            str(row["schedules"] or "many"),
            load_text(row, 6),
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
