"""How often a row is `ok`, and how often its 95% intervals then hold the exact value. docs/statistics.md sums it up.

python benchmarks/intervals.py [SEEDS] [LOAD ...]
"""

import sys

import exact
import numpy as np

import rsgsim

MODELS = {"one link": exact.one_link, "three links": exact.three_links, "two fading links": exact.two_fading_links}
LOADS = (0.6, 0.9, 0.99, 0.998)
SHORTEST = 10_000


def runs(scenario: dict) -> list[dict]:
    """Without a precision, each is as short as `check` allows, which is the hardest case for its intervals."""

    def shortest(run: dict) -> dict:
        needed = rsgsim.check(scenario | {"run": run | {"precision": 0.5}})["slots_needed"].iloc[0]
        return run | {"slots": max(int(needed), SHORTEST)}

    eight, one = ({"replications": count, "slots": SHORTEST, "max_slots": 10**10} for count in (8, 1))
    precise, plain = {"precision": 0.01}, {"variance_reduction": False}
    return [shortest(eight), eight | precise, shortest(one), one | precise, shortest(eight | plain)]


def shares(scenario: dict, queues: list[float], seeds: int) -> str:
    results = rsgsim.run(scenario | {"sweep": {"run.seed": f"1..{seeds}:1"}})
    ok = results.summary[results.summary["status"] == "ok"]
    links = results.links[results.links["run.seed"].isin(ok["run.seed"])]
    totals = abs(ok["queue_total"] - sum(queues)) <= ok["queue_total_ci"]
    each = abs(links["queue_mean"] - np.array(queues)[links["link"] - 1]) <= links["queue_mean_ci"]
    return " / ".join(f"{100 * share:.1f}" for share in (len(ok) / seeds, totals.mean(), each.mean()))


def main() -> None:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    print("| model | load | 8 replications | with `precision` | 1 replication | with `precision` | 8, plain |")
    print("|---" * 7 + "|")
    for load in [float(text) for text in sys.argv[2:]] or LOADS:
        for name, model in MODELS.items():
            scenario, queues = model(load)
            cells = [shares(scenario | {"run": run}, queues, seeds) for run in runs(scenario)]
            print(f"| {name} | {load} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
