"""The command `check`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rsgsim.cli.columns import show_table
from rsgsim.cli.options import Files, Json, Plugins, Set, scenarios
from rsgsim.cli.output import print_json, show
from rsgsim.errors import InputError

if TYPE_CHECKING:
    from rsgsim.scenario.points import Point
    from rsgsim.scenario.source import Scenario

MOST_PARTS = 12  # groups or flows with a line of their own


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
    from rsgsim.scenario.points import point_at

    networks = {name: case.network for name, case in scenario.cases.items() if not case.is_random}
    for name in (name for name, case in scenario.cases.items() if case.is_random):
        point = point_at(scenario, name, None, {}, "sweep")
        networks[_title(point)] = point.network
    is_one_instance = len(networks) == 1 and scenario.is_random  # whose only panel would not name it
    spec = network.spec(", ".join([scenario.name, *networks]) if is_one_instance else scenario.name, networks)
    return files.save_as(spec, files.named(file, ["png"], "--draw"), None)


def _title(point: "Point") -> str:
    return f"{point.case}, instance {point.instance}" if point.instance else point.case


def _parts(scenario: "Scenario") -> None:
    """The traffic of each group or flow, and the mean rate of a group's channels."""
    from rsgsim.model.kinds import Kind
    from rsgsim.present.units import DisplayUnits
    from rsgsim.scenario.points import own_points

    for name, point in own_points(scenario).items():
        network, units = point.network, DisplayUnits.of_a_case(scenario.cases[name].units)
        parts = list(point.groups or [("all links", range(network.links))] * (units.slot_ms is not None))
        if len(others := parts[MOST_PARTS:]) > 1:
            together = [row for _, rows in others for row in rows]
            parts[MOST_PARTS:] = [(f"the other {len(others):,} {network.part_noun}s", together)]
        for part, rows in parts:
            traffic = units.text(Kind.RATE, sum(network.rates[row] for row in rows), with_unit=True)
            facts = ["saturated" if network.saturated[list(rows)].all() else f"{traffic} of traffic in all"]
            if not network.has_flows:
                means = [network.channels[row].mean for row in rows]
                ends = dict.fromkeys(units.text(Kind.RATE, end(means), with_unit=True) for end in (min, max))
                facts.append(f"a link's mean channel rate is {' to '.join(ends)}")
            show(f"{scenario.name}, {_title(point)}, {part}: {'; '.join(facts)}", wrap=False)


def _instances(row: dict[str, Any]) -> str:
    wanted, built = row.get("instances"), row.get("instances_built")
    return "" if not wanted else f"{wanted}" if built == wanted else f"{built} of {wanted}"


def _report(rows: list[dict[str, Any]]) -> None:
    from rsgsim.present.cells import number_text

    def texts(name: str, digits: int = 12) -> list[str]:
        return [row[name] if isinstance(row[name], str) else number_text(row[name], digits) for row in rows]

    def spans(name: str, digits: int = 12) -> list[str]:
        """The value, or its range over the instances."""
        ends = [[number_text(row.get(f"{name}_{end}", math.nan), digits) for end in ("min", "max")] for row in rows]
        return [text or " to ".join(filter(None, both)) for text, both in zip(texts(name, digits), ends, strict=True)]

    marks = ["~" * (row["load_basis"] == "estimated") for row in rows]
    columns = {
        "scenario": texts("scenario"),
        "case": texts("case"),
        "instances": [_instances(row) for row in rows],
        "links": spans("links"),
        "schedules": [number_text(row["schedules"], 12) or ("" if row.get("instances") else "many") for row in rows],
        "load": [mark + text for mark, text in zip(marks, spans("load", 6), strict=True)],
        "points": texts("points"),
        "slots needed": texts("slots_needed"),
        "paper's bound": texts("regularity_lower", 5),
        "tighter bound": texts("regularity_lower_refined", 5),
    }
    show_table([(heading, cells) for heading, cells in columns.items() if any(cells)], keys=2)
    if any(columns["paper's bound"]):
        show("No stable policy has a regularity below the bounds.")
    if any(marks):
        show("~ marks an estimate.")
    if any(row["load_basis"] == "ideal" for row in rows):
        show("The load leaves out `knowledge` and `service`, so only a run can tell whether a point is stable.")
    for reading in dict.fromkeys(reading for row in rows for reading in row["files"]):
        show(f"Read {reading}", wrap=False)
