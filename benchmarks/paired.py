"""How often the 95% intervals of `compare` cover a known difference. Prints a Markdown table; see docs/statistics.md.

The one argument is the number of seeds.
"""

import sys
from typing import Any, NamedTuple

import pandas as pd

import rsgsim

SEEDS = 400
SLOTS = 1e5


class Pair(NamedTuple):
    scenario: dict[str, Any]  # with the cases `base` and `other`
    exact: dict[str, tuple[float, float]]  # for each metric, the baseline's value and the other's


def on_off_link(rate: float, p_on: float) -> dict[str, float]:
    ratio = rate * (1 - p_on) / (p_on * (1 - rate))
    queue = ratio / (1 - ratio)
    return {
        "queue_total": queue,
        "regularity": rate * (1 - p_on) / p_on,
        "delay_mean": queue / rate,
        "throughput": rate,
    }


def two_channels(rate: float, base: float, other: float, **other_run: Any) -> Pair:
    """One link, whose channel is on with one chance or another."""
    scenario = {
        "topology": {"type": "single-hop", "links": 1},
        "arrivals": {"type": "bernoulli", "rate": rate},
        "cases": {
            "base": {"channel": {"type": "on-off", "p_on": base}},
            "other": {"channel": {"type": "on-off", "p_on": other}, "run": other_run},
        },
    }
    first, second = on_off_link(rate, base), on_off_link(rate, other)
    return Pair(scenario, {metric: (first[metric], second[metric]) for metric in first})


def mirror_images() -> Pair:
    """Two unequal links, and the same two in the other order: other sample paths, and no true difference."""
    scenario = {
        "topology": {"type": "single-hop", "links": 2},
        "channel": {"type": "on-off", "p_on": 0.8},
        "policy": {"gamma": 1},
        "cases": {
            "base": {"arrivals": {"type": "bernoulli", "rate": [0.5, 0.3]}},
            "other": {"arrivals": {"type": "bernoulli", "rate": [0.3, 0.5]}},
        },
    }
    return Pair(scenario, dict.fromkeys(("queue_total", "regularity", "delay_mean", "throughput"), (1.0, 1.0)))


PAIRS = {
    "one link, on 0.5 and 0.55, load 0.6": two_channels(0.3, 0.5, 0.55),
    "one link, on 0.5 and 0.501, load 0.6": two_channels(0.3, 0.5, 0.501),
    "one link, on 0.5 and 0.52, load 0.96": two_channels(0.48, 0.5, 0.52),
    "the first, with 8 and 24 replications": two_channels(0.3, 0.5, 0.55, replications=24),
    "the first, with runs of unequal length": two_channels(0.3, 0.5, 0.55, slots=3 * SLOTS),
    "two links and their mirror image": mirror_images(),
}


def share(covered: pd.Series) -> str:
    return f"{covered.mean():.1%}"


def main(seeds: int) -> None:
    print("| pair | metric | true difference | both `ok` | difference covered | percentage covered |")
    print("|---|---|---|---|---|---|")
    for name, pair in PAIRS.items():
        results = rsgsim.run(pair.scenario | {"run": {"slots": SLOTS}, "sweep": {"run.seed": f"1..{seeds}:1"}})
        found = results.compare({"case": "base"})
        for metric, (base, other) in pair.exact.items():
            rows = found[(found["metric"] == metric) & (found["status"] == "ok")]
            absolute = (rows["difference"] - (other - base)).abs() <= rows["difference_ci"]
            relative = (rows["relative"] - (other / base - 1)).abs() <= rows["relative_ci"]
            cells = [
                name,
                f"`{metric}`",
                f"{other - base:.3g}",
                f"{len(rows) / seeds:.1%}",
                share(absolute),
                share(relative),
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else SEEDS)
