"""The coverage of the intervals of all metrics but the mean queue. docs/statistics.md sums it up.

python benchmarks/quantities.py [SEEDS]
"""

import logging
import math
import sys
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats

import rsgsim

ON = 0.5  # the chance that a link's channel is on
OUTAGE = [0] * 40 + [1] * 160  # a channel's trace


class Known(NamedTuple):
    name: str
    scenario: dict[str, Any]
    values: dict[str, float]  # by column
    table: str = "summary"


def links(*rates: float, **sections: Any) -> dict[str, Any]:
    """Links without conflicts, each on its own on-off channel."""
    return {
        "topology": {"type": "single-hop", "links": len(rates), "servers": len(rates)},
        "arrivals": {"type": "bernoulli", "rate": rates},
        "channel": {"type": "on-off", "p_on": ON},
    } | sections


def ratio(rate: float) -> float:
    """The queue of such a link is geometric, with this ratio."""
    return rate * (1 - ON) / (ON * (1 - rate))


def loss(rate: float, buffer: int) -> float:
    weights = [ratio(rate) ** queue for queue in range(buffer)]
    full = weights[-1] * rate * (1 - ON) / ON
    return full / (sum(weights) + full)


def spreads(rate: float) -> dict[str, float]:
    leaves = ON * (1 - ratio(rate))  # the delay is geometric too
    return {
        "queue_std": math.sqrt(ratio(rate)) / (1 - ratio(rate)),
        "delay_std": math.sqrt(1 - leaves) / leaves,
        "interservice_var": (1 - ON) / ON**2,
        "delay_p99": math.ceil(math.log(0.01) / math.log(1 - leaves)) - 1,
        "queue_p99": math.ceil(math.log(0.01) / math.log(ratio(rate))) - 1,
    }


def queue_on_the_trace(rate: float) -> float:
    """The distribution of the queue, slot by slot, until it repeats with the trace."""
    law, means = np.eye(1000)[0], []
    for served in OUTAGE * 100:
        means.append(law @ np.arange(len(law)))
        law = np.convolve(law, [1 - rate, rate])
        law = np.append(law[: served + 1].sum(), law[served + 1 :])[:1000]
    return float(np.mean(means[-len(OUTAGE) :]))


def line(hops: int, **sections: Any) -> dict[str, Any]:
    return {
        "topology": {"type": "network", "edges": [["a", "b"], ["b", "c"], ["c", "d"]], "hops": hops},
        "flows": {"f": {"route": list("abcd"), "arrivals": {"type": "bernoulli", "rate": 0.3}}},
        "slot_order": "serve-first",
    } | sections


def doppler(**sections: Any) -> dict[str, Any]:
    """20 packets a slot for each bit per hertz, for as few Doppler cycles as `check` allows."""
    channel = {"type": "rayleigh", "bandwidth": "20 MHz", "snr_db": 8, "doppler_hz": 20}
    return links(0, channel=channel, packet_bytes=125, run={"slots": 16_000}) | sections


def carried(most: float) -> float:
    """The mean of that link's rate, if it is cut off at `most`."""
    return integrate.quad(lambda rate: math.exp((1 - 2 ** (rate / 20)) / 10**0.8), 0, most)[0]


def frames(success: float, deadline: int, slots: int = 20_000, period: int = 5) -> dict[str, Any]:
    """A frame of 3 packets in each period, on a link that sends one packet with the chance `success`."""
    arrivals = {"type": "periodic", "rate": 3 / period, "period": period}
    run = {"slots": slots, "tails": True}
    return links(0, arrivals=arrivals, channel={"success": success}, queue={"deadline": deadline}, run=run)


def of_frames(success: float, deadline: int, period: int = 5) -> dict[str, float]:
    """The slots that a frame waits for those before it are a Markov chain. Its own tries are negative binomial."""
    slots = np.arange(deadline + 1)
    ends = stats.nbinom.pmf(slots - slots[:, None] - 2, 3, success)  # [wait, delay], for a frame that is delivered
    leaves = ends.copy()
    leaves[:, -1] += 1 - ends.sum(axis=1)
    moves = leaves @ np.eye(len(slots))[np.maximum(slots + 1 - period, 0)]
    delays = np.linalg.matrix_power(moves, 10_000)[0] @ ends
    whole = delays.sum()
    p99 = (delays.cumsum() < 0.99 * whole).sum()
    return {"frame_loss": 1 - whole, "frame_delay_mean": slots @ delays / whole, "frame_delay_p99": p99}


def seen_late(channel: dict[str, Any], delay: int, users: int, **sections: Any) -> dict[str, Any]:
    """Saturated links, of which the one with the best report sends."""
    hop = {"topology": {"type": "single-hop", "links": users}, "arrivals": {"type": "saturated"}, "channel": channel}
    late = {"knowledge": {"channel_delay": delay}, "policy": {"type": "max-rate"}, "run": {"slots": 20_000}}
    return hop | late | sections


CHAIN = {"type": "markov", "values": [0, 1], "transitions": [[0.85, 0.15], [0.1, 0.9]]}  # on for 0.6 of the time
RATES = {"type": "discrete", "values": [1, 2, 4], "probabilities": [0.5, 0.3, 0.2]}
POLLING = {  # exhaustive service in cyclic order
    "topology": {"type": "single-hop", "links": 3},
    "arrivals": {"type": "bernoulli", "rate": 0.2},
    "slot_order": "serve-first",
    "service": "C_true * (held >= 2)",
    "policy": {
        "weight": "where(held > 0, 1e9 * max(held < 2, Q > 0), 1 + away)",
        "state": {"away": "where(S, 0, away + 1)"},
    },
    "run": {"slots": 20_000},
}
TWO_SENSORS = {
    "topology": {"type": "single-hop", "links": 2},
    "arrivals": {"type": "saturated"},
    "channel": {"success": [0.9, 0.1]},
    "policy": {"type": "random"},
}
KNOWN = [
    Known("a buffer of 3", links(0.4, queue={"buffer": 3}), {"loss": loss(0.4, 3)}),
    Known("a buffer of 8, which rarely drops", links(0.3, queue={"buffer": 8}), {"loss": loss(0.3, 8)}),
    Known("a buffer of 14, which hardly ever drops", links(0.3, queue={"buffer": 14}), {"loss_upper": loss(0.3, 14)}),
    Known("a buffer of 60 at load 0.94", links(0.47, queue={"buffer": 60}), {"loss_upper": loss(0.47, 60)}),
    Known("three nearly equal buffers", links(0.4, 0.401, 0.402, queue={"buffer": 3}), {"loss_max": loss(0.402, 3)}),
    Known(
        "a group of two buffers",
        links(0.4, 0.2, 0.45, queue={"buffer": 3}, groups={"pair": {"count": 2}}),
        {"loss": (2 * loss(0.4, 3) + loss(0.2, 3)) / 3},
        "groups",
    ),
    Known("frames that never meet", frames(0.7, 4, 20_003, period=7), of_frames(0.7, 4, period=7)),
    Known("frames that queue, at load 0.92", frames(0.65, 19, 50_000), of_frames(0.65, 19)),
    Known(
        "frames that are hardly ever lost", frames(0.68, 24), {"frame_loss_upper": of_frames(0.68, 24)["frame_loss"]}
    ),
    Known("two saturated links", TWO_SENSORS, {"age_mean": (2 / 0.9 + 2 / 0.1) / 2, "fairness": 1 / (2 * 0.82)}),
    Known("one link at load 0.6", links(0.3, run={"tails": True}), spreads(0.3), "links"),
    Known("one link at load 0.94", links(0.47, run={"tails": True, "slots": 5e5}), spreads(0.47), "links"),
    Known(
        "a trace with an outage",
        links(0.6, channel={"type": "trace", "counts": OUTAGE}, run={"slots": 20_050}),
        {"queue_total": queue_on_the_trace(0.6)},
    ),
    Known("Doppler fading", doppler(arrivals={"type": "saturated"}), {"throughput": carried(200)}),
    Known(
        "Doppler fading, with no waiting",
        doppler(arrivals={"type": "constant", "rate": 4}, queue={"deadline": 0}),
        {"loss": 1 - carried(4) / 4},
    ),
    Known(
        "six links near a limit on the queue",  # which the rate 0.25 would just reach
        links(0.24, 0.248, 0.2495, 0.2505, 0.251, 0.26, satisfied="queue_mean <= 0.5", run={"slots": 20_000}),
        {"satisfied": 0.5},
    ),
    Known("a measure, P(Q > 10)", links(0.45, measure={"long": "Q > 10"}), {"long": ratio(0.45) ** 11}),
    Known(
        "a horizon of 50 slots",
        links(0.3, queue={"initial": 100}, run={"horizon": 50}),
        {"queue_total": 100 - (ON - 0.3) * 49 / 2},
    ),
    Known("backpressure on a line", line(1, policy={"type": "mws"}), {"delay_mean": 3.942}, "flows"),
    Known(
        "three queues in tandem",
        line(0, policy={"weight": "Q"}, channel={"success": [0.5, 0.6, 0.8]}),
        {"delay_mean": 2.17 / 0.3, "tsls_mean": 1 / 0.3 - 1},
        "flows",
    ),
    Known("a Markov channel seen 4 slots late", seen_late(CHAIN, 4, 3), {"throughput": 0.6 + (0.4 - 0.4**3) * 0.75**4}),
    Known("independent slots seen late", seen_late(RATES, 1, 2), {"throughput": 1.9}),
    Known("polling with switch-over times", POLLING, {"delay_mean": (1 - 0.2) * (1 + 3 * 2) / (1 - 3 * 0.2) / 2}),
]


def main(seeds: int) -> None:
    logging.getLogger("rsgsim").setLevel(logging.ERROR)
    print("| model | column | exact | `ok` with an interval | covered |\n|---|---|---|---|---|")
    for name, scenario, values, table in KNOWN:
        rows = getattr(rsgsim.run(scenario | {"sweep": {"run.seed": f"1..{seeds}:1"}}), table)
        for column, value in values.items():
            is_limit = column.endswith("_upper")
            ok = rows[(rows["status"] == "ok") & rows[column if is_limit else f"{column}_ci"].notna()]
            covered = ok[column] >= value if is_limit else abs(ok[column] - value) <= ok[f"{column}_ci"] + 1e-12
            print(f"| {name} | `{column}` | {value:.4g} | {len(ok) / seeds:.1%} | {covered.mean():.1%} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
