"""Each row's difference from its baseline. Replications of one number share their random numbers, and are paired."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COORDINATES
from rsgsim.engine.metrics import NETWORK_METRICS
from rsgsim.errors import InputError
from rsgsim.model.kinds import Kind
from rsgsim.present.facts import BY_HAND, GROWING, POOL, PRIORITIES, WEIGHTS, is_mws, schema_of, statuses
from rsgsim.present.metrics import TOTALS
from rsgsim.present.paired.differences import HIGHER, LOWER, SAME, Finding, Side, conversion, differences
from rsgsim.present.paired.pairs import MWS, SOURCE, baselines
from rsgsim.present.pooled.notes import troubles
from rsgsim.present.presenter import Presenter, joined
from rsgsim.present.selection import described
from rsgsim.present.series import network
from rsgsim.tables.layout import alike, swept_paths

FINDINGS = ["metric", "value", "baseline", "difference", "difference_ci", "relative", "relative_ci"]
FINDINGS += ["verdict", "status", "against"]
USERS = "added by hand"
NO_BASELINE = "no baseline is otherwise alike"
AMBIGUOUS = "several rows could be the baseline; name its gamma too"
UNSTABLE = "unstable"
UNSTABLE_BASELINE = "the baseline is unstable"
NO_REPLICATIONS = "replications.csv lacks the row or its baseline; run them again"
OTHER_MEMBERS = "the row and its baseline do not pool the same instances or cases; run both on all"
FAILED = "an instance has failed"


class Comparison(NamedTuple):
    table: pd.DataFrame  # a row for each row and metric, indexed by the position of the row in the summaries
    notices: list[str]  # on the rows that are left out, and on pairs that differ in more than their scheduler


class Pairs:
    """The summary rows of some scenarios, of which any two can be compared. A row goes by its position."""

    def __init__(self, presenters: Sequence[Presenter]) -> None:
        sources = np.repeat(range(len(presenters)), [len(one["summary"]) for one in presenters])
        self.rows = joined(presenters, ["summary"])["summary"].assign(**{SOURCE: sources})
        self.shows = {one.name: one.schema.show for one in presenters}
        schema = schema_of(self.rows)
        own = [
            *TOTALS,
            "delay_mean",
            *(name for name, metric in NETWORK_METRICS.items() if metric.heading),
            "satisfied",
            *schema.measures,
        ]
        names = [*schema.show, *own, *(f"{part}.{name}" for part in schema.parts for name in own)]
        columns = [schema.column(name) for name in dict.fromkeys(names) if name in self.rows]
        self._metrics = {column.name: column for column in columns if column.is_measured}
        self._samples = [sample for one in presenters for sample in one.samples(list(self._metrics))]
        self._is_ours = ~self.rows[BY_HAND].to_numpy(bool)
        self._is_mws, self._statuses = is_mws(self.rows).to_numpy(), self.rows["status"].to_numpy()
        self._record = cache(lambda position: self.rows.iloc[position].to_dict())
        self._between = cache(self._differences)

    def _differences(self, ours: int, theirs: int) -> dict[str, Finding]:
        if self._obstacle(ours, [theirs]):
            return {}
        sides = (Side(self._record(position), self._samples[position]) for position in (ours, theirs))
        return {finding["metric"]: finding for finding in differences(list(self._metrics.values()), *sides)}

    def _obstacle(self, ours: int, candidates: list[int]) -> str | None:
        if self._statuses[ours] == "unstable":
            return UNSTABLE
        if len(candidates) != 1:
            return AMBIGUOUS if candidates else NO_BASELINE
        if self._statuses[candidates[0]] == "unstable":
            return UNSTABLE_BASELINE
        both = [ours, candidates[0]]
        if "failed" in self._statuses[both]:
            return FAILED
        if len({pool and pool.members for pool in self.rows[POOL].iloc[both]}) > 1:
            return OTHER_MEMBERS
        return None if all(len(self._samples[side].values) for side in both) else NO_REPLICATIONS

    def against(self, wanted: Mapping[str, Any]) -> Comparison:
        """Raises InputError if no row has the wanted values."""
        if not self._is_ours.any():
            raise InputError("the summary has no row that rsgsim wrote; simulate first, with rsgsim run")
        left_out = Counter((scenario, USERS) for scenario in self.rows["scenario"][~self._is_ours])
        coordinates = [*COORDINATES, *swept_paths(self.rows)]
        findings, index, unlike = [], [], []
        for position, candidates in baselines(self.rows[self._is_ours], wanted).items():
            row = self._record(position)
            if cause := self._obstacle(position, candidates):
                left_out[row["scenario"], cause] += 1
                continue
            base = self._record(candidates[0])
            unlike += [f"{row['scenario']}: {note}" for note in _unlike(row, base)]
            about = {column: row[column] for column in coordinates}
            about["status"] = "ok" if row["status"] == base["status"] == "ok" else "unsettled"
            about["against"] = _name_of(base, self._is_mws[candidates[0]], row, coordinates, wanted)
            for finding in self._between(position, candidates[0]).values():
                findings.append(about | finding)
                index.append(position)
        notices = [
            f"{scenario}: {count} {'row is' if count == 1 else 'rows are'} left out: {cause}"
            for (scenario, cause), count in left_out.items()
        ]
        notices += [*dict.fromkeys(unlike), *troubles(self.rows)]
        return Comparison(pd.DataFrame(findings, index, [*coordinates, *FINDINGS]), notices)

    @cached_property
    def _mws_of(self) -> dict[int, list[int]]:
        rows = self.rows[self._is_ours]
        return baselines(rows, MWS) if is_mws(rows).any() else {}

    def from_mws(self, position: int, metric: str) -> Finding | None:
        candidates = self._mws_of.get(position, [])
        is_fair = len(candidates) == 1 and self._can_rank([position, *candidates], metric)
        return self._between(position, candidates[0]).get(metric) if is_fair else None

    def _can_rank(self, positions: Sequence[int], metric: str) -> bool:
        return metric.rpartition(".")[2] != "regularity" or self.rows[WEIGHTS].iloc[positions].nunique() <= 1

    @cached_property
    def _networks(self) -> np.ndarray:
        return alike([self.rows], network(self.rows))[0]

    def is_best(self, position: int, metric: str) -> bool:
        """Whether a row beats the others on its network beyond chance, apart from any that are the same as it.

        An unstable rival is no obstacle. An unsettled one is, since its value may be biased.
        """
        if metric not in self._metrics or not (sign := self._metrics[metric].best):
            return False
        status, values = statuses(self.rows, metric).to_numpy(), sign * self.rows[metric].to_numpy(float)
        is_rival = (self._networks == self._networks[position]) & self._is_ours & (status != "unstable")
        rivals = np.flatnonzero(is_rival).tolist()
        is_ahead = position in rivals and (status[rivals] == "ok").all() and values[position] == values[rivals].max()
        if not (is_ahead and self._can_rank(rivals, metric)):
            return False
        verdicts = {self._between(position, rival).get(metric, {}).get("verdict") for rival in set(rivals) - {position}}
        return verdicts - {SAME} == {HIGHER if sign > 0 else LOWER}


def _unlike(row: dict[str, Any], base: dict[str, Any]) -> Iterator[str]:
    for side in (side for side in (row, base) if side[GROWING]):
        yield f"under {side['policy']} a queue is still growing, so its queue, delay and age cannot be compared"
    if row[PRIORITIES] and not base[PRIORITIES]:
        yield (
            f"the baseline {base['policy']} ignores the priorities (alpha) that {row['policy']} uses, so they make "
            "part of the difference. To compare like with like, take rsg at gamma 0 as the baseline"
        )
    if any(conversion(kind, base, row) != 1 for kind in Kind):
        yield (
            "some rows differ from their baseline in slot_ms or packet_bytes. Times, rates and queues are converted, "
            "but the regularity and the measures are in each row's own slots and packets"
        )
    elif row[WEIGHTS] != base[WEIGHTS] and pd.notna(row[WEIGHTS]):
        yield "some rows differ from their baseline in β or λ, which weigh the regularity"


def _name_of(
    base: dict[str, Any], is_mws: bool, row: dict[str, Any], coordinates: list[str], wanted: Mapping[str, Any]
) -> str:
    """The columns that were asked for, and any others in which the baseline differs from the row."""
    differing = [key for key in coordinates if described({key: row[key]}) != described({key: base[key]})]
    shown = {key: base[key] for key in coordinates if (key in wanted or key in differing) and pd.notna(base[key])}
    if "policy" in shown and is_mws:
        shown = {key: value for key, value in shown.items() if key != "gamma"} | {"policy": "mws"}
    return described(shown)
