"""A finished run becomes a row of the summary, and the rows of its links, groups and flows."""

from typing import Any

import numpy as np

from rsgsim.errors import first_few
from rsgsim.estimation.evidence import Evidence, share_of_one_deviation
from rsgsim.estimation.link_status import link_statuses
from rsgsim.estimation.run_state import RunState
from rsgsim.estimation.sample import DEVIATIONS, Estimated, Sample
from rsgsim.estimation.satisfaction import Satisfaction
from rsgsim.estimation.statistics import half_width
from rsgsim.estimation.sums import Batches
from rsgsim.estimation.verdict import GROWING, STATUSES, no_interval
from rsgsim.scenario.points import Point

# With flows, packets' waits and losses belong to them, and a link has only these metrics and the measures.
OF_A_CARRIER = {"throughput", "unused_service", "queue_mean", "queue_std", "tsls_mean", "service_frequency"}
OF_A_CARRIER |= {"interservice_mean", "interservice_var", "interservice_norm"}
OF_FLOWS_ONLY = ("hops_mean", "hops_mean_ci")

Table = dict[str, Any]  # by column


class Measurement:
    """The estimates of one finished point. `parts` has a row for each group or flow, by its name."""

    @np.errstate(divide="ignore", invalid="ignore")
    def __init__(self, point: Point, state: RunState) -> None:
        assert state.verdict
        self.point, self.verdict, batches = point, state.verdict, Batches(point, state)
        self._growth = state.pilot.growth
        self.is_penalised = any(snapshot.get("penalised", np.zeros(1)).any() for snapshot in state.snapshots)
        sample = Sample(batches, Evidence(batches), state, self.verdict.uses_controls)
        status, notes = link_statuses(sample, state)
        if self.verdict.cause == GROWING:
            sample.withhold_means(status != "ok")
        totals, each = sample.columns(""), _of_each_row(sample)

        self.row: Table = {"slots": state.recording.slots, "warmup": state.recording.start}
        self.row |= {"replications": point.run.replications, "seed": point.run.seed, "status": self.verdict.status}
        self.row |= _of_a_part(sample, "", totals)
        self.note = self.verdict.note or _note_on(totals | (each if point.run.tails else {}))

        rows = self.rows = self._rows(sample, each, status, notes)
        satisfaction = Satisfaction(point, rows)
        self.row |= satisfaction.cells("")
        self.links = self._links(rows)
        self.parts = {name: self._part(sample, name, rows) for name in point.parts if name}
        for name in () if point.network.has_flows else self.parts:
            self.parts[name] |= satisfaction.cells(name)
        self.replications = sample.replications("")
        for name in self.parts:
            self.replications |= {
                f"{name}.{metric}": values for metric, values in sample.replications(name, headed=True).items()
            }
        self.tails = sample.distributions.curves(sample.without_mean) if point.run.tails else {}
        self.timeline = _timeline(sample, state) if point.run.is_transient else None

        self.too_short = satisfaction.too_short(batches)
        self.warning = ""
        never = np.flatnonzero((rows["service_frequency"] == 0) & point.network.sources & ~point.network.never_on)
        if len(never) and not (point.run.is_transient or state.unstable):
            names = first_few(map(point.network.row_name, never.tolist()), most=8)
            self.warning = f"{point}: {names} never got service, so the inter-service cells are empty"

    def _rows(self, sample: Sample, each: dict[str, Estimated], status: np.ndarray, notes: np.ndarray) -> Table:
        """Of the flows, if any, and then of the links."""
        network, policy = self.point.network, self.point.policy
        rows = {"arrival_rate": np.where(network.saturated | ~network.sources, np.nan, network.rates)}
        rows |= _cells(sample, None, each)
        rows |= {"alpha": network.by_row(policy.alpha, np.nan), "beta": network.by_row(policy.beta, np.nan)}
        rows["status"], rows["status_note"] = status, _with_lacking_intervals(status, notes, each)
        if self.point.run.tails:
            rows["interservice_max"] = sample.distributions.longest_gap()
        return rows

    def _links(self, rows: Table) -> Table:
        network, links = self.point.network, self.point.network.links
        table = {"link": np.arange(links) + 1}
        table |= {name: column[network.link_rows] for name, column in rows.items() if name not in OF_FLOWS_ONLY}
        if labels := network.topology.labels:
            table["label"] = np.array([*labels, *[""] * (links - len(labels))], object)
        part_of = {row: name for name, members in self.point.groups for row in members}
        groups = np.array([part_of.get(row, "") for row in range(network.rows)], object)[network.link_rows]
        if any(groups):
            table["group"] = groups
        return table

    def _part(self, sample: Sample, name: str, rows: Table) -> Table:
        members, columns = np.flatnonzero(self.point.parts[name]), sample.columns(name)
        totals = _of_a_part(sample, name, columns)
        if self.point.network.has_flows:  # one row, whose own metrics come first
            own = {column: values[members[0]] for column, values in rows.items()}
            return own | {key: totals[key] for key in ("queue_total", "queue_total_ci", "regularity", "regularity_ci")}
        worst = max(members, key=lambda link: STATUSES.index(rows["status"][link]))
        is_plain = rows["status"][worst] == "ok" and not self.point.run.is_transient
        note = _note_on(columns) if is_plain else rows["status_note"][worst]
        if self.verdict.cause == GROWING and (pace := self._growth[members].sum()):
            note = self.verdict.with_pace(pace).note
        return {"links": len(members)} | totals | {"status": rows["status"][worst], "status_note": note or None}

    def cell(self, metric: str) -> Any:
        """A cell of the summary or, as in `video.loss`, of a part."""
        part, _, name = metric.rpartition(".")
        return (self.parts[part] if part else self.row).get(name, np.nan)


def _of_each_row(sample: Sample) -> dict[str, Estimated]:
    columns, own = sample.columns(None), dict(sample.point.policy.measures)
    for name in set(columns) - {*OF_A_CARRIER, *own}:
        columns[name] = Estimated._make(np.where(sample.point.network.sources, part, np.nan) for part in columns[name])
    never_on = sample.point.network.never_on  # where T only counts the slots of the run
    return columns | {"tsls_mean": Estimated._make(np.where(never_on, np.nan, part) for part in columns["tsls_mean"])}


def _of_a_part(sample: Sample, part: str, columns: dict[str, Estimated]) -> Table:
    network, members = sample.point.network, sample.point.parts[part]
    row: Table = {"arrival_rate": np.nan if network.saturated[members].all() else network.rates[members].sum()}
    row |= {name: float(value) for name, value in _cells(sample, part, columns).items()}
    worst = network.traffic_name(int(sample.lossiest(part).argmax()))
    return row | {f"loss_max_{network.traffic_noun}": worst if row["loss_max"] > 0 else None}


def _note_on(columns: dict[str, Estimated]) -> str:
    return no_interval(sorted(name for name in columns if _lacks_interval(columns[name]).any()))


def _timeline(sample: Sample, state: RunState) -> Table:
    batches, slots = sample.batches, np.array(state.recording.edges)
    totals = batches.total_queue(batches.Q + batches.centre)[..., 0].T  # [lane, edge]
    is_too_rare = sample.has_random_horizon & (slots > 0) & (DEVIATIONS * share_of_one_deviation(totals) > 1)
    half = np.where(is_too_rare, np.nan, half_width(totals))
    return {"slot": slots, "queue_total": totals.mean(axis=0), "queue_total_ci": half}


def _cells(sample: Sample, part: str | None, columns: dict[str, Estimated]) -> dict[str, np.ndarray]:
    cells: dict[str, np.ndarray] = {}
    for name, column in columns.items():
        cells |= {name: column.value, f"{name}_ci": column.half_width}
    losses = {name: metric for name, metric in sample.metrics(part).items() if metric.upper}
    return cells | {metric.upper: sample.upper_limit(metric, part, columns[name]) for name, metric in losses.items()}


def _lacks_interval(column: Estimated) -> np.ndarray:
    return (column.shortage > 1) & ~np.isnan(column.value)


def _with_lacking_intervals(status: np.ndarray, notes: np.ndarray, columns: dict[str, Estimated]) -> np.ndarray:
    """The rows' notes. One that is `ok` names the metrics that have no interval."""
    lacking = {name: _lacks_interval(column) for name, column in columns.items()}
    for row in np.flatnonzero((status == "ok") & np.any(list(lacking.values()), axis=0)):
        notes[row] = notes[row] or no_interval([name for name in lacking if lacking[name][row]])
    return np.array([note or None for note in notes], object)
