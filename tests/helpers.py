"""Short ways to build scenarios, and to look inside a run."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats

import rsgsim
from rsgsim.engine.job import Job, Lane, first_snapshot
from rsgsim.engine.pack import Pack
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import load

ROOT = Path(__file__).parent.parent
RSGSIM = [sys.executable, "-m", "rsgsim"]
RANDOM_EXAMPLES = ("light", "xr")  # the bundled scenarios that have instances
SHORT = {"slots": 2000, "warmup": 500}


def not_on_windows(needs):
    return pytest.mark.skipif(sys.platform == "win32", reason=f"needs {needs}")


def hop(rates, **sections):
    """A single hop with Bernoulli arrivals."""
    topology = {"type": "single-hop", "links": len(rates)}
    return {"topology": topology, "arrivals": {"type": "bernoulli", "rate": list(rates)}} | sections


def on_off(p_on, rate=1):
    return {"type": "on-off", "p_on": p_on, "rate": rate}


def graph(links, conflicts):
    return {"type": "conflict-graph", "links": links, "conflicts": [[a + 1, b + 1] for a, b in conflicts]}


def eventful():
    """Cases that between them carry every kind of state from slot to slot, and have pilots of both kinds."""
    chain = {"type": "markov", "values": [0, 2], "transitions": [[0.8, 0.2], [0.1, 0.9]]}
    cases = {
        "controlled": {"channel": on_off(0.8), "run": {"precision": 0.02, "replications": 3}},
        "tails": {"channel": chain, "policy": {"gamma": 30}, "run": {"tails": True, "warmup": 300}},
        "deadlines": {"channel": on_off(0.4), "queue": {"deadline": 9}, "run": {"replications": 11}},
        "islip": {"topology": {"type": "switch", "ports": 2}, "policy": {"type": "islip"}},
    }
    return hop([0.2] * 4, cases=cases, run={"slots": 2000})


def write(scenario, name="net"):
    path = Path(f"{name}.yaml")
    path.write_text(yaml.safe_dump(scenario, sort_keys=False), encoding="utf-8")
    return path


def point_of(scenario):
    return points_of(load(scenario))[0]


def row_of(scenario):
    summary = rsgsim.run(scenario).summary
    assert len(summary) == 1
    return summary.iloc[0]


def pack_of(point, lanes=None, forecast=1000):
    """`lanes` are pairs of γ and replication."""
    lanes = [
        Lane(gamma, point.run.seed, r, first_snapshot(point.network))
        for gamma, r in lanes or [(point.policy.gamma or 0.0, 0)]
    ]
    return Pack(Job.of(point.network, point.policy, point.run.tails, frames=point.run.frames), lanes, forecast)


def watch(pack, slots):
    """Q and T at the start of each slot, and its C, S and A, as [lane, slot, link]. Also the subbands' `rates`."""
    path = {name: [] for name in (*"QTCSA", "rates")}
    for slot in range(slots):
        for name in "QT":
            path[name].append(getattr(pack.wiring.state, name).copy())
        pack.make_room(slot, slot + 1)
        wiring = pack.wiring
        pack.run(slot, slot + 1)
        for name in "CSA":
            path[name].append(getattr(wiring.state, name).copy())
        path["rates"].append((wiring.blocks.rates if wiring.blocks else wiring.state.C).copy())
    means = ("C", "S") if pack.job.blocks > 1 else ()
    return {name: np.array(steps, float if name in means else int).transpose(2, 0, 1) for name, steps in path.items()}


def agrees(row, metric, value, error=0.0):
    """Within the 99.9% interval, which for eight replications is 2.3 times the 95% one. `error` is the value's own."""
    return abs(row[metric] - value) <= 2.3 * np.hypot(row[f"{metric}_ci"], error) + 1e-9 * abs(value)


def fits(sample, law):
    """By the χ² test at 99.9%. `law` gives the chance of each value."""
    counts = np.array([np.count_nonzero(sample == value) for value in law])
    return (
        counts.sum() == sample.size and stats.chisquare(counts, np.array([*law.values()]) * sample.size).pvalue > 1e-3
    )


def tables(out, name="net"):
    files = (Path(out, name, f"{table}.csv") for table in ("summary", "links", "replications", "tails"))
    return [file.read_bytes() for file in files if file.exists()]


def start(*words, **options):
    """The command line in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([*RSGSIM, *map(str, words)], **pipes | options)
