"""Periodic arrivals, phases and frames, against their definitions and exact values."""

from fractions import Fraction
from itertools import combinations, product
from math import floor, prod

import numpy as np
import pytest
from helpers import agrees, hop, pack_of, point_of, row_of
from scipy import stats

import rsgsim
from rsgsim.compiler.steps import Bound
from rsgsim.scenario.source import load

XR = {"type": "periodic", "rate": 10, "period": 100 / 3, "spread": 0.3, "jitter": 4, "phase": 0.5}
CALL = {"type": "periodic", "rate": 0.4, "period": 10}
LINE = {"topology": {"type": "network", "edges": [["a", "b"], ["b", "c"]]}}


def arrivals_of(arrivals, slots, links=1, start=0, **sections):
    """As [slot, link, replication]."""
    pack = pack_of(point_of(hop([0] * links, arrivals=arrivals, **sections)), [(0, r) for r in range(8)])
    draw, drawn = Bound(pack.wiring.steps.arrivals), []
    draw.play(start, 1)
    for slot in range(start, start + slots):
        draw.play(slot, 0)
        drawn.append(pack.wiring.state.A.copy())
    return np.array(drawn)


@pytest.mark.parametrize("start", [0, 10**11])
def test_bursts_come_in_the_slots_of_the_formula_though_the_period_is_not_whole(start):
    phases = [Fraction(0), Fraction(1, 2), Fraction(3, 100), Fraction(1)]
    arrivals = {"type": "periodic", "rate": "2.88 Mbit/s", "period": "1/60 s", "phase": list(map(str, phases))}
    drawn = arrivals_of(arrivals, 1000, 4, start, slot_ms=0.5, packet_bytes=100)
    for link, phase in enumerate(phases):
        first = start * 3 // 100
        due = {floor((k + phase) * Fraction(100, 3)) for k in range(max(first - 2, 0), first + 31)}
        assert ([60 * (start + slot in due) for slot in range(1000)] == drawn[:, link].T).all()


def test_sizes_and_times_are_normal_but_cut_off_and_independent():
    drawn = arrivals_of(XR, 10_000, links=4).reshape(10_000, -1).T
    slots, sizes = (np.reshape(one, (32, 300)) for one in (drawn.nonzero()[1], drawn[drawn > 0]))
    due, noise = (np.arange(300) + 0.5) * 100 / 3, np.random.default_rng(1).random(slots.shape)
    jitter = stats.truncnorm(-2, 2, due, 4)
    levels = jitter.cdf(slots) + noise * (jitter.cdf(slots + 1) - jitter.cdf(slots))  # uniform, if the law is right
    assert stats.kstest(levels.ravel(), "uniform").pvalue > 1e-3
    assert stats.kstest((sizes + noise - 0.5).ravel(), stats.truncnorm(-5 / 3, 5 / 3, 1000 / 3, 100).cdf).pvalue > 1e-3
    assert sizes.min() >= 166 and sizes.max() <= 500
    others = [np.roll(one, 1, axis) for one in (levels, sizes) for axis in (0, 1)]
    correlations = np.corrcoef([one.ravel() for one in (levels, sizes, *others)])[:2]
    assert abs(correlations - np.eye(2, 6)).max() < 4 / np.sqrt(sizes.size)


def test_bursts_that_share_a_slot_add_up_and_a_run_resumes_anywhere():
    arrivals = {"type": "periodic", "rate": 1, "period": 1, "jitter": 0.25, "phase": 1}
    drawn = arrivals_of(arrivals, 300)
    assert set(drawn.ravel()) == {0, 1, 2} and set((drawn.cumsum(axis=0).T - np.arange(300)).ravel()) == {0, 1}
    for section in (arrivals, XR):
        whole = arrivals_of(section, 100)
        assert all((arrivals_of(section, 100 - start, start=start) == whole[start:]).all() for start in (1, 15, 18, 50))


def test_a_phase_delays_a_trace_in_every_replication():
    drawn = arrivals_of({"type": "trace", "counts": [5, 1, 0, 0, 2, 0, 0, 0], "phase": [0, 0.25, 1]}, 16, links=3)
    assert drawn[:8, 1, 0].tolist() == [0, 0, 5, 1, 0, 0, 2, 0]
    assert (drawn[:, 1] == np.roll(drawn[:, 0], 2, axis=0)).all() and (drawn[:, 2] == drawn[:, 0]).all()


def test_the_load_knows_the_phases_of_channels():
    def load_at(phase):
        return point_of(hop([0.2, 0.2], channel={"type": "trace", "counts": [1, 0], "phase": [0, phase]})).load.value

    assert (load_at(0), load_at(0.5)) == pytest.approx((0.8, 0.4))


def test_poisson_arrivals_with_a_size_are_bursts():
    bursts = arrivals_of({"type": "poisson", "rate": 3, "size": 5}, 2000) / 5
    assert (bursts == arrivals_of({"type": "poisson", "rate": 0.6}, 2000)).all()


def test_frame_loss_and_delay_are_those_of_a_negative_binomial_number_of_tries():
    sections = {"arrivals": CALL, "channel": {"success": 0.7}, "queue": {"deadline": 5}}
    row = row_of(hop([0], **sections, run={"slots": 20_000, "tails": True}))
    delays = np.arange(3, 6)
    chances = stats.nbinom.pmf(delays - 3, 4, 0.7)
    assert row["status"] == "ok" and row["frame_delay_p99"] == 5
    assert agrees(row, "frame_loss", 1 - chances.sum())
    assert agrees(row, "frame_delay_mean", delays @ chances / chances.sum())
    assert row["frame_loss_upper"] == row["frame_loss"] + row["frame_loss_ci"]


@pytest.mark.parametrize("run", [{"slots": 2000}, {"horizon": 100}])
def test_frames_of_one_packet_are_packets(run):
    queue = {"buffer": [2, 3, 50], "drop": ["oldest", "newest", "newest"], "deadline": [None, 4, None]}
    links = rsgsim.run(hop([0.3] * 3, queue=queue, run=run | {"frames": True, "variance_reduction": False})).links
    for name in ("loss", "loss_ci", "loss_upper"):
        np.testing.assert_allclose(links[f"frame_{name}"], links[name])
    np.testing.assert_allclose(links["frame_delay_mean"][:2], links["delay_mean"][:2])


def test_the_initial_packets_are_one_frame():
    """It is cut short in slot 19. The frames of slots 0 to 90 then get through, the first of them just in time."""
    queue = {"initial": 200, "deadline": 20}
    row = row_of(hop([0], arrivals=CALL | {"rate": 0.1}, queue=queue, run={"horizon": 100}))
    assert row["status"] == "ok"  # nothing is random, so a few frames are enough
    assert row["frame_loss"] == pytest.approx(1 / 11) and row["frame_delay_mean"] == pytest.approx((20 + 11 + 2) / 10)


def test_a_run_needs_many_periods_and_its_interval_holds_the_part_that_it_cuts_off():
    def row(period):
        return row_of(hop([0], arrivals=CALL | {"period": period}, run={"slots": 5000, "max_slots": 5000}))

    assert row(1000)["status_note"].startswith(("too short", "still drifting"))
    whole, cut = row(10), row(35)
    assert (whole["status"], whole["throughput"], whole["throughput_ci"]) == ("ok", 0.4, 0)
    assert cut["status"] == "ok" and 0 < abs(cut["throughput"] - 0.4) <= cut["throughput_ci"] < 0.004


def test_batches_that_cut_the_periods_show_no_drift_but_a_queue_that_fills_does():
    arrivals = {"type": "periodic", "rate": 0.2, "period": 1000, "phase": [0, 0.1, 0.7]}
    scenario = hop([0] * 3, arrivals=arrivals, run={"max_slots": 200_000})
    assert row_of(scenario)[["status", "warmup"]].tolist() == ["ok", 128_000]
    assert row_of(scenario | {"channel": {"success": 0.59}, "queue": {"buffer": 10**6}})["status"] == "unsettled"
    at_capacity = {"channel": {"success": 0.6}, "queue": {"buffer": 10**6}, "run": {"slots": 30_000, "warmup": 0}}
    assert row_of(scenario | at_capacity)["status"] == "unsettled"


def busy_slots(successes):
    """The mean time, within a period of 5 slots, that it takes to serve these clients of the example."""
    mean = 0
    for present in product([0, 1], repeat=len(successes)):
        tries = np.ones(1)
        for success in np.compress(present, successes):
            tries = np.convolve(tries, stats.geom.pmf(range(5), success))
        mean += prod(0.9 if one else 0.1 for one in present) * (5 - tries[:5].cumsum().sum() if any(present) else 0)
    return mean


def test_largest_debt_first_meets_delivery_ratios_that_are_just_feasible():
    """Hou, Borkar and Kumar: they are feasible if every set of clients needs no more tries than it keeps busy."""
    success = np.array([0.4, 0.6, 0.8])
    may_lose = np.array(load("delivery").cases["default"].policy("largest-debt-first").params[0][1])
    sets = [list(clients) for size in (1, 2, 3) for clients in combinations(range(3), size)]
    assert 0.98 < max((0.9 * (1 - may_lose) / success)[one].sum() / busy_slots(success[one]) for one in sets) < 1

    links = rsgsim.run("delivery").links
    for policy, rows in links.groupby("policy"):
        loss, half_width = rows["frame_loss"].to_numpy(), rows["frame_loss_ci"].to_numpy()
        assert (loss <= may_lose + half_width).all() == (policy == "largest-debt-first")
        if policy != "rsg":  # which may serve an empty queue while another waits
            assert abs((0.9 * (1 - loss) / success).sum() - busy_slots(success)) < (half_width / success).sum()


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"arrivals": CALL | {"period": "0.5 ms"}}, "arrivals.period is 0.5 slots, but must be at least one slot"),
        ({"arrivals": CALL | {"jitter": 2.6}}, "arrivals.jitter .* at most a quarter of the period: 2.5 slots"),
        ({"arrivals": CALL | {"rate": 1e6}}, "arrivals.rate is too high"),
        ({"arrivals": CALL | {"phase": 1.5}}, "arrivals.phase is 1.5, above the limit of 1"),
        ({"channel": {"type": "poisson", "rate": 1, "size": 2}}, "channel.size' is unknown"),
        ({"policy": {"weight": "dropped"}}, "only `state` may"),
        ({"policy": {"params": {"lag": "3 MHz"}}}, "may be a time, a size or a rate"),
    ],
)
def test_bad_input(sections, words):
    with pytest.raises(rsgsim.InputError, match=words):
        rsgsim.check(hop([0.1]) | sections)


def test_flows_take_periodic_arrivals_but_refuse_frames():
    flows = LINE | {"flows": {"f": {"route": list("abc"), "arrivals": CALL}}, "run": {"slots": 1000}}
    assert row_of(flows)["throughput"] == pytest.approx(0.4, abs=0.01)
    others = [{"show": "frame_loss"}, {"measure": {"m": "dropped"}}, {"policy": {"weight": "head"}}]
    for sections in [*others, {"run": {"frames": True}}, {"run": {"precision_of": "frame_loss"}}]:
        with pytest.raises(rsgsim.InputError, match="cannot go with `flows`"):
            rsgsim.check(flows | sections)


def test_a_parameter_takes_a_unit_and_is_not_rounded():
    params = {"lag": ["5 ms", "0.25 ms"], "slot_ms": "1 kB", "least": "-1 Mbit/s"}
    scenario = hop([0.1] * 2, slot_ms=2, packet_bytes=100, policy={"weight": "Q", "params": params})
    assert dict(point_of(scenario).policy.params) == {"lag": (2.5, 0.125), "slot_ms": (10, 10), "least": (-2.5, -2.5)}
    swept = point_of(scenario | {"sweep": {"policy.params.lag": "3 ms"}})
    assert dict(swept.policy.params)["lag"] == (1.5, 1.5)


@pytest.mark.parametrize(
    ("gamma", "values"), [(4, [41.89, 1.4331, 0.00546, 6.207]), (64, [132.03, 0.5807, 0.13789, 11.356])]
)
def test_a_whole_cell_agrees_with_an_independent_simulator(gamma, values):
    """That program, in C, ran 8 million slots. So its own error is a tenth of this run's."""
    traffic = {"type": "periodic", "rate": "3 Mbit/s", "period": "1/60 s", "spread": 0.105, "jitter": "2 ms"}
    channel = {"type": "rayleigh", "bandwidth": "20 MHz", "subbands": 4, "rates": "cqi", "success": 0.9}
    cell = hop(
        [0] * 16,
        arrivals=traffic | {"phase": [user / 16 for user in range(16)]},
        channel=channel | {"snr_db": list(range(8, 24))},
        queue={"deadline": "10 ms"},
        policy={"gamma": gamma},
        run={"slots": 10_000, "warmup": 1000},
    )
    row = row_of(cell | {"slot_ms": 0.5, "packet_bytes": 100, "slot_order": "arrive-first", "blocks": 12})
    queue, tsls, loss, delay = values
    assert agrees(row, "queue_total", queue) and agrees(row, "regularity", 16 * 1.875 * tsls)
    assert agrees(row, "frame_loss", loss) and agrees(row, "frame_delay_mean", delay)
