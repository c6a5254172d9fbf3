"""The command `check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rsgsim.cli.columns import show_columns, without
from rsgsim.cli.options import Files, Json, Plugins, Set, scenarios
from rsgsim.cli.output import print_json, show
from rsgsim.errors import InputError

if TYPE_CHECKING:
    from rsgsim.scenario.source import Scenario


def check(
    files: Files,
    draw: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the network, as in network.png.")] = None,
    changes: Set = None,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Validate scenarios, and print their size, load and bounds."""
    from rsgsim.api.check import checked

    if draw and len(files) > 1:
        raise InputError("--draw: takes one scenario at a time")
    loaded = scenarios(files, changes, plugins=plugins)
    drawn = _drawn(loaded[0], draw) if draw else []
    cases = checked(loaded)
    rows = cases.astype(object).where(cases.notna(), None).to_dict("records")
    if as_json:
        print_json(rows)
        return
    _report(rows)
    for scenario in loaded:
        _parts(scenario)
    for path in drawn:
        show(f"Drew {path}", wrap=False)


def _drawn(scenario: "Scenario", file: Path) -> list[Path]:
    from rsgsim.figures import network
    from rsgsim.figures.drawing import files

    spec = network.spec(scenario.name, {name: case.network for name, case in scenario.cases.items()})
    return files.save_as(spec, files.named(file, ["png"], "--draw"), None)


def _parts(scenario: "Scenario") -> None:
    """The traffic of each group or flow, and the mean rate of a group's channels."""
    from rsgsim.scenario.points import own_points
    from rsgsim.tables.display_units import DisplayUnits

    for name, point in own_points(scenario).items():
        network, units = point.network, DisplayUnits.of_a_case(scenario.cases[name].units)
        for part, rows in point.groups or [("all links", range(network.links))] * (units.slot_ms is not None):
            traffic = units.text("arrival_rate", sum(network.rates[row] for row in rows), with_unit=True)
            facts = ["saturated" if network.saturated[list(rows)].all() else f"{traffic} of traffic in all"]
            if not network.has_flows:
                means = [network.channels[row].mean for row in rows]
                ends = dict.fromkeys(units.text("throughput", end(means), with_unit=True) for end in (min, max))
                facts.append(f"a link's mean channel rate is {' to '.join(ends)}")
            show(f"{scenario.name}, {name}, {part}: {'; '.join(facts)}", wrap=False)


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
    show_columns([columns, without(columns, "schedules")], headings[:2])
    show("Prop. 3 and refined are lower bounds on the regularity. ~ marks an estimate.")
    for reading in dict.fromkeys(reading for row in rows for reading in row["files"]):
        show(f"Read {reading}", wrap=False)
