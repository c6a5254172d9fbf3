"""The coverage of pooled intervals, against closed forms.

Usage: python benchmarks/pooling.py [INSTANCES] [POOLS]

Links that each have a server are separate queues, with Bernoulli arrivals at a drawn rate a and a channel that is on
with the chance p. Each has the mean queue a (1 − p) / (p − a), so the mean over all networks is an integral.
One run simulates many instances, and each pool is a random sample of them.
"""

import sys

import numpy as np
import pandas as pd
from scipy.integrate import quad

import rsgsim
from rsgsim.present.facts import POOL
from rsgsim.present.views import presenter_of
from rsgsim.tables.stored import Stored

P_ON, LIMIT = 0.5, 0.5
GROUPS = {"mild": (1, 0.1, 0.3), "skewed": (1, 0.1, 0.44), "extreme": (1, 0.1, 0.485), "users": (10, 0.05, 0.3)}
SIZES = (5, 20, 100)


def mean_queue(group: str) -> float:
    count, low, high = GROUPS[group]
    return count * quad(lambda rate: rate * (1 - P_ON) / (P_ON - rate), low, high)[0] / (high - low)


def exact_values() -> dict[str, float]:
    _, low, high = GROUPS["users"]
    rate_at_the_limit = LIMIT * P_ON / (1 - P_ON + LIMIT)
    return {f"{group}.queue_total": mean_queue(group) for group in GROUPS} | {
        "users.satisfied": (rate_at_the_limit - low) / (high - low),
        "users.throughput_p5": low + 0.05 * (high - low),
    }


def simulated(instances: int) -> rsgsim.Results:
    groups: dict[str, dict] = {
        name: {"count": count, "arrivals": {"type": "bernoulli", "rate": {"uniform": [low, high]}}}
        for name, (count, low, high) in GROUPS.items()
    }
    groups["users"]["satisfied"] = f"queue_mean <= {LIMIT}"
    links = sum(count for count, _, _ in GROUPS.values())
    scenario = {"topology": {"type": "single-hop", "servers": links}, "groups": groups}
    run = {"instances": instances, "slots": 20_000, "bounds": False}
    return rsgsim.run(scenario | {"channel": {"type": "on-off", "p_on": P_ON}, "run": run}, progress=True)


def pooled(results: rsgsim.Results, size: int, pools: int) -> pd.DataFrame:
    """Each pool is a case of its own."""
    drawn = np.random.default_rng(size).integers(1, len(results.summary) + 1, pools * size)
    places = pd.DataFrame(
        {"drawn": drawn, "pool": np.arange(len(drawn)) // size, "place": np.arange(len(drawn)) % size}
    )
    tables = {}
    for name in ("summary", "links", "groups"):
        rows = places.merge(own := getattr(results, name), left_on="drawn", right_on="instance")
        tables[name] = rows.assign(case=rows["pool"].astype(str), instance=rows["place"] + 1)[own.columns]
    return presenter_of(Stored(tables, results._schema))["summary"]


def main(instances: int = 1000, pools: int = 300) -> None:
    results = simulated(instances)
    print(f"{'metric':<22}{'instances':>10}{'has one':>9}{'covers':>8}{'marked':>8}{'misses, unmarked':>18}")
    for size in SIZES:
        rows = pooled(results, size, pools)
        for metric, exact in exact_values().items():
            own = rows[rows[f"{metric}_ci"].notna()]
            covers = (own[metric] - exact).abs() <= own[f"{metric}_ci"]
            is_marked = np.array([metric in pool.skewed for pool in own[POOL]], bool)
            shares = (len(own) / len(rows), covers.mean(), pd.Series(is_marked).mean(), (~covers & ~is_marked).mean())
            print(f"{metric:<22}{size:>10}{shares[0]:>9.1%}{shares[1]:>8.1%}{shares[2]:>8.1%}{shares[3]:>18.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
