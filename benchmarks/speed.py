"""rsgsim against the C programs in this folder, side by side. Prints a Markdown table; see docs/performance.md.

python benchmarks/speed.py [waits] [points] [throughput] [flows] [python] [answers] [sizes]
"""

import json
import logging
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import gymnasium
import networkx as nx
import numpy as np

import rsgsim

ROUNDS = 5
POINTS = 10
GAMMAS = [0, *(2.0**k for k in range(-7, 8))]
HOP = {"topology": {"type": "single-hop", "links": 4}, "arrivals": {"type": "bernoulli", "rate": 0.225}}
SWITCH = {"topology": {"type": "switch", "ports": 3}, "arrivals": {"type": "bernoulli", "rate": 0.3}}
MOVES = [[0.8, 0.2, 0], [0.02, 0.93, 0.05], [0, 0.05, 0.95]]
BURSTS = HOP | {"arrivals": {"type": "bernoulli", "rate": 0.5, "size": 4}}
MARKOV = BURSTS | {"channel": {"type": "markov", "values": [0, 1, 3], "transitions": MOVES}}
DOWNLINK = MARKOV | {"run": {"tails": True}}
FRAMES = Path(__file__).parent.parent / "configs" / "examples" / "video_frames.csv"
VIDEO = {"type": "trace", "file": str(FRAMES), "format": "frames", "size_unit": "bytes"}
ISLIP = {"policy": {"type": "islip"}}
SWEEP = {"sweep": {"gamma": GAMMAS}}

Timer = Callable[[], float]  # measures once, in nanoseconds per slot, point and replication
Row = tuple[str, str, str, str]


def switch_of(ports: int) -> dict[str, Any]:
    return {"topology": {"type": "switch", "ports": ports}, "arrivals": {"type": "bernoulli", "rate": 0.9 / ports}}


def rounded(number: float) -> str:
    """To two significant digits."""
    return f"{float(f'{number:.2g}'):,.10g}"


def timer(work: Callable[[], object], count: float) -> Timer:
    def measure() -> float:
        began = time.perf_counter()
        work()
        return (time.perf_counter() - began) / count * 1e9

    return measure


def ours(scenario: dict[str, Any], slots: int, replications: int = 16, jobs: int = 1) -> Timer:
    """The whole of rsgsim.run, from the dict to the tables. A first call compiles, and finds the bounds."""
    run = {"slots": slots, "warmup": 0, "replications": replications, **scenario.get("run", {})}
    work = partial(rsgsim.run, scenario | {"run": run}, jobs=jobs)
    return timer(work, work().summary[["slots", "warmup"]].to_numpy().sum() * replications)


def large(scenario: dict[str, Any], slots: int) -> Timer:
    """A large network needs a warm-up. The automatic one is also the pilot, and its slots count like any others."""
    return ours(scenario | {"run": {"warmup": "auto", "max_slots": slots}}, slots, 8)


def in_c(folder: Path, source: str, gammas: list[float], slots: int = 16_000_000) -> Timer:
    """`source` is a file of this folder, and any flags for it."""
    name, *flags = source.split()
    binary, slots = folder / "".join(filter(str.isalnum, source)), slots // len(gammas)
    subprocess.run(["cc", "-O3", "-march=native", *flags, Path(__file__).with_name(name), "-o", binary], check=True)
    command = [str(word) for word in (binary, slots, *gammas)]
    return timer(partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL), slots * len(gammas))


def compare(work: str, ours: Timer, name: str, other: Timer, wording: str = "as fast") -> Row:
    """The two take turns, so that a busy machine slows both. The ratio is the median of the pairs' ratios."""
    pairs = [(ours(), other()) for _ in range(ROUNDS)]
    own, others = map(median, zip(*pairs, strict=True))
    ratio = median(b / a if wording == "as fast" else a / b for a, b in pairs)
    return work, f"{rounded(own)} ns", f"{name}: {rounded(others)} ns", f"{rounded(ratio)} times {wording}"


def throughput_rows(folder: Path) -> Iterator[Row]:
    against_c: dict[str, tuple[dict, str, int]] = {
        "single hop": (HOP, "baseline.c", 3_000_000),
        "3 × 3 switch": (SWITCH, "baseline.c -DSWITCH", 1_500_000),
        "downlink with `tails`": (DOWNLINK, "packets.c", 500_000),
        "downlink with a deadline": (MARKOV | {"queue": {"deadline": 20}}, "packets.c -DDEADLINE=20", 500_000),
    }
    for name, (network, source, slots) in against_c.items():
        yield compare(f"16 γ, {name}", ours(network | SWEEP, slots), "C", in_c(folder, source, GAMMAS))
    yield compare("one γ, single hop", ours(HOP, 24_000_000), "C", in_c(folder, "baseline.c", [1]))
    for ports, slots in ((4, 4_000_000), (64, 20_000)):
        c = in_c(folder, f"islip.c -DPORTS={ports}", [0], 2 * slots)
        yield compare(f"iSLIP, {ports} ports", large(switch_of(ports) | ISLIP, slots), "C", c)

    sweep = ours(HOP | SWEEP, 1_500_000)
    variations: dict[str, dict] = {
        "16 γ as a formula": SWEEP | {"policy": {"type": "formula", "weight": "(alpha * Q + gamma * beta * T) * C"}},
        "16 γ on traces of video frames": SWEEP | {"arrivals": VIDEO, "channel": {"type": "constant", "rate": 4}},
    }
    for name, variation in variations.items():
        yield compare(name, ours(HOP | variation, 1_500_000), "16 γ", sweep, "as long")
    yield compare("16 γ, two cores", ours(HOP | SWEEP, 4_000_000, jobs=2), "one core", ours(HOP | SWEEP, 4_000_000))


def grid_of(side: int, ends: list[tuple[int, int]], rate: float) -> dict[str, Any]:
    """Backpressure with the greedy solver. The nodes are numbered row by row."""
    edges = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges
    arrivals = {"type": "bernoulli", "rate": rate}
    return {
        "topology": {"type": "network", "edges": [[f"n{a}", f"n{b}"] for a, b in edges]},
        "flows": {f"f{a}": {"from": f"n{a}", "to": f"n{b}", "arrivals": arrivals} for a, b in ends},
        "policy": {"type": "mws", "solver": "greedy"},
    }


def flow_rows(folder: Path) -> Iterator[Row]:
    grid = grid_of(5, [(corner, 24 - corner) for corner in (0, 4, 20, 24)], 0.1)
    c = in_c(folder, "backpressure.c", [0], 1_000_000)
    yield compare("backpressure, 5 × 5 grid, 4 flows", large(grid, 500_000), "C", c)


def python_rows(_: Path) -> Iterator[Row]:
    def rsg(view: Any) -> np.ndarray:
        return (view.Q + view.T) * view.C

    function = ours(HOP | {"policy": {"function": rsg}, "run": {"warmup": "auto"}}, 50_000, 64)
    yield "a Python function, 64 replications", f"{rounded(median(function() for _ in range(ROUNDS)))} ns", "", ""

    def steps_a_second(environment: Any, count: int) -> float:
        environment.reset(seed=1)
        action, began = environment.action_space.sample(), time.perf_counter()
        for _ in range(20_000):
            environment.step(action)
        return 20_000 * count / (time.perf_counter() - began)

    name = "rsgsim.gym:Scheduling-v0"
    for count, environment in (
        (1, gymnasium.make(name, scenario=HOP)),
        (256, gymnasium.make_vec(name, 256, scenario=HOP)),
    ):
        speed = median(steps_a_second(environment, count) for _ in range(ROUNDS))
        yield f"Gymnasium, `num_envs` = {count}", f"{rounded(speed)} steps a second", "", ""


def answer_rows(_: Path) -> Iterator[Row]:
    """The time to a 1% interval, with and without the control variates."""

    def answer(network: dict[str, Any], reduced: bool) -> tuple[float, str]:
        scenario = network | {"sweep": {"load": 0.98}, "run": {"precision": 0.01, "variance_reduction": reduced}}
        work = partial(rsgsim.run, scenario, jobs=1)
        slots = work().summary[["slots", "warmup"]].to_numpy().sum()
        seconds = median(timer(work, 1e9)() for _ in range(ROUNDS))
        return seconds, f"{rounded(seconds)} s, {rounded(slots)} slots"

    for name, network in (("single hop", HOP), ("3 × 3 switch", SWITCH)):
        (quick, reduced), (slow, plain) = answer(network, True), answer(network, False)
        yield f"1% at load 0.98, {name}", reduced, f"plain averages: {plain}", f"{rounded(slow / quick)} times as fast"


def size_rows(_: Path) -> Iterator[Row]:
    for ports, slots in ((16, 40_000), (32, 10_000)):
        switch = large(switch_of(ports), slots)
        yield f"{ports}-port switch", f"{rounded(median(switch() for _ in range(ROUNDS)))} ns", "", ""

    def hop(links: int) -> Timer:
        arrivals = {"type": "bernoulli", "rate": 0.9 / links}
        return large({"topology": {"type": "single-hop", "links": links}, "arrivals": arrivals}, 5 * 10**7 // links)

    def greedy(links: int) -> Timer:
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, links // 10), 1)
        topology = {"type": "conflict-graph", "links": links, "conflicts": list(grid.edges)}
        scenario = {
            "topology": topology,
            "arrivals": {"type": "bernoulli", "rate": 0.3},
            "policy": {"solver": "greedy"},
        }
        return large(scenario, 2 * 10**7 // links)

    yield compare("single hop, 1,000 links", hop(1000), "100 links", hop(100), "as long")
    yield compare("greedy on a grid, 10,000 links", greedy(10_000), "1,000 links", greedy(1000), "as long")


def point_rows(_folder: Path) -> Iterator[Row]:
    """The CPU time of a point that is too short for its slots to count. Each has a network, and bounds, of its own."""
    frames = {"type": "periodic", "rate": 0.3, "period": 16.7}
    groups = {"video": {"count": 20, "arrivals": frames, "queue": {"deadline": 20}}, "web": {"count": 10}}
    cell = {"topology": {"type": "single-hop"}, "arrivals": HOP["arrivals"], "groups": groups}
    graph = {"type": "conflict-graph", "links": 20, "conflict_probability": 0.2}
    networks: dict[str, tuple[dict, dict]] = {
        "4 links": (HOP, {}),
        "4 links with `tails`": (HOP, {"tails": True}),
        "30 links with groups, frames and `tails`": (cell, {"tails": True, "frames": True}),
        "a random graph of 20 links": (HOP | {"topology": graph}, {"instances": POINTS}),
    }

    def milliseconds(network: dict, run: dict, seed: int) -> float:
        """Each seed has other loads and graphs, so that nothing is remembered."""
        loads = np.random.default_rng(seed).uniform(0.3, 0.6, POINTS // run.get("instances", 1))
        scenario = network | {"sweep": {"load": loads.tolist()}, "run": run | {"slots": 2000, "seed": seed}}
        began = time.process_time()
        rsgsim.run(scenario, jobs=1)
        return (time.process_time() - began) / POINTS * 1000

    for name, (network, run) in networks.items():
        _, *times = (milliseconds(network, run, seed) for seed in range(1 + ROUNDS))  # the first may compile
        yield f"a short point: {name}", f"{rounded(median(times))} ms", "", ""


def wait_rows(folder: Path) -> Iterator[Row]:
    """Whole commands. The first finds no compiled code, and each of the others finds that of those before it."""

    def run(scenario: dict[str, Any]) -> tuple[float, float]:
        """Seconds, and the peak memory in MB."""
        (folder / "net.yaml").write_text(json.dumps(scenario))
        began, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled")}
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(
            [sys.executable, "-m", "rsgsim", "run", "net.yaml"], cwd=folder, env=environment, **quiet
        )
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, scenario
        return time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)

    sitting: dict[str, dict] = {
        "the very first run": HOP,
        "the same again": HOP,
        "another rate": HOP | {"arrivals": {"type": "bernoulli", "rate": 0.2}},
        "a formula": HOP | {"policy": {"weight": "sqrt(Q) + T"}},
        "the first switch": SWITCH,
        "the first flows": grid_of(3, [(0, 8)], 0.1),
    }
    for work, scenario in sitting.items():
        yield work, f"{rounded(run(scenario)[0])} s", "", ""
    large_ones: dict[str, dict] = {
        "a long run": HOP | SWEEP | {"run": {"slots": 1e7}},
        "100 nodes and 30 flows": grid_of(10, [(3 * i, 99 - 3 * i) for i in range(30)], 0.01)
        | {"run": {"slots": 1e4, "max_slots": 1e4}},
    }
    for work, scenario in large_ones.items():
        yield f"memory: {work}", f"{rounded(run(scenario)[1])} MB", "", ""


# The waits come first: a child's peak memory starts from that of this process.
PARTS = {"waits": wait_rows, "points": point_rows, "throughput": throughput_rows, "flows": flow_rows}
PARTS |= {"python": python_rows, "answers": answer_rows, "sizes": size_rows}


def main() -> None:
    from llvmlite.binding import get_host_cpu_name

    logging.getLogger("rsgsim").setLevel(logging.ERROR)
    cpu = os.environ.get("NUMBA_CPU_NAME", get_host_cpu_name())
    print(f"{platform.system()} on {platform.machine()} ({cpu}), Python {platform.python_version()}\n")
    print("| work | rsgsim | against | ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or PARTS:
            for row in PARTS[name](Path(folder)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
