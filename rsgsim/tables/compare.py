"""Each row's difference from its baseline. Replications of one number share their random numbers, and are paired."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rsgsim.errors import InputError
from rsgsim.tables.cells import HEADINGS
from rsgsim.tables.differences import differences
from rsgsim.tables.layout import COORDINATES, RUN_COLUMNS, alike, swept_paths
from rsgsim.tables.mws import is_mws, with_weighting
from rsgsim.tables.pairs import SOURCE, baselines, described
from rsgsim.tables.parts import measure_names, part_names, with_parts
from rsgsim.tables.sheets import MODEL
from rsgsim.tables.weights import WEIGHTS, with_weights

EVIDENCE = ("status", "loss", "loss_ci", "loss_max_ci", "loss_upper")  # of the network, and of each part
FINDINGS = ["metric", "value", "baseline", "difference", "difference_ci", "relative", "relative_ci"]
FINDINGS += ["verdict", "status", "against"]
USERS = "added by hand"
NO_BASELINE = "no baseline is otherwise alike"
AMBIGUOUS = "several rows could be the baseline; name its gamma too"
UNSTABLE = "unstable"
UNSTABLE_BASELINE = "the baseline is unstable"
NO_REPLICATIONS = "replications.csv lacks the row or its baseline; run them again"


class Source(NamedTuple):
    summary: pd.DataFrame
    links: pd.DataFrame | None
    replications: pd.DataFrame
    groups: pd.DataFrame | None = None
    flows: pd.DataFrame | None = None

    @property
    def senders(self) -> pd.DataFrame | None:
        """The table that has α, β and λ."""
        return self.links if self.flows is None else self.flows

    def rows(self) -> pd.DataFrame:
        """The summary, with all that the other tables tell of each point."""
        rows = with_parts(self.summary, self.groups, self.flows)
        return with_weights(with_weighting(rows, self.senders), self.senders)


class Comparison(NamedTuple):
    table: pd.DataFrame  # a row for each row and metric, indexed by the position of the row in the summaries
    left_out: Counter[tuple[str, str]]  # the number of rows, by scenario and cause
    unlike: list[str]  # notes on pairs that differ in more than their scheduler

    def notices(self) -> Iterator[str]:
        for (scenario, cause), count in self.left_out.items():
            yield f"{scenario}: {count} {'row is' if count == 1 else 'rows are'} left out: {cause}"
        yield from self.unlike


def compare(sources: Sequence[Source], against: Mapping[str, Any]) -> Comparison:
    """Raises InputError if no row has the values of `against`."""
    summaries = [one.rows().assign(**{SOURCE: i}) for i, one in enumerate(sources)]
    rows = pd.concat(summaries, ignore_index=True)
    prefixes, own = ["", *(f"{name}." for name in part_names(rows))], [*HEADINGS, *measure_names(rows)]
    metrics = [prefix + name for prefix in prefixes for name in own if not prefix or prefix + name in rows]
    evidence = ["slots", *(prefix + name for prefix in prefixes for name in EVIDENCE)]
    samples = [sample for source in sources for sample in _samples(source.summary, source.replications, metrics)]
    is_ours = rows["model"].str.fullmatch(MODEL, na=False)
    left_out = Counter((scenario, USERS) for scenario in rows["scenario"][~is_ours])
    rows = rows[is_ours]
    if rows.empty:
        raise InputError("the summary has no row that rsgsim wrote; simulate first, with rsgsim run")

    coordinates = [*COORDINATES, *swept_paths(rows)]
    cells = rows.reindex(columns=list(dict.fromkeys([*coordinates, *metrics, *evidence, WEIGHTS, "model"]))).assign(
        is_mws=is_mws(rows)
    )
    records, places = cells.to_dict("records"), rows.index
    findings, index, unlike = [], [], []
    alphas = {key for source in sources for key in _with_priorities(source.senders)}
    for position, candidates in baselines(rows, against).items():
        row, place = records[position], places[position]
        if cause := _obstacle(row, [records[other] for other in candidates]):
            left_out[row["scenario"], cause] += 1
            continue
        base, ours, theirs = records[candidates[0]], samples[place], samples[places[candidates[0]]]
        if ours is None or theirs is None:
            left_out[row["scenario"], NO_REPLICATIONS] += 1
            continue
        unlike += [_ignored_priority(row, base, alphas), _other_weights(row, base)]
        about = {column: row[column] for column in coordinates} | _about_pair(row, base, coordinates, against)
        for finding in differences(metrics, row, base, ours, theirs):
            findings.append(about | finding)
            index.append(place)
    table = pd.DataFrame(findings, index, [*coordinates, *FINDINGS])
    return Comparison(table, left_out, list(dict.fromkeys(filter(None, unlike))))


def _samples(summary: pd.DataFrame, replications: pd.DataFrame, metrics: list[str]) -> list[np.ndarray | None]:
    """For each summary row, its estimates as [replication, metric], or None if any is missing or from another run."""
    keys = [*COORDINATES, *(path for path in swept_paths(summary) if path in replications), *RUN_COLUMNS, "model"]
    replications = replications.sort_values("replication", kind="stable")
    points, owners = alike([summary.reindex(columns=keys), replications], keys)
    positions = pd.Series(owners).groupby(owners).indices
    numbers = replications["replication"].to_numpy()
    estimates = replications.reindex(columns=metrics).to_numpy(float)
    samples = []
    for point, count in zip(points, summary.reindex(columns=["replications"])["replications"].fillna(0), strict=True):
        own = positions.get(point, [])
        is_whole = 0 < len(own) == count and np.array_equal(numbers[own], np.arange(count) + 1)
        samples.append(estimates[own] if is_whole else None)
    return samples


def _with_priorities(links: pd.DataFrame | None) -> list[tuple[str, str]]:
    """The models and policies whose α differs between links."""
    if links is None or "alpha" not in links:
        return []
    counts = links.groupby(["model", "policy"])["alpha"].nunique()
    return list(counts.index[counts > 1])


def _ignored_priority(row: dict[str, Any], base: dict[str, Any], weighted: set[tuple[str, str]]) -> str | None:
    if (row["model"], row["policy"]) not in weighted or (base["model"], base["policy"]) in weighted:
        return None
    return (
        f"{row['scenario']}: the baseline {base['policy']} ignores the priorities (alpha) that {row['policy']} uses, "
        "so they make part of the difference. To compare like with like, take rsg at gamma 0 as the baseline"
    )


def _other_weights(row: dict[str, Any], base: dict[str, Any]) -> str | None:
    if row[WEIGHTS] == base[WEIGHTS]:
        return None
    return f"{row['scenario']}: some rows differ from their baseline in β or λ, which weigh the regularity"


def _obstacle(row: dict[str, Any], candidates: list[dict[str, Any]]) -> str | None:
    if row["status"] == "unstable":
        return UNSTABLE
    if len(candidates) != 1:
        return AMBIGUOUS if candidates else NO_BASELINE
    return UNSTABLE_BASELINE if candidates[0]["status"] == "unstable" else None


def _about_pair(
    row: dict[str, Any], base: dict[str, Any], coordinates: list[str], against: Mapping[str, Any]
) -> dict[str, str]:
    """The pair's status, and the columns in which the baseline differs from the row."""
    shown = {key: base[key] for key in coordinates if key in against or _differ(row[key], base[key])}
    if "policy" in shown and base["is_mws"]:
        shown = {key: value for key, value in shown.items() if key != "gamma"} | {"policy": "mws"}
    status = "ok" if row["status"] == base["status"] == "ok" else "unsettled"
    return {"status": status, "against": described({key: cell for key, cell in shown.items() if pd.notna(cell)})}


def _differ(ours: Any, theirs: Any) -> bool:
    return described({"": ours}) != described({"": theirs})
