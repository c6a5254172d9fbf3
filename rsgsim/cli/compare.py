"""The command `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsgsim.cli.columns import show_columns, without
from rsgsim.cli.options import RESULTS, Json
from rsgsim.cli.output import print_json, show
from rsgsim.errors import InputError, quoted

if TYPE_CHECKING:
    import pandas as pd

Against = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="What the baseline has. Default: policy=mws.")
]


def compare(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")] = RESULTS,
    against: Against = None,
    as_json: Json = False,
) -> None:
    """Print each row's paired difference from its baseline."""
    from rsgsim.api.compare import compare_under

    findings = compare_under(folder, _values(against) if against else None)
    print_json(findings.to_dict("records")) if as_json else _report(findings)


def _values(texts: list[str]) -> dict[str, str]:
    values = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals or column.strip() in values:
            raise InputError(f"--against: {quoted(text)} must be COLUMN=VALUE for a new column, as in policy=mws")
        values[column.strip()] = value
    return values


def _report(findings: "pd.DataFrame") -> None:
    from rsgsim.tables.cells import by_case
    from rsgsim.tables.differences import HIGHER, LOWER, NO_INTERVAL

    if findings.empty:  # a warning has said why
        return
    for _, scenario in findings.groupby("scenario", sort=False):
        for rows in by_case(scenario):
            _table(rows)
            show("")
    beyond = findings["verdict"].isin([HIGHER, LOWER]).sum()
    show(
        f"{beyond} of {len(findings)} differences are beyond chance: their 95% interval leaves out 0. "
        "That also happens to one in twenty where there is no true difference."
    )
    if (findings["verdict"] == NO_INTERVAL).any():
        show(
            "An interval needs two replications or more, and rows that differ by more than a few rare events.", "yellow"
        )
    if (findings["status"] != "ok").any():
        show("* The row or its baseline is unsettled, so the difference may be biased. Run them for longer.", "yellow")


def _table(rows: "pd.DataFrame") -> None:
    from rsgsim.tables.cells import HEADINGS, heading_of, identifying, number, signed
    from rsgsim.tables.display_units import DisplayUnits, converted

    order = {metric: place for place, metric in enumerate(dict.fromkeys([*HEADINGS, *rows["metric"]]))}
    rows = rows.sort_values("metric", key=lambda metrics: metrics.map(order), kind="stable")
    title, names = identifying(converted(rows))
    if rows["against"].nunique() == 1:
        title += f": against {rows['against'].iloc[0]}"
    else:
        names["against"] = rows["against"].tolist()
    records, units = rows.to_dict("records"), DisplayUnits.of(rows)
    for row in records if units.slot_ms is not None else []:
        factor = DisplayUnits(row["slot_ms"], row["packet_bytes"]).factor(row["metric"])
        row |= {name: row[name] * factor for name in ("baseline", "difference", "difference_ci")}
    columns = names | {
        "baseline": [number(row["baseline"]) for row in records],
        "difference": [signed(row["difference"], row["difference_ci"]) for row in records],
        "in percent": [signed(100 * row["relative"], 100 * row["relative_ci"]) for row in records],
        "verdict": [row["verdict"] + ("" if row["status"] == "ok" else "*") for row in records],
    }
    metrics = rows["metric"].tolist()
    sections = {metrics.index(metric): heading_of(metric, units) for metric in set(metrics)}
    show(title, "bold")
    show_columns([columns, without(columns, "baseline")], names, sections)
