"""The report that a simulation ends with: a table for each scenario, and what it shows."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from rsgsim.api.compare import changes_from_mws
from rsgsim.api.results import Results
from rsgsim.cli.columns import Columns, show_columns, without
from rsgsim.cli.conclusions import Conclusion, PrintedTable, conclusions
from rsgsim.cli.output import show
from rsgsim.estimation.verdict import Verdict
from rsgsim.scenario.source import Scenario
from rsgsim.tables.cells import heading_of, identifying, main_metrics, metric_text, number
from rsgsim.tables.compare import Source
from rsgsim.tables.differences import HIGHER, LOWER
from rsgsim.tables.display_units import DisplayUnits, converted
from rsgsim.tables.excerpts import excerpt, settings
from rsgsim.tables.parts import measure_names, part_names
from rsgsim.tables.weights import WEIGHTS

PART_METRICS = ("throughput", "delay_mean", "loss", "tsls_mean", "regularity")
MOST_PARTS = 12  # in an excerpt


class Report:
    def __init__(self, scenario: Scenario, results: Results) -> None:
        self._scenario, self._results = scenario, results
        self._source = Source(*(getattr(results, name) for name in Source._fields))
        self.rows = converted(self._source.rows())

    @cached_property
    def changes(self) -> dict[tuple[int, str], str]:
        """The relative differences from MWS, by row and metric."""
        found = changes_from_mws(self._source)
        records = zip(found.index, found.to_dict("records"), strict=True)
        return {(row, finding["metric"]): _percent(finding) for row, finding in records}

    @cached_property
    def _tables(self) -> list[PrintedTable]:
        """Cases share a table if they have the same metrics."""
        cases: dict[tuple, list[pd.DataFrame]] = {}
        for _, rows in self.rows.groupby("case", sort=False):
            cases.setdefault(tuple(main_metrics(rows, self._subjects(rows))), []).append(rows)
        return [PrintedTable(list(metrics), pd.concat(alike)) for metrics, alike in cases.items()]

    @cached_property
    def _conclusions(self) -> list[Conclusion]:
        return conclusions(self._tables)

    def show(self, most: int | None = None) -> int:
        """With at most so many points in each table. Returns how many points were shown."""
        count, named = 0, [row for conclusion in self._conclusions for row in conclusion.rows]
        for metrics, rows in self._tables if most != 0 else []:
            shown = rows if most is None else excerpt(rows, most, named)
            title, names = identifying(rows)
            names = {key: pd.Series(cells, rows.index)[shown.index].tolist() for key, cells in names.items()}
            show(title, "bold")
            self._totals(shown, names, metrics)
            if parts := part_names(shown):
                self._parts(shown, names, parts if most is None else parts[:MOST_PARTS])
            count += len(shown)
        if count and self._conclusions:
            show(" ".join(conclusion.sentence for conclusion in self._conclusions))
        if count and self.rows[WEIGHTS].groupby(settings(self.rows)).nunique().max() > 1:
            show("The policies differ in β, so their regularities cannot be compared.", "yellow")
        return count

    def _subjects(self, rows: pd.DataFrame) -> set[str]:
        """The metrics that these cases and policies are about, which their rows alone do not tell."""
        subjects = set()
        for name, policy in set(zip(rows["case"], rows["policy"], strict=True)):
            case = self._scenario.cases[name]
            about = {
                "throughput": case.network.saturated.any(),
                "loss": case.network.bounded.any(),
                "age_mean": case.is_about_age(policy),
            }
            subjects |= {metric for metric, applies in about.items() if applies}
        return subjects

    def _totals(self, rows: pd.DataFrame, names: Columns, metrics: list[str]) -> None:
        records = rows.to_dict("records")
        values = {metric: [metric_text(row, metric) for row in records] for metric in metrics}
        changes = {metric: [self.changes.get((row, metric), "") for row in rows.index] for metric in metrics}
        if not {"loss", "loss_max"} & set(metrics):  # then, by Little's law, the delay changes as the queue does
            changes.pop("delay_mean", None)
        spare = ["slots", "status", "delay_mean", *["queue_total"] * ("age_mean" in metrics)]
        values["slots"] = [number(row["slots"], 2).replace("e+0", "e") for row in records]
        _show(rows, names, values | {"status": rows["status"].tolist()}, changes, spare)

    def _parts(self, rows: pd.DataFrame, names: Columns, parts: list[str]) -> None:
        """A line for each point and group or flow."""
        lines = [(label, part) for label in rows.index for part in parts]
        records = [_cells_of(rows.loc[label], part) for label, part in lines]
        table = pd.DataFrame(records)
        bounded = any(c.network.bounded.any() for c in self._scenario.cases.values())
        metrics = [name for name in (*PART_METRICS, *measure_names(rows)) if name in table and table[name].any()]
        metrics += ["loss"] * (bounded and "loss" not in metrics)
        metrics = [name for name in metrics if name != "regularity" or "tsls_mean" not in metrics]
        keys = {key: [cell for cell in cells for _ in parts] for key, cells in names.items()}
        keys["group" if self._results.flows is None else "flow"] = [part for _, part in lines]
        values = {metric: [metric_text(row, metric) for row in records] for metric in metrics}
        changes = {name: [self.changes.get((row, f"{part}.{name}"), "") for row, part in lines] for name in metrics}
        show("")
        statuses = table["status"].fillna("").tolist()
        _show(rows, keys, values | {"status": statuses}, without(changes, "throughput"), ["throughput", "status"])


def troubles(verdicts: Sequence[Verdict]) -> Iterator[str]:
    """A line for each cause. It quotes the point that needs the most slots, which is then enough for all."""
    for status, cause in sorted({(verdict.status, verdict.cause) for verdict in verdicts if verdict.status != "ok"}):
        alike = [verdict for verdict in verdicts if verdict.cause == cause]
        worst = max(alike, key=lambda verdict: verdict.slots_needed)
        yield f"{len(alike)} of {len(verdicts)} points {status} ({worst.note}). {worst.advice}"


def _cells_of(row: pd.Series, part: str) -> dict[str, Any]:
    return {name.removeprefix(f"{part}."): cell for name, cell in row.items() if name.startswith(f"{part}.")}


def _percent(finding: dict[str, Any]) -> str:
    percent = 100 * finding["relative"]
    if percent == 0:
        return "0%"
    is_sure = finding["verdict"] in (HIGHER, LOWER) and pd.notna(finding["relative_ci"])
    places = 0 if abs(percent) >= 9.95 else 1 if abs(percent) >= 0.095 else 2
    if -100 < percent <= -99.5:  # little is left, but not nothing
        percent, places = max(percent, -99.9), 1
    return f"{percent:+.{places}f}%" + ("" if is_sure else "?")


def _show(rows: pd.DataFrame, names: Columns, values: Columns, changes: Columns, spare: list[str]) -> None:
    """To fit, leave out the `spare` columns in turn, and then put the changes below. Only a status of ok is spare."""
    units = DisplayUnits.of(rows)
    spare = [heading_of(name, units) for name in spare if name != "status" or set(values[name]) == {"ok"}]
    values, changes = ({heading_of(name, units): cells for name, cells in one.items()} for one in (values, changes))
    beside = names | {heading: _beside(cells, changes.get(heading)) for heading, cells in values.items()}
    layouts = [beside, _below(names | values, changes)]
    show_columns([without(one, *spare[:count]) for one in layouts for count in range(len(spare) + 1)], names)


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
