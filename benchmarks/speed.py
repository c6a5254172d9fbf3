"""rsgsim against the baselines in this folder, side by side. Prints a Markdown table; see docs/performance.md.

python benchmarks/speed.py [MAHIMAHI_TRACE ...]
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
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import loops
import networkx as nx

import rsgsim

ROUNDS = 5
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


def measured_channel(file: Path) -> dict[str, Any]:
    channel = {"type": "trace", "file": str(file), "format": "mahimahi"}
    return {"channel": channel, "arrivals": {"type": "bernoulli", "rate": 0.02}}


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


def in_c(folder: Path, source: str, gammas: list[float], slots: int = 16_000_000, copies: int = 1) -> Timer:
    """`source` is a file of this folder, and any flags for it."""
    name, *flags = source.split()
    binary, slots = folder / "".join(filter(str.isalnum, source)), slots // len(gammas)
    subprocess.run(["cc", "-O3", "-march=native", *flags, Path(__file__).with_name(name), "-o", binary], check=True)
    once = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    commands = [[binary, *map(str, (slots, *gammas))]] * copies
    return timer(lambda: list(ThreadPoolExecutor(copies).map(once, commands)), slots * len(gammas) * copies)


def compare(work: str, ours: Timer, name: str, other: Timer, wording: str = "as fast") -> Row:
    """The two take turns, so that a busy machine slows both. Each keeps its best time."""
    a, b = map(min, zip(*((ours(), other()) for _ in range(ROUNDS)), strict=True))
    return (
        work,
        f"{a:,.1f} ns",
        f"{name}: {b:,.1f} ns",
        f"{b / a if wording == 'as fast' else a / b:.2f} times {wording}",
    )


def throughput_rows(folder: Path) -> Iterator[Row]:
    against_c: dict[str, tuple[dict, str, int]] = {
        "single hop": (HOP, "baseline.c", 3_000_000),
        "3 × 3 switch": (SWITCH, "baseline.c -DSWITCH", 1_500_000),
        "downlink with `tails`": (DOWNLINK, "packets.c", 500_000),
        "downlink with a deadline": (MARKOV | {"queue": {"deadline": 20}}, "packets.c -DDEADLINE=20", 500_000),
    }
    for name, (network, source, slots) in against_c.items():
        yield compare(f"16 γ, {name}", ours(network | SWEEP, slots), "C", in_c(folder, source, GAMMAS))
        yield compare(f"one γ, {name}", ours(network, 8 * slots), "C", in_c(folder, source, [1]))
    for ports, slots in ((4, 4_000_000), (16, 250_000)):
        c = in_c(folder, f"islip.c -DPORTS={ports}", [0], 2 * slots)
        yield compare(f"iSLIP, {ports} ports", large(switch_of(ports) | ISLIP, slots), "C", c)
    unsettled = ours(switch_of(16) | ISLIP, 250_000, 8)
    yield compare("iSLIP, 16 ports, `warmup: 0`", unsettled, "C", in_c(folder, "islip.c -DPORTS=16", [0], 500_000))

    sweep = ours(HOP | SWEEP, 1_500_000)
    yield compare("16 γ, single hop", sweep, "Python", timer(partial(loops.single_hop, 200_000), 200_000))
    variations: dict[str, dict] = {
        "16 loads": {"sweep": {"load": "0.2..0.95:0.05"}},
        "16 γ with fading": SWEEP | {"channel": {"type": "on-off", "p_on": 0.8}},
        "16 γ as a formula": SWEEP | {"policy": {"type": "formula", "weight": "(alpha * Q + gamma * beta * T) * C"}},
        "16 γ on traces of video frames": SWEEP | {"arrivals": VIDEO, "channel": {"type": "constant", "rate": 4}},
    }
    for file in map(Path, sys.argv[1:]):
        variations[f"16 γ on the channel {file.name}"] = SWEEP | measured_channel(file)
    for name, variation in variations.items():
        yield compare(name, ours(HOP | variation, 1_500_000), "16 γ", sweep, "as long")
    yield compare("16 γ, two cores", ours(HOP | SWEEP, 4_000_000, jobs=2), "one core", ours(HOP | SWEEP, 4_000_000))
    yield compare("one γ, two cores", ours(HOP, 40_000_000, jobs=2), "one core", ours(HOP, 40_000_000))
    c_loop = partial(in_c, folder, "baseline.c", GAMMAS)
    yield compare("(control: C on two cores)", c_loop(copies=2), "one core", c_loop())


def answer_rows() -> Iterator[Row]:
    """The time to a 1% interval, with and without the control variates."""

    def answer(network: dict[str, Any], reduced: bool) -> tuple[float, str]:
        scenario = network | {"sweep": {"load": 0.98}, "run": {"precision": 0.01, "variance_reduction": reduced}}
        work = partial(rsgsim.run, scenario, jobs=1)
        slots = work().summary[["slots", "warmup"]].to_numpy().sum()
        seconds = min(timer(work, 1e9)() for _ in range(ROUNDS))
        return seconds, f"{seconds:.2f} s, {slots:,} slots"

    for name, network in (("single hop", HOP), ("3 × 3 switch", SWITCH)):
        (quick, reduced), (slow, plain) = answer(network, True), answer(network, False)
        yield f"1% at load 0.98, {name}", reduced, f"plain averages: {plain}", f"{slow / quick:.0f} times as fast"


def size_rows() -> Iterator[Row]:
    for ports, slots in ((16, 40_000), (32, 10_000)):
        loop = timer(partial(loops.switch, slots, ports), slots)
        yield compare(f"{ports}-port switch", large(switch_of(ports), slots), "SciPy loop", loop)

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
    yield compare("greedy on a grid, 1,000 links", greedy(1000), "100 links", greedy(100), "as long")
    yield compare("greedy on a grid, 10,000 links", greedy(10_000), "1,000 links", greedy(1000), "as long")


def command_rows(folder: Path) -> Iterator[Row]:
    def command(*words: str) -> tuple[float, float]:
        """Seconds, and the peak memory in MB."""
        with tempfile.TemporaryDirectory() as home:
            began, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled")}
            quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = subprocess.Popen([sys.executable, "-m", "rsgsim", *words], cwd=home, env=environment, **quiet)
            _, status, usage = os.wait4(process.pid, 0)
            assert status == 0, words
            return time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)

    tiny = folder / "tiny.yaml"
    tiny.write_text(json.dumps(HOP | {"run": {"slots": 1000}}))
    yield "`--help`", f"{min(command('--help')[0] for _ in range(ROUNDS)):.2f} s", "", ""
    yield "a tiny run, the first time", f"{command('run', str(tiny))[0]:.1f} s", "", ""
    yield "a tiny run, once compiled", f"{min(command('run', str(tiny))[0] for _ in range(ROUNDS)):.2f} s", "", ""
    fixed = ("run", "fading", "--set", "run.precision=none", "--slots")
    _, short, long = (command(*fixed, slots)[1] for slots in ("1e6", "1e6", "1e7"))
    yield (
        "memory, `fading` at 10⁷ slots",
        f"{long:.0f} MB",
        f"10⁶ slots: {short:.0f} MB",
        f"{long / short:.2f} times as much",
    )


def main() -> None:
    from llvmlite.binding import get_host_cpu_name

    logging.getLogger("rsgsim").setLevel(logging.ERROR)
    cpu = os.environ.get("NUMBA_CPU_NAME", get_host_cpu_name())
    print(f"{platform.system()} on {platform.machine()} ({cpu}), Python {platform.python_version()}\n")
    print("| work | rsgsim | against | ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        # Commands first: a child's peak memory starts from that of this process.
        for rows in (command_rows(Path(folder)), throughput_rows(Path(folder)), answer_rows(), size_rows()):
            for row in rows:
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
