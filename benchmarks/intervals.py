"""How often the 95% intervals cover an exact value. Prints a Markdown table; see docs/statistics.md."""

from typing import Any

import rsgsim

SEEDS = 400


def on_off_link(rate: float, q: float) -> tuple[dict[str, Any], float, float]:
    rho = rate * (1 - q) / (q * (1 - rate))
    scenario = {
        "topology": {"type": "single-hop", "links": 1},
        "arrivals": {"type": "bernoulli", "rate": rate},
        "channel": {"type": "on-off", "p_on": q},
    }
    return scenario, rho / (1 - rho), rate * (1 - q) / q


def round_robin(links: int, rate: float) -> tuple[dict[str, Any], float, None]:
    """Each queue, seen once a cycle, gains Binomial(links, rate) packets and loses one. Its regularity has no noise."""
    load = links * rate
    after_service = links * (links - 1) * rate**2 / (2 * (1 - load))
    scenario = {
        "topology": {"type": "single-hop", "links": links},
        "arrivals": {"type": "bernoulli", "rate": rate},
        "policy": {"type": "round-robin"},
    }
    return scenario, links * (after_service + rate * (links - 1) / 2), None


MODELS = {
    "one on-off link, load 0.6": on_off_link(0.3, 0.5),
    "one on-off link, load 0.96": on_off_link(0.48, 0.5),
    "round-robin on four links, load 0.9": round_robin(4, 0.225),
}
RUNS: dict[str, dict] = {
    "10⁵ slots": {"slots": 1e5},
    "10⁴ slots, `precision: 0.02`": {"slots": 1e4, "precision": 0.02},
    "10⁶ slots, one replication": {"slots": 1e6, "replications": 1},
}


def main() -> None:
    print("| model | run | `ok` | queue covered | regularity covered |\n|---|---|---|---|---|")
    for model, (scenario, queue, regularity) in MODELS.items():
        for name, run in RUNS.items():
            rows = rsgsim.run(scenario | {"run": run, "sweep": {"run.seed": f"1..{SEEDS}:1"}}).summary
            share_ok, rows = (rows["status"] == "ok").mean(), rows[rows["status"] == "ok"]
            covered = [
                "exact" if exact is None else f"{((rows[metric] - exact).abs() <= rows[f'{metric}_ci']).mean():.1%}"
                for metric, exact in (("queue_total", queue), ("regularity", regularity))
            ]
            print(f"| {model} | {name} | {share_ok:.1%} | {' | '.join(covered)} |", flush=True)


if __name__ == "__main__":
    main()
