"""The paper's statements about its three networks: Figs. 4 and 5."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from rsgsim.paper.claims import Claim, Finding, Tables, claim, clearly_below, high, low, pick, shown
from rsgsim.paper.dips import Dips
from rsgsim.scenario.bundled import PAPER_NETWORKS

CLAIMS: list[Claim] = []
add = partial(claim, CLAIMS)

LIMITS = {"single_hop": 1 / 4, "fading": (1 - 0.2**4) / 4, "switch3x3": 1 / 3}


def _curves(tables: Tables) -> Iterator[tuple[str, pd.DataFrame]]:
    """The six trade-off curves, each from MWS up to γ = 128."""
    for name in PAPER_NETWORKS:
        for case in ("symmetric", "asymmetric"):
            rows = pick(tables[name].summary, case=case, policy="rsg")
            curve = pick(rows, load=pick(rows, gamma=128)["load"].iloc[0]).sort_values("gamma")
            pick(curve, gamma=0)
            yield f"{name} {case}", curve


def _ends(tables: Tables, metric: str) -> str:
    ends = (f"{name} {shown(rows.iloc[0], metric)} to {shown(rows.iloc[-1], metric)}" for name, rows in _curves(tables))
    return "; ".join(ends)


@add(
    "The symmetric rate regions end at 1/4, (1 − 0.2⁴)/4 and 1/3",
    "Section V-A",
    "the computed limits agree to 6 digits",
)
def rate_regions_end_where_stated(tables: Tables) -> Finding:
    rows = {name: pick(tables[name].summary, case="symmetric").iloc[0] for name in LIMITS}
    limits = [row["arrival_rate"] / row["links"] / row["load"] for row in rows.values()]
    return Finding(", ".join(f"{limit:.6g}" for limit in limits), np.isclose(limits, list(LIMITS.values()), rtol=1e-6))


@add(
    "RSG keeps the queues stable inside the three regions",
    "Proposition 1, Fig. 4",
    "each network reaches load 0.98, every point settles, and its throughput is within 1% of its arrival rate",
)
def queues_are_stable_inside_the_regions(tables: Tables) -> Finding:
    rows = pd.concat([tables[name].summary for name in PAPER_NETWORKS], ignore_index=True)
    error, settled = (rows["throughput"] / rows["arrival_rate"] - 1).abs(), rows["status"] == "ok"
    longest = rows.loc[pick(rows, load=0.98)["queue_total"].idxmax()]
    measured = (
        f"{settled.sum()} of {len(rows)} points settle; throughput is within {error.max():.2%}; "
        f"the longest queue at load 0.98 is {shown(longest, 'queue_total')}"
    )
    reach = rows.groupby("scenario")["load"].max().min() >= 0.98
    return Finding(measured, [settled.all(), (error < 0.01).all(), reach])


@add(
    "The total mean queue grows with γ",
    "Section V-A, Figs. 4 and 5",
    "at every load it ends above MWS, and from the least γ on no step falls beyond the intervals; "
    "in full if no γ shortens it, beyond the intervals or in the paired runs of `ties`",
)
def queue_grows_with_gamma(tables: Tables) -> Finding:
    holds, dipping = [], []
    for name in PAPER_NETWORKS:
        for (case, load), rows in pick(tables[name].summary, policy="rsg").groupby(["case", "load"], sort=False):
            rows = rows.sort_values("gamma")
            mws, rsg = rows.iloc[0], rows[1:]
            ends_above_mws = clearly_below(mws, rows.iloc[-1], "queue_total")
            some_step_falls = clearly_below(rsg[1:], rsg[:-1], "queue_total").any()
            holds += [ends_above_mws, not some_step_falls]
            if clearly_below(rsg, mws, "queue_total").any():
                dipping.append(f"{name} {case} at load {load:.2g}")
    dips = Dips.of(tables)
    sentences = [f"from MWS to γ = 128: {_ends(tables, 'queue_total')}"]
    if dipping:
        sentences.append(f"It dips below MWS's interval on {', '.join(dipping)}")
    return Finding(". ".join([*sentences, dips.described()]), holds, not dipping and not dips.any_is_real)


@add(
    "The regularity improves with γ",
    "Section V-B, Fig. 5",
    "each curve ends below MWS, and no step rises beyond the intervals",
)
def regularity_improves_with_gamma(tables: Tables) -> Finding:
    holds = [
        clearly_below(rows.iloc[-1], rows.iloc[0], "regularity")
        and (low(rows[1:], "regularity") <= high(rows[:-1], "regularity") * (1 + 1e-9)).all()
        for _, rows in _curves(tables)
    ]
    return Finding(f"from MWS to γ = 128: {_ends(tables, 'regularity')}", holds)


def _against_bound(tables: Tables, names: tuple[str, ...], case: str) -> tuple[str, pd.DataFrame]:
    rows = pd.concat([pick(tables[name].summary, case=case, gamma=128)[:1] for name in names])
    pairs = (
        f"{r['scenario']} {shown(r, 'regularity')} against {r['regularity_lower']:.5g}" for _, r in rows.iterrows()
    )
    return "; ".join(pairs), rows


@add(
    "Without fading, the symmetric networks converge to the lower bound",
    "Section V-B, Fig. 5(a) and (c)",
    "at γ = 128 the interval is within 0.1% of the bound",
)
def symmetric_networks_reach_the_bound(tables: Tables) -> Finding:
    measured, rows = _against_bound(tables, ("single_hop", "switch3x3"), "symmetric")
    return Finding(
        measured, [abs(end(rows, "regularity") / rows["regularity_lower"] - 1) < 1e-3 for end in (low, high)]
    )


@add(
    "The asymmetric networks stay away from the lower bound",
    "Section V-B, Fig. 5",
    "at γ = 128 the interval is above 1.5 times the bound",
)
def asymmetric_networks_miss_the_bound(tables: Tables) -> Finding:
    measured, rows = _against_bound(tables, PAPER_NETWORKS, "asymmetric")
    return Finding(measured, low(rows, "regularity") > 1.5 * rows["regularity_lower"])


@add(
    "Even γ = 2^-6 clearly improves the regularity, for next to no queue",
    "Section V-B",
    "on all six curves the regularity falls by 5% or more, and the queue's interval reaches within 3% of MWS's",
)
def small_gamma_costs_next_to_no_queue(tables: Tables) -> Finding:
    words, holds = [], []
    for name, rows in _curves(tables):
        mws, small = rows.iloc[0], pick(rows, gamma=2.0**-6).iloc[0]
        gain, cost = (small[metric] / mws[metric] - 1 for metric in ("regularity", "queue_total"))
        words.append(
            f"{name} {shown(small, 'regularity')} ({gain:+.1%}) "
            f"for a queue of {shown(small, 'queue_total')} ({cost:+.1%})"
        )
        holds += [high(small, "regularity") < 0.95 * low(mws, "regularity")]
        holds += [low(small, "queue_total") < 1.03 * high(mws, "queue_total")]
    return Finding("; ".join(words), holds)
