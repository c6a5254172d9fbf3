"""What `compare` prints: a table for each case and metric."""

from collections.abc import Iterator

import pandas as pd

from rsgsim.present import names
from rsgsim.present.cells import number_text, signed
from rsgsim.present.facts import schema_of
from rsgsim.present.markup import TextTable
from rsgsim.present.overview import by_case, identifying
from rsgsim.present.series import groups
from rsgsim.present.units import DisplayUnits, converted


def of_the_chosen(findings: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """Those of the metrics of `show`. A scenario that has none of these keeps all of its findings."""
    is_chosen = findings["metric"].isin(schema_of(points).show)
    return findings[is_chosen | ~is_chosen.groupby(findings["scenario"].to_numpy()).transform("any")]


def tables_of(findings: pd.DataFrame, points: pd.DataFrame) -> Iterator[TextTable]:
    """`findings` are indexed by their rows of `points`."""
    schema = schema_of(points)
    order = list(dict.fromkeys([*schema.show, *findings["metric"]]))
    for scenario in groups(points[points.index.isin(findings.index)], ["scenario"]):
        for rows in by_case(scenario):
            own = findings[findings.index.isin(rows.index)]
            for metric in sorted(set(own["metric"]), key=order.index):
                yield _table(own[own["metric"] == metric], rows, metric)


def _table(findings: pd.DataFrame, points: pd.DataFrame, metric: str) -> TextTable:
    points = points.loc[findings.index]
    title, columns = identifying(converted(points))
    title += f": {names.heading(metric, points)}"
    if findings["against"].nunique() == 1:
        title += f", against {findings['against'].iloc[0]}"
    else:
        columns.append(("against", findings["against"].tolist()))
    factor = DisplayUnits.of(points).factor(schema_of(points).column(metric).kind)
    baseline, difference, half_width = (findings[name] * factor for name in ("baseline", "difference", "difference_ci"))
    marks = findings["status"].map({"ok": "", "unsettled": "*"})
    numbers = [
        ("baseline", [number_text(value, 4) for value in baseline]),
        ("difference", list(map(signed, difference, half_width))),
        ("in percent", list(map(signed, 100 * findings["relative"], 100 * findings["relative_ci"]))),
        ("verdict", (findings["verdict"] + marks).tolist()),
    ]
    return TextTable([*columns, *numbers], len(columns), title)
