"""The paper's statements about Figs. 3, 6 and 7.

The policies share their arrivals, so a difference between them is far more precise than either interval suggests.
"""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rsgsim.paper.claims import Claim, Finding, Tables, claim, clearly_below, high, low, pick, shown
from rsgsim.scenario.bundled import BURST_SIZE

CLAIMS: list[Claim] = []
add = partial(claim, CLAIMS)

VARIANCE, UNUSED, TSLS = "interservice_var", "unused_service", "tsls_mean"
SLIGHT = 0.05  # packets a slot, of the 1 that goes unused in all


def _variances(tables: Tables, case: str) -> tuple[str, pd.DataFrame]:
    rows = pick(tables["interservice"].links, case=case, policy="mws").sort_values("link")
    return f"from {shown(rows.iloc[0], VARIANCE)} on link 1 to {shown(rows.iloc[-1], VARIANCE)} on link 8", rows


@add(
    "Under MWS the inter-service variance grows exponentially as the rate falls",
    "Section III-A, Fig. 3",
    "each halving of the rate at least doubles it",
)
def variance_grows_as_the_rate_falls(tables: Tables) -> Finding:
    measured, rows = _variances(tables, "halving rates")
    return Finding(measured, low(rows[1:], VARIANCE) > 2 * high(rows[:-1], VARIANCE))


@add(
    "Under MWS burstier links have the higher inter-service variance",
    "Section III-A, Fig. 3",
    "it rises from each link to the next, beyond the intervals",
)
def variance_grows_with_burstiness(tables: Tables) -> Finding:
    measured, rows = _variances(tables, "rising burstiness")
    return Finding(measured, clearly_below(rows[:-1], rows[1:], VARIANCE))


def _three(tables: Tables, link: int = 1, ties: str = "first") -> list[Any]:
    """A link's rows under MWS, RSG and the variant."""
    links = pick(tables["two_links"].links, case=ties, link=link)
    return [pick(links, policy=policy).iloc[0] for policy in ("mws", "rsg", "rsg-backlogged")]


def _listed(rows: list[Any], metric: str) -> str:
    return ", ".join(f"{name} {shown(row, metric)}" for name, row in zip(("MWS", "RSG", "variant"), rows, strict=False))


def _unused_shifts(tables: Tables, policy: int, ties: str) -> np.ndarray:
    """How each link's unused service differs from that under MWS."""
    return np.array(
        [rows[policy][UNUSED] - rows[0][UNUSED] for rows in (_three(tables, link, ties) for link in (1, 2))]
    )


def _unused_on_link_1(tables: Tables) -> str:
    return "; ".join(
        f"link 1 with `{ties}` ties: {_listed(_three(tables, 1, ties), UNUSED)}" for ties in ("first", "random")
    )


@add(
    "Under RSG the unused service rises slightly on link 1, and falls slightly on link 2",
    "Section V-C, Fig. 6(a)",
    f"both move that way by under {SLIGHT} packets a slot with `first` ties; in full if also with `random` ones",
)
def rsg_shifts_the_unused_service(tables: Tables) -> Finding:
    first, random = (_unused_shifts(tables, 1, ties) * [1, -1] for ties in ("first", "random"))
    return Finding(_unused_on_link_1(tables), (first > 0) & (first < SLIGHT), (random > 0) & (random < SLIGHT))


@add("The total unused service is the same under RSG and MWS", "Section V-C, Fig. 6(a)", "within 0.001 packets a slot")
def total_unused_service_is_unchanged(tables: Tables) -> Finding:
    totals = [sum(_three(tables, link)[policy][UNUSED] for link in (1, 2)) for policy in (0, 1)]
    half = sum(_three(tables, link)[0][f"{UNUSED}_ci"] for link in (1, 2))
    return Finding(f"MWS {totals[0]:.4f}, RSG {totals[1]:.4f}, each ± {half:.4f}", abs(totals[0] - totals[1]) < 1e-3)


@add(
    "Under the variant each link's unused service hardly changes",
    "Section V-C, Fig. 6(a)",
    "it moves by under 0.01 packets a slot with `first` ties; in full if also with `random` ones",
)
def variant_keeps_the_unused_service(tables: Tables) -> Finding:
    return Finding(_unused_on_link_1(tables), *(abs(_unused_shifts(tables, 2, t)) < 0.01 for t in ("first", "random")))


@add(
    "RSG and its variant are both more regular than MWS, and RSG the more so",
    "Section V-C, Fig. 6(b)",
    "link 1's E[T] is in that order beyond the intervals, under both tie rules",
)
def rsg_is_more_regular_than_its_variant(tables: Tables) -> Finding:
    orders = [_three(tables, 1, ties) for ties in ("first", "random")]
    holds = [clearly_below(rsg, variant, TSLS) and clearly_below(variant, mws, TSLS) for mws, rsg, variant in orders]
    return Finding(_listed(orders[0], TSLS), holds)


def _both_lower(tables: Tables, mean: str, deviation: str) -> Finding:
    orders = [_three(tables, 1, ties) for ties in ("first", "random")]
    holds = [clearly_below(row, rows[0], metric) for rows in orders for row in rows[1:] for metric in (mean, deviation)]
    return Finding(f"mean: {_listed(orders[0], mean)}; standard deviation: {_listed(orders[0], deviation)}", holds)


LOWER = "both are below MWS's beyond the intervals, for RSG and the variant, under both tie rules"


@add("Regular service lowers the mean and the spread of link 1's queue", "Section V-C, Fig. 6(c) and (d)", LOWER)
def regular_service_lowers_the_queue(tables: Tables) -> Finding:
    return _both_lower(tables, "queue_mean", "queue_std")


@add("Regular service lowers the mean and the variance of link 1's packet delay", "Section V-C", LOWER)
def regular_service_lowers_the_delay(tables: Tables) -> Finding:
    return _both_lower(tables, "delay_mean", "delay_std")


def _against_k(tables: Tables) -> dict[int, pd.DataFrame]:
    """Link 1's rows in order of K, for MWS and each γ."""
    links = pick(tables["burstiness"].links, link=1).sort_values(BURST_SIZE)
    return {gamma: pick(links, gamma=gamma) for gamma in (0, 1, 10, 100)}


def _rise(rows: pd.DataFrame) -> float:
    return rows[TSLS].iloc[-1] - rows[TSLS].iloc[0]


@add(
    "As link 2's bursts grow, link 1's regularity degrades much faster under MWS than under RSG",
    "Section V-C, Fig. 7",
    "over the range of K, E[T] rises less for every γ; in full if by under half as much, also at our γ = 1",
)
def bursts_hurt_mws_more_than_rsg(tables: Tables) -> Finding:
    curves = _against_k(tables)
    mws, *rsg = map(_rise, curves.values())
    words = (
        f"γ = {g}: to {shown(rows.iloc[-1], TSLS)} ({_rise(rows) / mws:.0%} of MWS's rise)"
        for g, rows in curves.items()
        if g
    )
    measured = f"MWS: from {shown(curves[0].iloc[0], TSLS)} to {shown(curves[0].iloc[-1], TSLS)}; {'; '.join(words)}"
    return Finding(measured, np.array(rsg) < mws, np.array(rsg) < mws / 2)


@add("Link 1's regularity improves with γ", "Section V-C, Fig. 7", "beyond the intervals, at every K above 1")
def steady_link_improves_with_gamma(tables: Tables) -> Finding:
    curves = [rows[rows[BURST_SIZE] > 2] for rows in _against_k(tables).values()]
    measured = "at the largest K, for γ = 0, 1, 10 and 100: " + ", ".join(shown(rows.iloc[-1], TSLS) for rows in curves)
    return Finding(measured, [clearly_below(better, worse, TSLS) for worse, better in pairwise(curves)])


@add(
    "At γ = 100 link 1's regularity hardly depends on the bursts",
    "Section V-C, Fig. 7",
    "over the range of K, E[T] moves by under 5% of what it does under MWS",
)
def large_gamma_shields_from_bursts(tables: Tables) -> Finding:
    curves = _against_k(tables)
    measured = f"from {shown(curves[100].iloc[0], TSLS)} to {shown(curves[100].iloc[-1], TSLS)}"
    return Finding(measured, np.ptp(curves[100][TSLS].to_numpy()) < 0.05 * _rise(curves[0]))
