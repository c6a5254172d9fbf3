"""The coverage of the intervals of runs with a horizon, against forward recursions. docs/statistics.md sums it up.

python benchmarks/horizons.py [SEEDS]
"""

import logging
import sys
from typing import Any, NamedTuple

import numpy as np

import rsgsim


class Case(NamedTuple):
    """One link. In each state of a chain, which starts in its steady state, a number of packets arrives."""

    name: str
    packets: list[int]
    transitions: list[list[float]]
    p_on: float
    horizon: int
    replications: tuple[int, ...]
    column: str = "queue_total"
    initial: int = 0

    def scenario(self) -> dict[str, Any]:
        return {
            "topology": {"type": "single-hop", "links": 1},
            "arrivals": {"type": "markov", "values": self.packets, "transitions": self.transitions},
            "channel": {"type": "on-off", "p_on": self.p_on},
            "queue": {"initial": self.initial},
            "measure": {"long": "Q > 10"},
            "run": {"horizon": self.horizon},
        }

    def exact(self) -> float:
        """From the joint distribution of the chain's state and the queue, slot by slot."""
        moves, queue = np.array(self.transitions), np.arange(self.initial + self.horizon * max(self.packets) + 1)
        law = np.outer(np.linalg.matrix_power(moves, 2**24)[0], queue == self.initial)
        total = 0.0
        for _ in range(self.horizon):
            joined = np.array([np.roll(row, count) for row, count in zip(law, self.packets, strict=True)])
            of_the_slot = {
                "queue_total": (law * queue).sum(),
                "long": law[:, queue > 10].sum(),
                "unused_service": self.p_on * joined[:, 0].sum(),
            }
            total += of_the_slot[self.column]
            served = np.pad(joined[:, 1:], [(0, 0), (0, 1)]) + joined * (queue == 0)
            law = moves.T @ (self.p_on * served + (1 - self.p_on) * joined)
        return total / self.horizon


def coin(chance: float) -> list[list[float]]:
    return [[1 - chance, chance]] * 2


CASES = [
    Case("load 0.9, from empty", [0, 1], coin(0.45), 0.5, 200, (8, 64, 128)),
    Case("load 0.6, from empty", [0, 1], coin(0.3), 0.5, 2000, (8,)),
    Case("50 packets at once, every 500 slots", [0, 50], coin(0.002), 0.5, 1000, (8, 256)),
    Case("a queue that is hardly ever used", [0, 1], coin(0.05), 0.98, 500, (8, 64)),
    Case("P(Q > 10) at load 0.8", [0, 1], coin(0.4), 0.5, 2000, (8, 200), "long"),
    Case("60 packets that seldom drain", [0, 1], coin(0.2), 0.5, 170, (8, 128), "unused_service", 60),
    Case("bursts of 50 slots, 1,000 apart", [0, 2], [[0.999, 0.001], [0.02, 0.98]], 1, 200, (8, 2500)),
]


def main(seeds: int) -> None:
    logging.getLogger("rsgsim").setLevel(logging.ERROR)
    print("| model | column | horizon | exact | replications: `ok` with an interval / covered | 0 ± 0 |")
    print("|---|---|---|---|---|---|")
    for case in CASES:
        exact, cells, zeros = case.exact(), [], 0
        for replications in case.replications:
            last_seed = seeds if replications < 1000 else seeds // 4
            sweep = {"run.replications": [replications], "run.seed": f"1..{last_seed}:1"}
            rows = rsgsim.run(case.scenario() | {"sweep": sweep}).summary
            values, halves = rows[case.column], rows[f"{case.column}_ci"]
            is_given = (rows["status"] == "ok") & halves.notna()
            covered = (abs(values - exact) <= halves)[is_given]
            share = f"{covered.sum()} of {len(covered)}" if len(covered) < 20 else f"{covered.mean():.1%}"
            cells.append(f"{replications:,}: {is_given.mean():.0%}" + (f" / {share}" if len(covered) else ""))
            zeros += (halves == 0).sum()
        texts = (case.name, f"`{case.column}`", f"{case.horizon:,}", f"{exact:.5g}", "; ".join(cells), zeros)
        print("|", " | ".join(map(str, texts)), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
