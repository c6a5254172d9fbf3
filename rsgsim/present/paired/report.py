"""What `compare` prints: a table for each case and metric."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from rsgsim.present import names
from rsgsim.present.cells import number_text, signed, with_horizon
from rsgsim.present.facts import OF_A_POINT, SCHEMA, schema_of
from rsgsim.present.markup import TextTable
from rsgsim.present.overview import MOST_PARTS, by_case, identifying
from rsgsim.present.series import groups, of_a_point
from rsgsim.present.units import DisplayUnits, converted
from rsgsim.tables.layout import swept_paths


def of_the_chosen(findings: pd.DataFrame, shows: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Those of the metrics of each scenario's `show`. Without one, those of the network and of its first parts."""
    parts = findings["metric"].str.rpartition(".")[0].groupby(findings["scenario"].to_numpy())
    is_early = parts.transform(lambda names: pd.factorize(names)[0]) <= MOST_PARTS
    subjects = zip(findings["scenario"], findings["metric"], is_early, strict=True)
    return findings[[metric in shows[name] if shows.get(name) else early for name, metric, early in subjects]]


def tables_of(findings: pd.DataFrame, points: pd.DataFrame) -> Iterator[TextTable]:
    """`findings` are indexed by their rows of `points`."""
    schema = schema_of(points)
    points = points.filter([*of_a_point(points), "load_basis", SCHEMA, *OF_A_POINT])  # of what may be thousands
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
    units, schema = DisplayUnits.of(points), schema_of(points)
    if any(
        units.unit(schema.column(path).kind) and path in "".join(findings["against"]) for path in swept_paths(points)
    ):
        title += "; `against` is in slots and packets"
    factor = units.factor(schema.column(metric).kind)
    baseline, difference, half_width = (findings[name] * factor for name in ("baseline", "difference", "difference_ci"))
    marks = findings["status"].map({"ok": "", "unsettled": "*"})
    numbers = [
        ("baseline", [number_text(value, 4) for value in baseline]),
        ("difference", list(map(signed, difference, half_width))),
        ("in percent", list(map(signed, 100 * findings["relative"], 100 * findings["relative_ci"]))),
        ("verdict", (findings["verdict"] + marks).tolist()),
    ]
    return TextTable([*columns, *numbers], len(columns), with_horizon(title, points))
