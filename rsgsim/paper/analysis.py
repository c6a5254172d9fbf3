"""The paper's lemmas and propositions, on every stable row of every scenario."""

from functools import partial

import numpy as np
import pandas as pd

from rsgsim.columns.registry import COORDINATES
from rsgsim.paper.claims import Claim, Finding, Tables, claim, high, low, pick, shown, some
from rsgsim.tables.layout import swept_paths

CLAIMS: list[Claim] = []
add = partial(claim, CLAIMS)

ENDS = 1e-3  # the two sides of an identity differ by the gaps that the run's ends cut
IDENTITY = "an identity of T, which checks the tallies: the two sides agree within 0.1%"


def _stable(tables: Tables) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stable rows of both tables. A link's `point` is the index of its summary row."""
    summary = pd.concat([results.summary for results in tables.values()], ignore_index=True)
    summary = some(summary[summary["status"] != "unstable"])
    keys = COORDINATES + swept_paths(summary)
    links = pd.concat([results.links for results in tables.values()])
    return summary, some(links.merge(summary[keys].reset_index(names="point")))


def _agree(left: pd.Series, right: pd.Series, what: str) -> Finding:
    error = (np.abs(left - right) / np.maximum(left, right).clip(lower=1e-9)).to_numpy()
    return Finding(f"the largest relative difference on {len(error):,} {what} is {error.max():.1e}", error < ENDS)


@add("E[T] = (E[I²] / E[I] − 1) / 2", "Lemma 1", IDENTITY)
def mean_tsls_follows_from_the_gaps(tables: Tables) -> Finding:
    links = _stable(tables)[1]
    mean = links["interservice_mean"]
    return _agree(links["tsls_mean"], ((links["interservice_var"] + mean**2) / mean - 1) / 2, "links")


def _served_sums(tables: Tables) -> pd.DataFrame:
    """Lemma 2's sums, for each point. In a slot that serves a link, its T is the gap I less 1."""
    links = _stable(tables)[1]
    served, before = links["service_frequency"], links["interservice_mean"] - 1
    terms = {
        "unserved": 1 - served,
        "served_t": served * before,
        "served_t2": served * (links["interservice_var"] + before**2),
        "t": links["tsls_mean"],
    }
    weighted = pd.DataFrame(terms).mul(links["beta"] * links["arrival_rate"], axis=0)
    return weighted.groupby(links["point"]).agg(lambda column: column.sum(skipna=False))


@add("The first-moment identity of the served set", "Lemma 2", IDENTITY)
def first_moment_identity(tables: Tables) -> Finding:
    sums = _served_sums(tables)
    return _agree(sums["served_t"], sums["unserved"], "rows")


@add("The second-moment identity of the served set", "Lemma 2", IDENTITY)
def second_moment_identity(tables: Tables) -> Finding:
    sums = _served_sums(tables)
    return _agree(2 * sums["t"], sums["unserved"] + sums["served_t2"], "rows")


def _within(rows: pd.DataFrame, metric: str, bound: str, upper: bool) -> Finding:
    rows = some(rows[rows[bound] > 0])
    ratio = rows[metric] / rows[bound]
    closest = rows.loc[ratio.idxmax() if upper else ratio.idxmin()]
    holds = low(rows, metric) <= rows[bound] if upper else high(rows, metric) >= rows[bound] * (1 - 1e-6)
    return Finding(f"on {len(rows)} rows; the closest is {shown(closest, metric)} against {closest[bound]:.5g}", holds)


@add("Σ α·E[Q] is at most B / 2ε", "Proposition 1", "no row's interval lies above its bound")
def queue_is_within_its_bound(tables: Tables) -> Finding:
    summary, links = _stable(tables)
    weighted = (links["alpha"] * links["queue_mean"]).groupby(links["point"]).sum()
    half = summary["queue_total_ci"] * weighted / summary["queue_total"]
    return _within(summary.assign(weighted=weighted, weighted_ci=half), "weighted", "queue_upper", upper=True)


@add("No stable policy is more regular than the lower bound", "Proposition 3", "no row's interval lies below its bound")
def regularity_is_above_the_lower_bound(tables: Tables) -> Finding:
    return _within(_stable(tables)[0], "regularity", "regularity_lower", upper=False)


@add("Nor than the refined lower bound", "this project's addition", "no row's interval lies below its bound")
def regularity_is_above_the_refined_bound(tables: Tables) -> Finding:
    return _within(_stable(tables)[0], "regularity", "regularity_lower_refined", upper=False)


@add("RSG's regularity is within the upper bound", "Proposition 4", "no row's interval lies above its bound")
def regularity_is_within_the_upper_bound(tables: Tables) -> Finding:
    return _within(_stable(tables)[0], "regularity", "regularity_upper", upper=True)


@add(
    "As γ grows, RSG is guaranteed within twice the lower bound on the symmetric single hop",
    "Section IV-B",
    "at γ = 128 the upper bound is within 1% of twice the lower, and the measured value is below that",
)
def guarantee_nears_twice_the_lower_bound(tables: Tables) -> Finding:
    row = pick(tables["single_hop"].summary, case="symmetric", gamma=128).iloc[0]
    lower, upper = row["regularity_lower"], row["regularity_upper"]
    measured = f"upper / lower = {upper:.5g} / {lower:.5g} = {upper / lower:.4f}; measured {shown(row, 'regularity')}"
    return Finding(measured, [abs(upper / lower - 2) < 0.02, high(row, "regularity") <= 2 * lower])


@add("Round-robin meets the lower bound", "Section IV-A", "within 0.01% on the symmetric single hop")
def round_robin_meets_the_lower_bound(tables: Tables) -> Finding:
    row = pick(tables["round_robin"].summary, case="symmetric").iloc[0]
    measured = f"{shown(row, 'regularity')} against {row['regularity_lower']:.5g}"
    return Finding(measured, abs(row["regularity"] / row["regularity_lower"] - 1) < 1e-4)


@add(
    "Round-robin is not throughput-optimal",
    "Section IV-A",
    "on the asymmetric single hop it is unstable and carries under 95% of the traffic, at a load below 1",
)
def round_robin_is_not_throughput_optimal(tables: Tables) -> Finding:
    row = pick(tables["round_robin"].summary, case="asymmetric").iloc[0]
    measured = (
        f"{row['status']} at load {row['load']:.3g}: carries {row['throughput']:.3f} of {row['arrival_rate']:.3f}"
    )
    return Finding(
        measured, [row["status"] == "unstable", row["load"] < 1, row["throughput"] < 0.95 * row["arrival_rate"]]
    )
