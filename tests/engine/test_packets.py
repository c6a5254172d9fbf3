"""Loss, delay and age in the tables, and where theory still speaks."""

import re
from collections import Counter
from itertools import product

import numpy as np
import pytest
import reference
from combinations import SATURATED, Combination
from helpers import SHORT, hop, on_off, pack_of, point_of, row_of, watch, write
from scipy import stats

import rsgsim
from rsgsim.api.trace import sample_path
from rsgsim.cli import output
from rsgsim.engine import tails
from rsgsim.model import limits

WARMUP, SLOTS, REPLICATIONS = 100, 400, 2
BOUNDS = ["regularity_lower", "regularity_lower_refined", "regularity_upper", "queue_upper"]
LONG_ENOUGH = {"slots": 40_000, "tails": True}


def quantile(values, level):
    return np.quantile(values, level, method="inverted_cdf") if len(values) else np.nan


def ratio(part, whole):
    return part / whole if whole else np.nan


def mean(values):
    return ratio(sum(values), len(values))


def counted(slots, gaps, saturated):
    """The cells of one link, or of several together, from their measured slots."""
    delays = [] if saturated else [delay for slot in slots for delay in slot.delays]
    queue = [] if saturated else [slot.Q for slot in slots]
    sent = sum(len(slot.delays) for slot in slots)
    dropped, arrived = sum(s.dropped for s in slots), sum(s.arrived for s in slots)
    return {
        "throughput": sent / len(slots),
        "unused_service": (sum(slot.offered for slot in slots) - sent) / len(slots),
        "loss": np.nan if saturated else np.minimum(ratio(dropped, arrived), 1),
        "age_mean": mean([slot.age for slot in slots]),
        "tsls_mean": mean([slot.T for slot in slots]),
        "service_frequency": mean([slot.offered > 0 for slot in slots]),
        "queue_mean": mean(queue),
        "queue_std": np.std(queue) if queue else np.nan,
        "queue_p99": quantile(queue, 0.99),
        "delay_fifo_mean": mean(delays),
        "delay_std": np.std(delays) if delays else np.nan,
        "delay_p50": quantile(delays, 0.5),
        "delay_p99": quantile(delays, 0.99),
        "interservice_mean": mean(gaps),
        "interservice_var": np.var(gaps) if gaps else np.nan,
        "interservice_p99": quantile(gaps, 0.99),
        "interservice_max": quantile(gaps, 1),
    }


@pytest.mark.parametrize("seed", range(16))
def test_every_cell_equals_a_plain_count_over_the_references_packets(seed):
    case = Combination(seed, ["hop"], ["rsg", "m-lwdf", "max-age", "debts"], times=True, failures=True)
    lengths = {"warmup": WARMUP, "slots": SLOTS, "replications": REPLICATIONS, "variance_reduction": False}
    scenario = case.scenario | {"run": case.scenario["run"] | lengths}
    found = rsgsim.run(scenario)
    path = watch(pack_of(point_of(scenario), [(1, r) for r in range(REPLICATIONS)]), WARMUP + SLOTS)
    runs = [case.reference(1, r, path["A"][r], path["C"][r]) for r in range(REPLICATIONS)]

    queued, waited = [], 0
    for l, row in found.links.iterrows():
        link, own = runs[0][0][l], [[slot[l] for slot in slots] for _, slots in runs]
        measured = [slot for slots in own for slot in slots[WARMUP:]]
        gaps = [gap for slots in own for gap in reference.gaps([slot.offered for slot in slots], WARMUP)]
        cells = counted(measured, gaps, link.saturated)
        by_packet = (
            link.deadline < np.inf or (link.buffer < np.inf and link.drop == "oldest") or row["status"] == "unstable"
        )
        by_littles_law = ratio(cells["queue_mean"], cells["throughput"])
        cells["delay_mean"] = cells["delay_fifo_mean"] if by_packet else by_littles_law
        exact = {name: value for name, value in cells.items() if name != "queue_p99" or not value >= tails.EXACT}
        assert row[list(exact)].to_dict() == pytest.approx(exact, nan_ok=True)
        queued += [] if link.saturated else measured
        waited += np.nan_to_num(cells["delay_mean"] * cells["throughput"]) * len(measured)

    together, links = counted(queued, [], saturated=False), found.links
    expected = {
        "loss": together["loss"],
        "delay_p99": together["delay_p99"],
        "delay_mean": waited / sum(len(slot.delays) for slot in queued),
        "queue_total": links["queue_mean"].sum(),
        "throughput": links["throughput"].sum(),
        "age_mean": links["age_mean"].mean(),
        "regularity": (links["beta"] * links["arrival_rate"].fillna(1) * links["tsls_mean"]).sum(),
    }
    assert found.summary.iloc[0][list(expected)].to_dict() == pytest.approx(expected)


def test_late_in_a_run_one_slot_of_each_stride_stands_for_all():
    """The queue climbs from 0 to 7 in every eight slots, which divides the stride."""
    cycle = hop([1], channel={"type": "trace", "counts": [0] * 7 + [8]}, run={"tails": True})
    pack = pack_of(point_of(cycle))
    pack.run(tails.ALL_SEEN, tails.ALL_SEEN + 64_000)
    bins, _, times = tails.cells_of(pack.snapshots()[0]["histograms"], tails.QUEUE, links=1)
    counts = np.bincount(bins, times)
    assert counts.sum() == 64_000
    discrepancy = 3 * np.log(64_000 / tails.STRIDE)  # of the golden ratio's multiples, in samples
    assert counts[:8] == pytest.approx(8000, abs=discrepancy * tails.STRIDE)


def pim_law(asking):
    """The chance of each matching after one iteration, by trying every grant and every acceptance."""
    law = Counter()
    options = [[(i, j) for i, wanted in asking if wanted == j] for j in {j for _, j in asking}]
    for grants in (all_grants := list(product(*options))):
        offers = [[pair for pair in grants if pair[0] == i] for i in {i for i, _ in grants}]
        for matching in (all_matchings := list(product(*offers))):
            law[frozenset(matching)] += 1 / len(all_grants) / len(all_matchings)
    return law


@pytest.mark.parametrize("iterations", [1, 2])
def test_pim_draws_its_matchings_by_their_law(iterations):
    asking = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 0)]
    law = pim_law(asking)
    if iterations == 2:
        first, law = law, Counter()
        for matching, chance in first.items():
            free = [(i, j) for i, j in asking if all(i != a and j != b for a, b in matching)]
            law.update({matching | more: chance * then for more, then in pim_law(free).items()})
    arrivals = [SATURATED if divmod(l, 3) in asking else {"type": "constant", "rate": 0} for l in range(9)]
    scenario = {"topology": {"type": "switch", "ports": 3}, "arrivals": arrivals}
    point = point_of(scenario | {"policy": {"type": "pim", "iterations": iterations}})
    schedules = watch(pack_of(point, [(0, r) for r in range(8)]), 2000)["S"].reshape(-1, 9)
    seen = Counter(frozenset(divmod(l, 3) for l in np.flatnonzero(S)) for S in schedules)
    assert set(seen) == set(law)
    assert stats.chisquare([seen[m] for m in law], [len(schedules) * law[m] for m in law]).pvalue > 1e-4


def test_an_input_gets_at_most_one_packet_a_slot_at_its_links_rates():
    rates = np.array([[0.5, 0.25, 0.25], [0, 0.1, 0.6], [0.2, 0, 0]])
    scenario = {"topology": {"type": "switch", "ports": 3}, "arrivals": {"type": "per-input", "rate": rates.tolist()}}
    A = watch(pack_of(point_of(scenario), [(1, r) for r in range(8)]), 2000)["A"].reshape(-1, 3, 3)
    assert (A.sum(axis=2) <= 1).all() and (A[:, 0].sum(axis=1) == 1).all()
    assert (abs(A.mean(axis=0) - rates) <= 4 * np.sqrt(rates * (1 - rates) / len(A))).all()
    assert abs(np.corrcoef(A[:, 0, 0], A[:, 2, 0])[0, 1]) < 4 / np.sqrt(len(A))  # inputs are independent


def test_the_exponential_rule_still_tells_links_apart_while_another_has_long_been_off():
    channels = [{"type": "trace", "counts": [0] * 99 + [1]}, {"type": "constant", "success": 0.5}, {"type": "constant"}]
    scenario = hop([1, 0, 1], channel=channels, policy={"type": "exp-rule", "alpha": [1e5, 1, 1]})
    assert watch(pack_of(point_of(scenario | {"slot_order": "arrive-first"})), 99)["S"][0, :, 2].all()


def lossy(rates, **sections):
    """On the kernel that keeps times and draws failures."""
    return hop(rates, channel=on_off(0.8) | {"success": 0.75}, run=LONG_ENOUGH) | sections


@pytest.mark.parametrize(
    ("sections", "status"),
    [
        ({"arrivals": SATURATED}, "ok"),
        ({"queue": {"buffer": 10}}, "ok"),
        ({"queue": {"deadline": 10}, "policy": {"type": "m-lwdf"}}, "ok"),
        ({"queue": {"deadline": [None, 10]}}, "ok"),
        ({"arrivals": [{"type": "bernoulli", "rate": 0.3}, SATURATED]}, "ok"),
        ({"queue": {"buffer": [10, None]}}, "unstable"),
        ({"queue": {"buffer": [None, 10]}, "policy": {"type": "random"}}, "unstable"),
        ({}, "unstable"),
    ],
)
def test_only_a_queue_without_a_limit_can_be_unstable(sections, status):
    """Each link could send 0.6 a slot alone, and 0.3 under `random`."""
    assert row_of(lossy([0.4, 0.9], **sections))["status"] == status


@pytest.mark.parametrize(
    ("sections", "headings"),
    [
        ({}, "total queue regularity delay"),
        ({"queue": {"deadline": 2}}, "total queue regularity worst loss"),
        ({"queue": {"buffer": 1000}}, "total queue regularity delay loss"),
        ({"queue": {"buffer": 1, "drop": "oldest"}}, "total queue regularity worst loss age"),
        ({"policy": {"weight": "age * (Q > 0)"}}, "total queue regularity delay age"),
        ({"arrivals": SATURATED}, "throughput regularity age"),
        ({"arrivals": [{"type": "poisson", "rate": 0.1}, SATURATED]}, "total queue throughput regularity delay"),
    ],
)
def test_the_closing_table_shows_what_the_scenario_is_about(rsgsim_cli, monkeypatch, sections, headings):
    monkeypatch.setattr(output.OUT, "width", 200)
    done = rsgsim_cli("run", write(lossy([0.1, 0.1], run=SHORT | {"tails": True}, **sections)))
    assert done.out.splitlines()[1].split() == headings.split()


def test_the_load_counts_failures_and_dropped_packets_but_no_saturated_link():
    assert point_of(hop([0.2, 0.1], channel={"success": [0.5, 0.25]})).load.value == pytest.approx(0.8)
    assert point_of(hop([0.9, 0.6], queue={"buffer": 1})).load.value == pytest.approx(1.5)
    assert point_of(hop([0, 0], arrivals=[{"type": "poisson", "rate": 0.3}, SATURATED])).load.value == 0.3
    assert point_of(hop([0, 0], arrivals=SATURATED)).load is None


@pytest.mark.parametrize(
    ("sections", "filled"),
    [
        ({}, BOUNDS),
        ({"slot_order": "serve-first"}, BOUNDS[:2]),
        ({"slot_order": "arrive-first"}, BOUNDS[:2]),
        ({"queue": {"buffer": 5}}, []),
        ({"queue": {"deadline": 5}}, []),
        ({"channel": {"success": 0.9}}, []),
        ({"arrivals": [{"type": "bernoulli", "rate": 0.2}, SATURATED]}, []),
    ],
)
def test_a_bound_is_given_only_where_its_proof_holds(sections, filled):
    row = row_of(hop([0.2, 0.2], run=SHORT | {"tails": True}) | sections)
    assert list(row[BOUNDS].dropna().index) == filled


def test_an_unstable_queue_meets_the_limit_on_packets_times(monkeypatch):
    monkeypatch.setattr(limits, "BURSTS", 5000)
    with pytest.raises(rsgsim.RunError, match=r"more than 5,000 slots.*link 2 has the most.*queue\.buffer"):
        rsgsim.run(hop([0.01, 1], channel=on_off(0.5), policy={"type": "proportional-fair"}, run=LONG_ENOUGH))


def test_a_trace_tells_what_was_sent_and_dropped():
    for seed in range(6):
        case = Combination(seed, ["hop"], ["m-lwdf"], times=True, failures=True)
        table = sample_path(point_of(case.scenario), 50)
        path = {name: table[name].to_numpy().reshape(50, -1) for name in ("A", "C", "sent", "dropped")}
        _, slots = case.reference(0, 0, path["A"], path["C"])
        assert path["sent"].tolist() == [[len(link.delays) for link in slot] for slot in slots]
        assert path["dropped"].tolist() == [[link.dropped for link in slot] for slot in slots]


def test_keys_at_their_defaults_leave_the_model_hash_and_any_other_value_changes_it():
    plain = hop([0.2, 0.2], channel=on_off(0.8))
    idle = {"slot_order": "paper", "queue": {"buffer": "none", "drop": "oldest"}, "policies": {"other": {"gamma": 2}}}
    assert point_of(plain | idle | {"channel": on_off(0.8) | {"success": 1}}).model == point_of(plain).model
    changes = [
        {},
        {"slot_order": "serve-first"},
        {"queue": {"buffer": 2}},
        {"queue": {"buffer": 2, "drop": "oldest"}},
        {"queue": {"deadline": 2}},
        {"channel": on_off(0.8) | {"success": 0.9}},
        {"arrivals": SATURATED},
        {"policy": {"weight": "k * Q", "params": {"k": 1}}},
        {"policy": {"weight": "k * Q", "params": {"k": [1, 2]}}},
        {"policy": {"weight": "k * Q", "state": {"k": "1"}}},
    ]
    assert len({point_of(plain | change).model for change in changes}) == len(changes)


SWITCH = {"topology": {"type": "switch", "ports": 2}}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"slot_order": "serve-frist"}, "slot_order 'serve-frist' is unknown; did you mean 'serve-first'?"),
        ({"queue": {"buffer": 0}}, "queue.buffer must be at least 1, not 0"),
        ({"queue": {"buffer": [1, 1.5]}}, "queue.buffer.2 must be a whole number"),
        ({"queue": {"buffer": []}}, "queue.buffer has 0 values, but the topology has 2 links"),
        ({"queue": {"buffer": 2, "drop": "tail"}}, "queue.drop 'tail' is unknown; choose from newest, oldest"),
        ({"queue": {"deadline": -1}}, "queue.deadline must be at least 0"),
        ({"queue": {"deadline": 0}, "slot_order": "serve-first"}, "under serve-first every packet waits a slot"),
        ({"deadline": 5}, "did you mean 'queue.deadline'?"),
        ({"channel": {"success": 0}}, "channel.success must be above 0"),
        ({"channel": {"success": [1, 1, 1]}}, "channel.success has 3 values"),
        ({"channel": {"type": "constant", "sucess": 1}}, "did you mean 'success'?"),
        ({"arrivals": SATURATED | {"rate": 1}}, "'arrivals.rate' is unknown; this type takes no parameters"),
        ({"arrivals": SATURATED, "sweep": {"load": 0.5}}, "sweep.load has no traffic to scale"),
        ({"arrivals": {"type": "per-input", "rate": 0.1}}, "per-input needs topology: {type: switch}"),
        (SWITCH | {"arrivals": {"type": "per-input", "rate": 0.6}}, "arrivals.rate sums to 1.2 on input 1"),
        (SWITCH | {"arrivals": {"type": "per-input", "rate": 0.4}, "sweep": {"load": 1.1}}, "load cannot be 1.1"),
        ({"sweep": {"policy": "islip"}}, "the policy islip is a matcher, which needs topology: {type: switch}"),
    ],
)
def test_bad_input_is_refused_by_name(sections, message):
    with pytest.raises(rsgsim.InputError, match=re.escape(message)):
        point_of(hop([0.2, 0.2]) | sections)
