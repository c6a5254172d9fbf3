"""The compiled slot loop against the plain reference."""

from itertools import pairwise

import numpy as np
import pytest
from combinations import ARRIVALS, CHANNELS, OWN_POLICIES, PERIODIC, Combination
from helpers import hop, on_off, pack_of, point_of, watch

from rsgsim.compiler.steps import Bound
from rsgsim.engine import pack as packing
from rsgsim.engine import tails, width
from rsgsim.engine.checkpoints import by_name, checkpoint_of
from rsgsim.engine.job import OF_FRAMES, Job, Lane
from rsgsim.engine.pack import Pack

SLOTS = 80
LONG = packing.LEAST_WORK_TO_COMPILE
BACKLOGGED = {"type": "rsg-backlogged", "beta": 0.3}
CLASSICS = ["random", "max-rate", "max-age", "oldest-first", "m-lwdf", "exp-rule"]
DOPPLER = {"type": "rayleigh", "bandwidth": "12 MHz", "snr_db": 5, "doppler_hz": 70}
EVERYTHING = {
    "topology": {"type": "single-hop", "links": 7},
    "arrivals": [*ARRIVALS, {"type": "saturated"}],
    "channel": [channel | {"success": 0.75} for channel in [*CHANNELS, DOPPLER]],
    "queue": {"buffer": [2, 4, None, None, 5, 1, None], "drop": "oldest", "deadline": [None, 9, 3, None, 0, 2, None]},
    "slot_order": "arrive-first",
    "run": {"tails": True},
}
MANY_LINKS = hop([0.01] * 70, channel=on_off(0.5))  # more than the stack takes
SWITCH = {"topology": {"type": "switch", "ports": 2}, "arrivals": {"type": "bernoulli", "rate": 0.4}}
MATCHERS = [SWITCH | {"policy": {"type": kind, "iterations": 2}} for kind in ("islip", "pim")]

# Each line costs the compiler a kernel for each kind of rule and solver, so the lines stay with few of them.
KINDS = {
    "the paper's": {"topologies": ["hop", "switch", "graph", "listed"], "policies": ["rsg", "mws"]},
    "with memory": {"topologies": ["hop", "switch", "graph"], "policies": ["rsg-backlogged", "proportional-fair"]},
    "servers": {"topologies": ["servers"], "policies": ["rsg", "mws"], "binary": True},
    "times": {"topologies": ["hop"], "policies": ["rsg", "proportional-fair"], "times": True},
    "failures": {"topologies": ["hop"], "policies": ["rsg", "mws"], "times": True, "failures": True},
    "classics": {"topologies": ["hop"], "policies": CLASSICS, "times": True, "failures": True},
    "formulas": {"topologies": ["hop"], "policies": list(OWN_POLICIES), "times": True, "failures": True},
    "islip": {"topologies": ["switch"], "policies": ["islip"]},
}
IN_BLOCKS = EVERYTHING | {
    "blocks": 6,
    "arrivals": [PERIODIC, *EVERYTHING["arrivals"][1:]],
    "channel": [channel | {"subbands": 3 - l % 3} for l, channel in enumerate(EVERYTHING["channel"])],
    "policy": OWN_POLICIES["by block"].section,
}
LATE = {"knowledge": {"channel_delay": 3, "queue_delay": 130}, "service": "min(C, C_true) * (held > 0) + U"}


def assert_follows_the_reference(case):
    pack = pack_of(point_of(case.scenario), case.lanes)
    path = watch(pack, SLOTS)
    for i, (lane, snapshot) in enumerate(zip(case.lanes, pack.snapshots(), strict=True)):
        links, slots = case.reference(*lane, path["A"][i], path["rates"][i])
        for name in "QTS":
            assert path[name][i].tolist() == [[getattr(link, name) for link in slot] for slot in slots], name
        assert_has_the_sums(snapshot, links, slots)


def assert_has_the_sums(snapshot, links, slots):
    sums = by_name(checkpoint_of(snapshot))
    for l, (link, own) in enumerate(zip(links, zip(*slots, strict=True), strict=True)):
        delays, dropped = [delay for slot in own for delay in slot.delays], sum(slot.dropped for slot in own)
        if not link.saturated:
            assert sums["arrived"][l] == len(delays) + dropped + sums["Q"][l]
        if dropped or link.saturated:
            assert sums["sent"][l] == len(delays)
        if "bursts" in snapshot:
            assert (sums["delay"][l], sums["delay_squared"][l]) == (sum(delays), sum(d * d for d in delays))
            assert sums["age"][l] == sum(slot.age for slot in own)
        if OF_FRAMES in snapshot:
            frames, whole = sum(slot.arrived > 0 and not link.saturated for slot in own), link.frame_delays
            assert snapshot[OF_FRAMES][l].tolist() == [frames, len(link.lost_frames), len(whole), sum(whole)]
    if "bursts" in snapshot:
        queued = np.repeat(snapshot["bursts"]["slot"], snapshot["bursts"]["count"])
        assert queued.tolist() == [arrival for link in links for arrival in link.packets]


@pytest.mark.parametrize(("blocks", "seeds"), [(False, 30), (True, 6)], ids=["whole", "in blocks"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_slot_follows_the_reference(kind, blocks, seeds):
    for seed in range(seeds):
        assert_follows_the_reference(Combination(seed, **KINDS[kind], blocks=blocks))


@pytest.mark.parametrize(("blocks", "seeds"), [(False, 12), (True, 6)], ids=["whole", "in blocks"])
@pytest.mark.parametrize("kind", KINDS)
def test_so_it_does_with_late_reports_and_a_service(kind, blocks, seeds):
    for seed in range(100, 100 + seeds):
        assert_follows_the_reference(Combination(seed, **KINDS[kind], blocks=blocks, ideal=False))


def pooled(snapshot):
    """A cell of the histograms has a row for each time that the pack was laid out."""
    if "histograms" not in snapshot:
        return snapshot
    return snapshot | {"histograms": tails.merged([snapshot["histograms"]])}


def assert_stay_alike(one, other, edges):
    for start, stop in pairwise(edges):
        one.run(start, stop)
        other.run(start, stop)
        np.testing.assert_equal([*map(pooled, one.snapshots())], [*map(pooled, other.snapshots())])


@pytest.mark.parametrize(
    "scenario", ["single_hop", "fading", "switch3x3", EVERYTHING, IN_BLOCKS, IN_BLOCKS | LATE, MANY_LINKS, *MATCHERS]
)
def test_a_specialised_kernel_has_the_same_state_after_every_run_of_slots(scenario):
    """test_tallies.py does the same for formulas and for flows."""
    point, lanes = point_of(scenario), [(2.0 ** (2 * i - 7), i) for i in range(8)]
    general, specialised = (pack_of(point, lanes, horizon) for horizon in (0, LONG))
    assert_stay_alike(general, specialised, [*range(SLOTS), 100, 113, 10_000])


@pytest.fixture
def wide_and_narrow(monkeypatch):
    """Two packs of one point. Neither is specialised, so that one narrow kernel serves every network."""
    monkeypatch.setattr(packing, "Bound", lambda step, specialised: Bound(step))

    def packs(scenario, lanes):
        wide, narrow = (pack_of(point_of(scenario), lanes, horizon) for horizon in (0, LONG))
        assert narrow.wiring.narrow and not wide.wiring.narrow
        return wide, narrow

    return packs


def test_narrow_lanes_give_the_numbers_of_wide_ones(wide_and_narrow):
    for seed in range(30):
        case = Combination(seed, ["hop"], ["rsg", "mws"], times=True, binary=True)
        assert_stay_alike(*wide_and_narrow(case.scenario, case.lanes), [0, 1, 100, 128, 700])


@pytest.mark.parametrize(
    ("rate", "policy"),
    [(width.MOST_STEP, {"gamma": 0.5}), (1, {"gamma": 1, "alpha": [2**20, 1]})],
    ids=["a queue's square", "a weight"],
)
def test_narrow_lanes_widen_before_anything_overflows(wide_and_narrow, rate, policy):
    arrivals = {"type": "bernoulli", "rate": 0.95 * rate, "size": rate}
    scenario = hop([0, 0], arrivals=arrivals, channel=on_off(0.3), policy=policy, run={"tails": True})
    wide, narrow = wide_and_narrow(scenario, [(policy["gamma"], replication) for replication in range(3)])
    assert_stay_alike(wide, narrow, [0, 50, 5000, 5050])
    assert not narrow.wiring.narrow
    assert max(wide.wiring.state.W.max(), wide.wiring.totals.max()) > width.MOST


def test_narrow_lanes_keep_the_sums_of_a_large_network_whole(wide_and_narrow):
    scenario = hop([0] * 500, arrivals={"type": "bernoulli", "rate": 1, "size": 2}, channel=on_off(0.3))
    wide, narrow = wide_and_narrow(scenario, [(1, 0), (2, 1)])
    assert_stay_alike(wide, narrow, [0, 1000])
    assert narrow.wiring.narrow
    assert wide.wiring.totals[-1].max() > 1000 / 128 * width.MOST  # so the sum of one stretch overflows 32 bits


def test_round_robin_takes_a_switchs_cyclic_shifts_whatever_the_channels():
    switch = {"topology": {"type": "switch", "ports": 3}, "arrivals": {"type": "bernoulli", "rate": 0.2}}
    path = watch(pack_of(point_of(switch | {"channel": on_off(0.5), "policy": {"type": "round-robin"}})), 6)
    assert [np.flatnonzero(S).tolist() for S in path["S"][0]] == [[0, 4, 8], [1, 5, 6], [2, 3, 7]] * 2


@pytest.mark.parametrize(
    "scenario",
    [
        hop([0.1] * 6, arrivals=ARRIVALS, channel=CHANNELS, policy=BACKLOGGED),
        EVERYTHING | {"policy": OWN_POLICIES["every variable"].section},
        IN_BLOCKS,
        {"topology": {"type": "switch", "ports": 3}, "arrivals": ARRIVALS[0], "policy": {"type": "islip"}},
    ],
)
def test_a_lane_does_not_depend_on_its_neighbours_or_on_where_it_was_cut(scenario):
    point = point_of(scenario)
    whole = pack_of(point, [(0.5, 0), (8, 1), (2, 3)])
    whole.run(0, 1000)
    np.testing.assert_equal(pooled(resumed(point, [0, 1, 333, 1000])), pooled(whole.snapshots()[2]))


def resumed(point, edges):
    """The last snapshot of γ = 2 and replication 3, with a new pack for each piece."""
    snapshot = {}
    for start, stop in pairwise(edges):
        job = Job.of(point.network, point.policy, point.run.tails, frames=point.run.frames)
        part = Pack(job, [Lane(2, 1, 3, snapshot)], 1000)
        part.run(start, stop)
        (snapshot,) = part.snapshots()
    return snapshot


def test_packets_keep_their_times_while_their_ring_grows_and_across_a_resume():
    """One packet comes in every slot and one leaves in every fourth, so number k leaves in slot 4k + 3."""
    channel = {"type": "trace", "counts": [0, 0, 0, 1]}
    point = point_of(hop([1], channel=channel, run={"tails": True}))
    whole = pack_of(point, [(2, 0), (2, 3)])
    room = len(whole.memory.packets.bursts)
    whole.run(0, 40_000)
    assert len(whole.memory.packets.bursts) > room
    first, second = whole.snapshots()
    assert first["bursts"]["slot"].tolist() == list(range(10_000, 40_000))
    assert by_name(checkpoint_of(first))["delay"] == sum(3 * k + 3 for k in range(10_000))
    np.testing.assert_equal(pooled(resumed(point, [0, 5461, 5462, 20_000, 40_000])), pooled(second))


def test_policies_and_gammas_share_their_arrivals_and_channels():
    sections = hop([0.2] * 3, channel=on_off(0.7))
    paths = [watch(pack_of(point_of(sections | {"policy": p})), 200) for p in ({"gamma": 9}, {"type": "round-robin"})]
    assert all((paths[0][name] == paths[1][name]).all() for name in "AC")
    assert (paths[0]["S"] != paths[1]["S"]).any()


def test_a_huge_queue_late_in_a_run_keeps_its_exact_tallies():
    """Ten billion slots in, the queue is 10^10 and more, and its square is far beyond a double's whole numbers."""
    point = point_of(hop([0], arrivals={"type": "constant", "rate": 2}))
    state = {"Q": np.array([1e10]), "origin": np.array([1e10])}
    pack = Pack(Job.of(point.network, point.policy), [Lane(1, 1, 0, state)], 0)
    pack.run(10**10, 10**10 + 1000)
    tallies = by_name(checkpoint_of(pack.snapshots()[0]))
    assert pack.wiring.state.Q[0, 0] == 10**10 + 1000
    assert tallies["queue"] == sum(range(1000))
    assert tallies["queue_squared"] == sum(q * q for q in range(1000))
