"""One scenario's results as a few tables, for the terminal and for a notebook."""

from collections.abc import Iterator
from functools import cached_property

import pandas as pd

from rsgsim.present import names
from rsgsim.present.cells import cells_of, notes_on, with_horizon
from rsgsim.present.excerpts import excerpt
from rsgsim.present.facts import POLICY_NAME, PRIORITIES, WEIGHTS, is_mws, schema_of
from rsgsim.present.markup import TextTable
from rsgsim.present.metrics import chosen
from rsgsim.present.paired.compare import Finding, Pairs
from rsgsim.present.paired.differences import HIGHER, LOWER
from rsgsim.present.pooled.notes import notes_on_rows
from rsgsim.present.presenter import PARTS, Presenter
from rsgsim.present.series import coordinates, groups, owners, setting
from rsgsim.present.units import converted
from rsgsim.scenario.case import UNIT_KEYS

FEW_ROWS = 3  # cases with at most this many rows share one table
MOST_PARTS = 12  # groups or flows, unless all rows are asked for
BEST = "★"
BEST_NOTE = f"{BEST} the best on its network, beyond chance"
CHANGE_NOTE = "% the change from MWS, with ? if it may be chance or has no interval"


class Overview:
    def __init__(self, presenter: Presenter, most: int | None = None) -> None:
        """Of more than `most` points, it has an excerpt."""
        self._presenter, self._most_parts = presenter, most and MOST_PARTS
        self._pairs = Pairs([presenter])
        self.points = presenter["summary"]
        self.shown = self.points if most is None else excerpt(self.points, most)
        self.is_whole = len(self.shown) == len(self.points) and (not most or len(presenter.schema.parts) <= MOST_PARTS)

    @cached_property
    def tables(self) -> list[TextTable]:
        """Cases share a table only if they have the same metrics."""
        by_metrics: dict[tuple[str, ...], list[pd.DataFrame]] = {}
        for case in groups(self.points, ["case"]):
            by_metrics.setdefault(tuple(chosen(case)), []).append(case[case.index.isin(self.shown.index)])
        tables = []
        for metrics, cases in by_metrics.items():
            for rows in by_case(pd.concat(cases)):
                tables += [self._table(rows, list(metrics), rows.index), *self._of_the_parts(rows)]
        return tables

    @property
    def notes(self) -> list[str]:
        """What the marks in the tables mean."""
        notes = ["± the half-width of the 95% interval", *(note for table in self.tables for note in table.notes)]
        notes += notes_on_rows(self.points, chosen(self.points))
        if any(heading.endswith("regularity") for table in self.tables for heading, _ in table.columns):
            notes.append("lower regularity is better")
        differs = self.points.groupby(setting(self.points), dropna=False)[[WEIGHTS, PRIORITIES]].nunique().max() > 1
        if differs[WEIGHTS]:
            notes.append("the policies differ in β, so their regularities cannot be compared")
        if differs[PRIORITIES] and CHANGE_NOTE in notes:
            notes.append("MWS ignores the priorities (alpha), so they make part of the changes")
        return list(dict.fromkeys(notes))

    def _of_the_parts(self, points: pd.DataFrame) -> Iterator[TextTable]:
        """Where the user has named the metrics of some group or flow, those are all that is wanted."""
        schema = self._presenter.schema
        for table, key in PARTS.items():
            rows = self._presenter[table]
            if len(rows) and not any(schema.column(name).part for name in schema.show):
                rows = rows[(owners(rows, points) >= 0) & rows[key].isin(rows[key].unique()[: self._most_parts])]
                if len(rows):
                    yield self._table(rows, chosen(rows), points.index[owners(rows, points)], key)

    def _table(self, rows: pd.DataFrame, metrics: list[str], points: pd.Index, part_key: str = "") -> TextTable:
        """`points` has each row's place in the summary."""
        rows = converted(rows)
        title, columns = identifying(rows, part_key)
        keys, notes = len(columns), []
        prefixes = [f"{part}." for part in rows[part_key]] if part_key else [""] * len(rows)
        for metric in metrics:
            cells, subjects = cells_of(rows, metric), [prefix + metric for prefix in prefixes]
            marks = [f"{BEST} " * self._pairs.is_best(*pair) for pair in zip(points, subjects, strict=True)]
            changes = [_percent(self._pairs.from_mws(*pair)) for pair in zip(points, subjects, strict=True)]
            if metric == "delay_mean" and _changes_as_the_queue(rows, metrics):
                changes = [""] * len(rows)
            width = max(map(len, changes))
            texts = [
                mark + one.text + f" {change:>{width}}" * bool(width)
                for mark, one, change in zip(marks, cells, changes, strict=True)
            ]
            columns.append((names.heading(metric, rows), texts))
            notes += [*notes_on(cells), *[BEST_NOTE] * any(marks), *[CHANGE_NOTE] * any(changes)]
        return TextTable(columns, keys, with_horizon(f"{title}, by {part_key}" if part_key else title, rows), notes)


def by_case(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Split the rows into those of each printed table. The index tells the points apart."""
    points = rows[~rows.index.duplicated()]["case"].value_counts()
    is_small = rows["case"].map(points) <= FEW_ROWS
    if is_small.any():
        yield rows[is_small]
    yield from groups(rows[~is_small], ["case"])


def identifying(rows: pd.DataFrame, always: str = "") -> tuple[str, list[tuple[str, list[str]]]]:
    """A title with what the rows share, and the columns that tell them apart."""
    keys = sorted(coordinates(rows), key=lambda key: key not in ("scenario", "case", "policy"))
    cells = names.key_columns(names.with_one_mws(rows), keys)
    if rows["policy"].nunique() == 1 and rows["gamma"].nunique() > 1:  # then the title names the policy
        gammas = zip(names.key_columns(rows, ["gamma"])["gamma"], is_mws(rows), strict=True)
        cells["policy"] = rows[POLICY_NAME].tolist()
        cells = {"gamma": [f"{text} (MWS)" if mws else text for text, mws in gammas]} | cells
    words, columns = [], []
    for key, texts in cells.items():
        if len(set(texts)) > 1 or key == always:
            columns.append((names.heading(key, rows), texts))
        elif key not in UNIT_KEYS and (key, texts[0]) != ("case", "default"):
            words.append(names.phrase(names.heading(key, rows), texts[0], rows[key].iloc[0]))
    columns.sort(key=lambda column: column[0] != "case")
    return ", ".join(filter(None, words)), columns


def _changes_as_the_queue(rows: pd.DataFrame, metrics: list[str]) -> bool:
    """By Little's law the delay does, unless packets are lost. Its change would then be printed twice."""
    is_lossy = "loss" in rows and (rows["loss"] > 0).any()
    return "queue_total" in metrics and not is_lossy and not schema_of(rows).show


def _percent(finding: Finding | None) -> str:
    if finding is None or pd.isna(finding["relative"]):
        return ""
    percent = 100 * finding["relative"]
    if abs(percent) < 0.005:
        return "~0%" if percent else "0%"
    is_sure = finding["verdict"] in (HIGHER, LOWER) and pd.notna(finding["relative_ci"])
    places = 0 if abs(percent) >= 9.95 else 1 if abs(percent) >= 0.095 else 2
    if -100 < percent <= -99.5:  # little is left, but not nothing
        percent, places = max(percent, -99.9), 1
    return f"{percent:+.{places}f}%" + ("" if is_sure else "?")
