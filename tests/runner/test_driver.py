"""The driver's bookkeeping, with a pool that only counts slots and a stopping rule that follows a script."""

from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import hop

from rsgsim.engine.pack import LaneError
from rsgsim.estimation.recording import Recording
from rsgsim.estimation.run_state import Phase, RunState
from rsgsim.estimation.verdict import Verdict
from rsgsim.runner import active, driver
from rsgsim.runner.cache import Cache
from rsgsim.runner.pool import WorkLost
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import load

STEP = 40  # the slots in a piece of work


class CountingPool:
    def __init__(self, threads=1, fault=lambda work: None):
        self.threads, self.fault, self.widths = threads, fault, []

    def size(self):
        return self.threads

    def capacity(self):
        return 2 * self.threads

    def share(self, job):
        return job

    def submit(self, job, work):
        self.widths.append(len(work.lanes))
        future = Future()
        future.set_result(work)
        return future

    def result(self, future):
        work = future.result()
        self.fault(work)
        clock, lanes = min(work.clock + STEP, work.edges[-1]), []
        for lane in work.lanes:
            assert not lane.snapshot or lane.snapshot["seen"].tolist() == [lane.gamma, lane.replication, work.clock]
            lanes.append(lane._replace(snapshot={"seen": np.array([lane.gamma, lane.replication, clock])}))
        return replace(work, lanes=lanes, clock=clock)


@pytest.fixture
def script(monkeypatch):
    """Each round is (lanes, first replication, slots), and starts from slot 0."""

    def follow(*rounds):
        def state_of(lanes, first, slots):
            return RunState(Phase.PILOT, [0] * lanes, [{}] * lanes, first, recording=Recording(planned_edges=[slots]))

        class Rule:
            def __init__(self, point):
                pass

            def begin(self):
                return state_of(*rounds[0])

            def after_round(self, state):
                later = rounds[rounds.index((len(state.clocks), state.first_replication, state.stop)) + 1 :]
                vars(state).update(vars(state_of(*later[0])) if later else {"verdict": Verdict("ok")})

        monkeypatch.setattr(active, "StoppingRule", Rule)

    return follow


def points(count, links=2):
    return points_of(load(hop([0.01] * links, sweep={"gamma": list(range(count))})))


def run(pool, count, links=2):
    runner = driver.Driver(pool, Cache(None))
    return runner, {point.policy.gamma: state for point, state in runner.run(points(count, links))}


@pytest.mark.parametrize("rounds", [[(19, 100, 50), (3, 0, 130)], [(1, 7, 90), (12, 0, 41), (8, 50, 1)]])
@pytest.mark.parametrize("threads", [1, 5])
def test_the_lanes_may_change_between_rounds(script, rounds, threads):
    script(*rounds)
    runner, states = run(CountingPool(threads), 7)
    lanes, first, slots = rounds[-1]
    assert sorted(states) == list(range(7)) and not runner.failures
    for gamma, state in states.items():
        seen = [snapshot["seen"].tolist() for snapshot in state.snapshots]
        assert seen == [[gamma, first + lane, slots] for lane in range(lanes)]
    assert runner.simulated == 7 * sum(lanes * slots for lanes, _, slots in rounds)


@pytest.mark.parametrize("lanes", [1, 2, 4, 8, 12, 32])
def test_points_share_full_packs(script, lanes):
    script((lanes, 0, 3 * STEP))
    pool = CountingPool(threads=2)
    run(pool, 24)
    assert pool.widths == [8] * (24 * lanes * 3 // 8)


def test_the_forecast_that_decides_on_specialising_counts_each_topology_apart(script):
    script((8, 0, 1))
    forecasts = set()
    pool = CountingPool(fault=lambda work: forecasts.add(work.forecast))
    scenario = hop([0], arrivals={"type": "bernoulli", "rate": 0.01}, run={"slots": 1000, "replications": 8})
    sweep = {"gamma": [1, 2], "topology.links": [2, 3, 4]}
    list(driver.Driver(pool, Cache(None)).run(points_of(load(scenario | {"sweep": sweep}))))
    assert forecasts == {2 * 1000}


@pytest.mark.parametrize(("slots", "greatest"), [(1200, 2 * 1000), (4000, 4 * (2 * (4000 - STEP) - 2 * 1000))])
def test_only_slots_beyond_the_plan_raise_the_forecast(script, slots, greatest):
    """A warm-up must not have code specialised just before the run ends."""
    script((8, 0, slots))
    forecasts = []
    pool = CountingPool(fault=lambda work: forecasts.append(work.forecast))
    scenario = hop([0.1], run={"slots": 1000, "replications": 8}, sweep={"gamma": [1, 2]})
    list(driver.Driver(pool, Cache(None)).run(points_of(load(scenario))))
    assert max(forecasts) == greatest


def test_a_large_network_is_spread_over_idle_threads(script):
    script((8, 0, STEP))
    pool = CountingPool(threads=4)
    run(pool, 1, links=40)
    assert pool.widths == [2] * 4


def test_a_failed_lane_ends_its_point_and_not_its_neighbours(script):
    def fault(work):
        if bad := [i for i, lane in enumerate(work.lanes) if lane.gamma == 1 and work.clock]:
            raise LaneError("bad weight", bad[:1])

    script((3, 0, 3 * STEP))
    runner, states = run(CountingPool(fault=fault), 9)
    assert [gamma for gamma, state in states.items() if not state] == [1]
    assert len(states) == 9 and len(runner.failures) == 1


def test_points_go_on_when_the_pool_is_full_of_a_failed_points_work(script):
    script((64, 0, STEP))
    runner, states = run(CountingPool(fault=lambda work: 1 / work.lanes[0].gamma), 2)
    assert states[0] is None and states[1].verdict.status == "ok" and "division by zero" in runner.failures[0]


@pytest.mark.parametrize(("in_a_row", "survives"), [(driver.MOST_LOSSES - 1, True), (driver.MOST_LOSSES, False)])
def test_lost_work_is_sent_again_a_bounded_number_of_times(script, in_a_row, survives):
    clocks = []

    def fault(work):
        clocks.append(work.clock)
        if clocks.count(work.clock) <= in_a_row:
            raise WorkLost("gone")

    script((8, 0, 3 * STEP))
    runner, states = run(CountingPool(fault=fault), 1)
    assert bool(states[0]) == survives
    assert len(clocks) == (3 if survives else 1) * driver.MOST_LOSSES
    assert survives or "lost 5 times in a row: gone" in runner.failures[0]


def test_an_interrupted_run_is_saved_and_taken_up(script):
    def fault(work):
        if work.clock == 2 * STEP:
            raise KeyboardInterrupt

    script((8, 0, 5 * STEP))
    with pytest.raises(KeyboardInterrupt):
        list(driver.Driver(CountingPool(fault=fault), Cache(Path())).run(points(1)))
    for slots_to_go in (3 * STEP, 0):
        again = driver.Driver(CountingPool(), Cache(Path()))
        assert [state.verdict.status for _, state in again.run(points(1))] == ["ok"]
        assert again.simulated == 8 * slots_to_go
