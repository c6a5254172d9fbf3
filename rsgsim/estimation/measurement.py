"""A finished run becomes a row of the summary table, and a row of the links table for each link."""

import logging
from typing import Any

import numpy as np

from rsgsim.estimation.evidence import Evidence
from rsgsim.estimation.needs import slots_for_input
from rsgsim.estimation.run_state import RunState
from rsgsim.estimation.sample import OWN_TOLERANCE, Column, Sample
from rsgsim.estimation.sums import Batches
from rsgsim.estimation.verdict import DRIFTING, GROWING, OVERLOADED, STARVED, TOO_SHORT, no_interval
from rsgsim.scenario.points import Point
from rsgsim.theory import bounds

log = logging.getLogger("rsgsim")

OF_SOME_LINKS = (OVERLOADED, GROWING, STARVED, TOO_SHORT)  # causes that may leave other links ok


class Measurement:
    """The estimates of one finished point."""

    @np.errstate(divide="ignore", invalid="ignore")
    def __init__(self, point: Point, state: RunState) -> None:
        assert state.verdict
        self.point, self.verdict, batches = point, state.verdict, Batches(point, state)
        sample = Sample(batches, Evidence(batches), state, self.verdict.uses_controls)
        network, totals, each = point.network, sample.columns(""), sample.columns(None)

        self.row: dict[str, Any] = {"slots": state.recording.slots, "warmup": state.recording.start}
        self.row |= {"replications": point.run.replications, "seed": point.run.seed, "status": self.verdict.status}
        self.row["arrival_rate"] = np.nan if network.saturated.all() else network.rates.sum()
        self.row |= {name: float(value) for name, value in _cells(sample, "", totals).items()}
        self.row["loss_max_link"] = sample.lossiest("").argmax() + 1 if self.row["loss_max"] > 0 else np.nan
        self.replications = sample.replications("")

        self.links = {
            "link": np.arange(network.links) + 1,
            "arrival_rate": np.where(network.saturated, np.nan, network.rates),
        }
        self.links |= _cells(sample, None, each) | {
            "alpha": np.array(point.policy.alpha),
            "beta": np.array(point.policy.beta),
        }
        if labels := network.topology.labels:
            self.links["label"] = np.array([*labels, *[""] * (network.links - len(labels))], object)
        self.links["status"], self.links["status_note"] = _link_statuses(sample, state, each)
        self.tails = None
        if point.run.tails:
            self.links["interservice_max"], self.tails = (
                sample.distributions.longest_gap(),
                sample.distributions.curves(),
            )

        lacking = {name for columns in (totals, each) for name in columns if _lacks_interval(columns[name]).any()}
        self.lacking_intervals = sorted(lacking) if self.verdict.status == "ok" else []
        noted = [name for name in self.lacking_intervals if point.run.tails or name in totals]
        self.note = self.verdict.note or no_interval(noted)
        if len(starved := np.flatnonzero(self.links["service_frequency"] == 0)):
            names = ", ".join(str(link + 1) for link in starved[:8]) + (", ..." if len(starved) > 8 else "")
            log.warning(f"{point}: link {names} was never served, so its inter-service cells are empty")

    def summary_row(self) -> dict[str, Any]:
        point, network, policy = self.point, self.point.network, self.point.policy
        has_bounds = point.run.bounds and self.row["status"] != "unstable"  # none speaks of an unstable point
        load = point.load if has_bounds else None
        return (
            point.coordinates
            | self.row
            | {
                "regularity_lower": bounds.regularity_lower(network, load, policy.beta),
                "regularity_lower_refined": bounds.regularity_lower_refined(network, load, policy.beta),
                "regularity_upper": bounds.regularity_upper(network, load, policy, self.links["service_frequency"]),
                "queue_upper": bounds.queue_upper(network, load, policy),
                "links": network.links,
                "load_basis": point.load and point.load.basis,
                "status_note": self.note or None,
                "solver": policy.solver if policy.uses_solver else None,
                "model": point.model,
            }
        )


def _cells(sample: Sample, part: str | None, columns: dict[str, Column]) -> dict[str, np.ndarray]:
    cells: dict[str, np.ndarray] = {}
    for name, column in columns.items():
        cells |= {name: column.value, f"{name}_ci": column.half_width}
    return cells | {"loss_upper": sample.loss_upper(part, columns["loss"])}


def _lacks_interval(column: Column) -> np.ndarray:
    return (column.shortage > 1) & ~np.isnan(column.value)


def _link_statuses(sample: Sample, state: RunState, columns: dict[str, Column]) -> tuple[np.ndarray, np.ndarray]:
    """Each link's status and note. A link is `ok` in a row that is not, only if it passes the strict tests itself."""
    assert state.verdict
    point, verdict, evidence, links = sample.point, state.verdict, sample.evidence, sample.point.network.links
    status, notes = np.full(links, verdict.status, object), np.full(links, verdict.note, object)
    if verdict.cause in OF_SOME_LINKS and state.recording.slots >= slots_for_input(point):
        judged = np.ones(links, bool)
    else:
        judged = ~evidence.counted[:links] & (verdict.status == "ok")
    if verdict.status == "unstable":
        status[~sample.unstable], notes[~sample.unstable] = "unsettled", TOO_SHORT
    if (judged := judged & ~sample.unstable).any():
        own, by_pilot = (evidence.slots_needed(one) for one in (evidence.slots_per_event, state.pilot.slots_per_event))
        tolerance = OWN_TOLERANCE if by_pilot else 1
        needed = np.max([*(slots / tolerance for slots in own.values()), *by_pilot.values()], axis=0)[:links]
        drifting = np.any(list(evidence.unsettled.values()), axis=0)[:links]
        causes = np.where(needed > sample.batches.slots.sum(), TOO_SHORT, np.where(drifting, DRIFTING, ""))
        status[judged], notes[judged] = np.where(causes == "", "ok", "unsettled")[judged], causes[judged]
    lacking = {name: _lacks_interval(column) for name, column in columns.items()}
    for link in np.flatnonzero((status == "ok") & np.any(list(lacking.values()), axis=0)):
        notes[link] = no_interval([name for name in lacking if lacking[name][link]])
    return status, np.where(notes == "", None, notes)  # type: ignore[call-overload]
