"""Stored tables, with all that the terminal, `compare`, `table` and the figures need to know of each row."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COORDINATES, RUN_COLUMNS
from rsgsim.engine.metrics import NETWORK_METRICS
from rsgsim.estimation import verdict
from rsgsim.present import facts
from rsgsim.present.answers import answer_rows
from rsgsim.present.facts import FROM_MWS, OF_A_POINT, POLICY_NAME, PRIORITIES, SCHEMA, schema_of
from rsgsim.present.names import policy_names
from rsgsim.present.series import owners
from rsgsim.tables.layout import alike, is_text, swept_paths
from rsgsim.tables.schema import OF_THE_URGENCY, Schema
from rsgsim.tables.sheets import MODEL
from rsgsim.tables.stored import Stored

PARTS = {"groups": "group", "flows": "flow"}  # each table, and its column of names
RSG_AND_VARIANTS = ("rsg", "rsg-backlogged", "rsg-quadratic")
OF_ALL = {"flows": "flows of all", "links": "links of all"}  # these keep the rows of every member of a pool


class Samples(NamedTuple):
    """A summary row's estimates, as [replication, metric]. They are empty if any is missing, or of another run."""

    values: np.ndarray
    shared_noise: np.ndarray = np.zeros(0)  # of a pool whose members drew the same numbers: their mean in each


class Presenter:
    """`presenter[table]` gives the rows with their facts, in slots and packets. A table that it lacks has no rows."""

    def __init__(self, stored: Stored, show: Sequence[str] = ()) -> None:
        """`show` takes the place of the scenario's own."""
        self.stored, self._show = stored, tuple(show)
        named = (table["scenario"].iloc[0] for table in stored.tables.values() if len(table))
        self.name: str = next(named, stored.folder.name)
        self.unpooled: Sequence[Presenter] = ()  # the presenters whose rows this one pools
        self._tables: dict[str, pd.DataFrame] = {}

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self._tables:
            self._tables[table] = self._table(table)
        return self._tables[table]

    @property
    def apart(self) -> "Sequence[Presenter]":
        """The presenters that have these rows before they are pooled. Without pooling, that is this one."""
        return self.unpooled or [self]

    def _table(self, name: str) -> pd.DataFrame:
        if name in OF_ALL.values():
            return self[name.removesuffix(" of all")]
        return self._with_parts() if name == "summary" else self._with_facts(name)

    def _raw(self, table: str) -> pd.DataFrame:
        return self.stored.tables.get(table, pd.DataFrame())

    @cached_property
    def schema(self) -> Schema:
        """Tables may have come without their scenario. A column with an interval is then a measure, or a metric."""
        summary = self._raw("summary")
        declared = self.stored.schema.among(summary.columns)
        estimated = [name for name in summary if f"{name}_ci" in summary and not is_text(summary[name])]
        measures = [name for name in estimated if name in declared.measures or not declared.is_ours(name)]
        parts = [name for table, key in PARTS.items() for name in self._raw(table).get(key, ())]
        if summary.empty:  # as beside the answers of `tune`
            measures, parts = [*declared.measures], [*declared.parts]
        return replace(
            declared, measures=tuple(measures), parts=tuple(dict.fromkeys(parts)), show=self._show or declared.show
        )

    @cached_property
    def _senders(self) -> pd.DataFrame:
        """The flows, and the links that have traffic of their own: the rows with α, β and λ."""
        links = self._raw("links")
        tables = [links.dropna(subset="beta") if "beta" in links else links, self._raw("flows")]
        senders = pd.concat([table for table in tables if len(table)] or [self._raw("summary")[:0]], ignore_index=True)
        return senders.reindex(columns=senders.columns.union(["alpha", "beta", "arrival_rate"], sort=False))

    @cached_property
    def _points(self) -> pd.DataFrame:
        """The summary with its facts."""
        summary = self._raw("summary")
        senders, first_of_its_point = self._senders, owners(summary, summary)
        weights = senders["beta"] * senders["arrival_rate"].fillna(1)  # a saturated link counts as 1
        senders = senders.assign(weight=weights, rateless=senders["arrival_rate"].isna())
        by_point = senders.groupby(owners(senders, summary))

        def of_each_row(values: pd.Series) -> pd.Series:
            return values.reindex(first_of_its_point).set_axis(summary.index)

        notes = summary.get("status_note", summary["status"]).astype(str)
        known = {
            facts.HORIZON: notes.str.startswith(verdict.TRANSIENT, na=False),
            facts.GROWING: notes.str.startswith(verdict.GROWING, na=False),
            facts.BY_HAND: "model" in summary and ~summary["model"].str.fullmatch(MODEL, na=False),
            facts.POOL: False,
            POLICY_NAME: policy_names(summary),
            facts.SATURATED: of_each_row(by_point["rateless"].sum()) > 0,
            PRIORITIES: of_each_row(by_point["alpha"].nunique()) > 1,
            facts.WEIGHTS: of_each_row(by_point["weight"].agg(_as_a_text)),
        }
        points = summary.assign(**known)
        return points.assign(**{FROM_MWS: self._starts_from_mws(points, of_each_row(by_point["alpha"].max()))})

    def _starts_from_mws(self, points: pd.DataFrame, alpha: pd.Series) -> pd.Series:
        """Whether a policy decides at γ = 0 as MWS does in the same case."""
        schema, cases, policies = self.schema, points["case"], points["policy"]
        is_unlike = pd.Series(False, points.index)
        for case, policy in schema.unlike_mws:
            is_unlike |= (cases == case) & ((policies == policy) | (policy == "mws"))
        is_unlike |= points["policy.bias"] > 0 if "policy.bias" in points else cases.isin(schema.biased_cases)
        for section, name, key, *_ in (path.split(".") for path in swept_paths(points) if path.count(".") > 1):
            if section == "policies" and key not in OF_THE_URGENCY:
                is_unlike |= (policies == name) | (name == "mws")
        is_unlike |= (points.get("solver") == "csma") & (alpha != 1)  # there the weights' scale matters
        return policies.isin(RSG_AND_VARIANTS) & ~points[PRIORITIES] & ~is_unlike

    def _with_facts(self, table: str) -> pd.DataFrame:
        """A row without a status of its own gets that of its point."""
        rows = self._raw(table)
        if rows.empty:
            return rows
        if table == "tuned":
            return answer_rows(rows, replace(self.schema, table=table).among(rows.columns))
        if table in ("trace", "optimum"):  # which have no points of the summary, and do not tell α
            known = dict.fromkeys(OF_A_POINT, False) | {SCHEMA: Schema(table), POLICY_NAME: policy_names(rows)}
            return rows.assign(**known)
        if self._raw("summary").empty:
            return rows[:0]
        places = owners(rows, self._points)
        rows = rows[places >= 0]
        points = self._points.iloc[places[places >= 0]].set_axis(rows.index)
        status = rows.get("status", points["status"])
        rows = rows.assign(status=status.where(status.isin(verdict.STATUSES), points["status"]), **points[OF_A_POINT])
        rows = self._with_worst_limits(rows, ["group"]) if table == "groups" else rows
        return rows.assign(**{SCHEMA: replace(self.schema, table=table)})

    def _with_worst_limits(self, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        """The worst link's loss is at most the greatest of the links' upper limits."""
        senders, limits = self._senders, {}
        for name, metric in NETWORK_METRICS.items():
            if metric.worst_of and {upper := NETWORK_METRICS[metric.worst_of].upper, *keys} <= {*senders}:
                greatest = senders[upper].groupby(owners(senders, rows, keys)).max()
                limits[f"{name}_upper"] = greatest.reindex(range(len(rows))).to_numpy()
        return rows.assign(**limits)

    def _with_parts(self) -> pd.DataFrame:
        """With the columns of each group and flow, named as in `video.loss`."""
        if self._raw("summary").empty:
            return self._raw("summary")
        wide = [self._with_worst_limits(self._points, []).assign(**{SCHEMA: self.schema})]
        about = [*COORDINATES, *swept_paths(self._points), *OF_A_POINT, SCHEMA, "model", *PARTS.values()]
        for table, key in PARTS.items():
            if len(rows := self[table]):
                places, first_of_its_point = owners(rows, self._points), owners(self._points, self._points)
                cells = rows.drop(columns=about, errors="ignore").set_axis(places)
                for name, own in cells.groupby(rows[key].to_numpy(), sort=False):
                    own = own[~own.index.duplicated()].reindex(first_of_its_point)
                    wide.append(own.add_prefix(f"{name}.").set_axis(self._points.index))
        joined = pd.concat(wide, axis=1).copy()  # a copy is in one piece, and so quicker
        for name in joined.columns[joined.columns.duplicated()].unique():  # a group in one case, and a flow in another
            first, second = (column for _, column in joined.pop(name).items())
            joined[name] = first.combine_first(second)
        return joined

    def samples(self, metrics: list[str]) -> list[Samples]:
        """For each row of the summary."""
        summary, replications = self["summary"], self.stored.tables.get("replications")
        if replications is None:
            return [Samples(np.zeros(0))] * len(summary)
        keys = [*COORDINATES, *(path for path in swept_paths(summary) if path in replications), *RUN_COLUMNS, "model"]
        replications = replications.sort_values("replication", kind="stable")
        points, of_replications = alike([summary.reindex(columns=keys), replications], keys)
        positions = pd.Series(of_replications).groupby(of_replications).indices
        numbers = replications["replication"].to_numpy()
        estimates = replications.reindex(columns=metrics).to_numpy(float)
        counts = summary.reindex(columns=["replications"])["replications"].fillna(0)
        found = [positions.get(point, []) for point in points]
        return [
            Samples(estimates[own if np.array_equal(numbers[own], np.arange(count) + 1) else []])
            for own, count in zip(found, counts, strict=True)
        ]


def _as_a_text(weights: pd.Series) -> str:
    return " ".join(f"{weight:.6g}" for weight in weights.sort_values())


def joined(presenters: Sequence[Presenter], tables: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Each of these tables that has rows, with the rows of all scenarios. They share one schema."""
    schemas = [one.schema for one in presenters]
    shared = {
        field: tuple(dict.fromkeys(name for schema in schemas for name in getattr(schema, field)))
        for field in ("measures", "parts", "show", "parameters")
    }
    if_any = ("is_about_age", "has_frames", "has_instances", "has_satisfied", "is_pooled")
    flags = {field: any(getattr(schema, field) for schema in schemas) for field in if_any}
    flags["shows_more"] = not all(schema.show for schema in schemas)
    schema = Schema(**flags, **shared)  # type: ignore[arg-type]
    found = {name: [one[name] for one in presenters if len(one[name])] for name in tables}
    return {
        name: pd.concat(parts, ignore_index=True).assign(**{SCHEMA: replace(schema, table=schema_of(parts[0]).table)})
        for name, parts in found.items()
        if parts
    }
