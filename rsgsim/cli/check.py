"""The command `check`."""

from typing import Any

from rsgsim.cli.columns import show_columns
from rsgsim.cli.options import Files, Json, Plugins, Set, scenarios
from rsgsim.cli.output import print_json, show


def check(files: Files, changes: Set = None, plugins: Plugins = None, as_json: Json = False) -> None:
    """Validate scenarios, and print their size, load and bounds, and what was read from their files."""
    from rsgsim.api.check import checked

    cases = checked(scenarios(files, changes, plugins=plugins))
    rows = cases.astype(object).where(cases.notna(), None).to_dict("records")
    print_json(rows) if as_json else _report(rows)


def _report(rows: list[dict[str, Any]]) -> None:
    from rsgsim.tables.cells import load_text, number

    headings = ["scenario", "case", "links", "schedules", "load", "Prop. 3", "refined", "points", "slots needed"]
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
            f"{row['slots_needed']:,}",
        ]
        for row in rows
    ]
    columns = {heading: [row[i] for row in cells] for i, heading in enumerate(headings)}
    show_columns([columns], headings[:2])
    show("Prop. 3 and refined are lower bounds on the regularity. ~ marks an estimate.")
    for reading in dict.fromkeys(reading for row in rows for reading in row["files"]):
        show(f"Read {reading}", wrap=False)
