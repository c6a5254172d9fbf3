"""The tables against exact values, a plain count, and an independent simulator."""

import numpy as np
import pandas as pd
import pytest
import reference
from helpers import ROOT, SHORT, agrees, hop, on_off, pack_of, point_of, row_of, watch, write
from scipy import stats

import rsgsim
from rsgsim.compiler import jit
from rsgsim.compiler.lanes import aligned
from rsgsim.compiler.steps import Bound, Step
from rsgsim.engine import tails
from rsgsim.scenario.source import read_tree

# An independent simulator, 16 replications: γ, total queue, its standard error, regularity, its standard error.
INDEPENDENT = {
    ("single_hop", "symmetric"): [
        (0, 3.720, 0.007, 2.41331, 0.00036),
        (2**-6, 3.717, 0.006, 1.88366, 0.00019),
        (1, 6.123, 0.006, 1.45025, 0.00006),
        (8, 11.946, 0.013, 1.35371, 0.00002),
        (128, 13.526, 0.019, 1.35000, 0.00000),
    ],
    ("single_hop", "asymmetric"): [
        (0, 3.374, 0.005, 2.26664, 0.00053),
        (2**-6, 3.434, 0.007, 1.85141, 0.00041),
        (1, 12.831, 0.010, 1.34148, 0.00009),
        (8, 75.335, 0.081, 1.27019, 0.00008),
        (128, 1088.037, 4.804, 1.25209, 0.00009),
    ],
    ("fading", "symmetric"): [
        (0, 4.435, 0.005, 2.56702, 0.00044),
        (2**-6, 4.322, 0.005, 1.95935, 0.00022),
        (1, 6.591, 0.010, 1.53848, 0.00009),
        (8, 12.305, 0.009, 1.43829, 0.00005),
        (128, 14.533, 0.029, 1.43306, 0.00004),
    ],
    ("fading", "asymmetric"): [
        (0, 28.924, 0.318, 2.97779, 0.00110),
        (2**-6, 28.723, 0.243, 2.71703, 0.00142),
        (1, 64.675, 0.409, 2.11865, 0.00113),
        (8, 376.132, 1.913, 1.99148, 0.00109),
        (128, 5728.788, 13.529, 1.97380, 0.00049),
    ],
    ("switch3x3", "symmetric"): [
        (0, 14.738, 0.014, 4.26753, 0.00033),
        (2**-6, 14.609, 0.014, 3.75942, 0.00028),
        (1, 17.468, 0.014, 2.92888, 0.00010),
        (8, 26.704, 0.024, 2.70120, 0.00002),
        (128, 27.011, 0.023, 2.70000, 0.00000),
    ],
    ("switch3x3", "asymmetric"): [
        (0, 11.169, 0.011, 3.94839, 0.00043),
        (2**-6, 11.156, 0.009, 3.56259, 0.00044),
        (1, 19.416, 0.012, 2.72825, 0.00010),
        (8, 82.481, 0.036, 2.57399, 0.00009),
        (128, 1260.188, 0.441, 2.54467, 0.00007),
    ],
}


@pytest.mark.parametrize(("name", "case"), INDEPENDENT)
def test_the_papers_setups_agree_with_an_independent_simulator(name, case):
    """Unaided: the bundled scenarios find their own warm-up, which for γ = 128 is up to a million slots."""
    expected = INDEPENDENT[name, case]
    sweep = {"case": case, "gamma": [gamma for gamma, *_ in expected]}
    summary = rsgsim.run(dict(read_tree(ROOT / "configs" / f"{name}.yaml")) | {"sweep": sweep}).summary
    for (_, row), (gamma, queue, queue_se, regularity, regularity_se) in zip(summary.iterrows(), expected, strict=True):
        assert (row["gamma"], row["status"]) == (gamma, "ok")
        assert row["queue_total_ci"] <= 0.01 * row["queue_total"]
        assert agrees(row, "queue_total", queue, 2 * queue_se)
        assert agrees(row, "regularity", regularity, 2 * (regularity_se + 5e-6))  # its last digit is rounded


@pytest.mark.parametrize(("rate", "q"), [(0.3, 0.5), (0.7, 0.8), (0.1, 0.2)])
def test_one_on_off_link_has_its_exact_values(rate, q):
    link = rsgsim.run(hop([rate], channel=on_off(q), run={"slots": 3e5})).links.iloc[0]
    rho = rate * (1 - q) / (q * (1 - rate))
    exact = {
        "throughput": rate,
        "unused_service": q - rate,
        "queue_mean": rho / (1 - rho),
        "queue_std": rho**0.5 / (1 - rho),
        "tsls_mean": (1 - q) / q,
        "interservice_mean": 1 / q,
        "interservice_var": (1 - q) / q**2,
        "interservice_norm": 2 - q,
        "delay_mean": rho / (1 - rho) / rate,
    }
    for metric, value in exact.items():
        assert agrees(link, metric, value), metric
        assert link[f"{metric}_ci"] < 0.03 * value


@pytest.mark.parametrize("links", [2, 5, 10])
def test_round_robin_has_its_exact_values(links):
    found = rsgsim.run(hop([0.05] * links, policy={"type": "round-robin"}, run=SHORT))
    assert found.links["tsls_mean"].sum() == pytest.approx(links * (links - 1) / 2, rel=1e-12)
    assert found.links["interservice_mean"].tolist() == pytest.approx([links] * links)
    assert (found.links["interservice_var"] == 0).all()
    assert np.isnan(found.summary["gamma"][0])


def test_a_loaded_switch_comes_close_to_the_heavy_traffic_limit():
    """Maguluri and Srikant: ε·E[ΣQ] tends to n − 3/2 + 1/(2n), from below."""
    switch = {"topology": {"type": "switch", "ports": 3}, "arrivals": {"type": "bernoulli", "rate": "0.98/3"}}
    row = row_of(switch | {"policy": {"type": "mws"}, "run": {"slots": 1e6, "precision": 0.01}})
    assert 0.9 < 0.02 * row["queue_total"] / (3 - 3 / 2 + 1 / 6) < 1


def test_every_cell_equals_a_plain_count_over_the_sample_paths():
    arrivals = [
        {"type": "bernoulli", "rate": 0.5, "size": 5},
        {"type": "markov", "values": [0, 2], "transitions": [[0.9, 0.1], [0.4, 0.6]]},
        {"type": "constant", "rate": 0.3},
    ]
    run = {"slots": 1500, "warmup": 300, "replications": 3, "tails": True, "variance_reduction": False}
    scenario = hop([0] * 3, arrivals=arrivals, channel=on_off(0.7, 2), policy={"beta": [2, 1, 0.5]}, run=run)
    found, path = rsgsim.run(scenario), watch(pack_of(point_of(scenario), [(1, r) for r in range(3)], 1800), 1800)
    Q, T, A, offered = path["Q"][:3, 300:], path["T"][:3, 300:], path["A"][:3], (path["C"] * path["S"])[:3]
    for l, link in found.links.iterrows():
        delays = np.concatenate([reference.fifo_delays(A[r, :, l], offered[r, :, l], 300) for r in range(3)])
        gaps = np.concatenate([reference.gaps(offered[r, :, l], 300) for r in range(3)])
        counted = {
            "throughput": len(delays) / 4500,
            "unused_service": (offered[:, 300:, l].sum() - len(delays)) / 4500,
            "queue_mean": Q[..., l].mean(),
            "queue_std": Q[..., l].std(),
            "tsls_mean": T[..., l].mean(),
            "interservice_mean": gaps.mean(),
            "interservice_var": gaps.var(),
            "interservice_norm": (gaps**2).mean() / gaps.mean() ** 2,
            "interservice_p99": np.quantile(gaps, 0.99, method="inverted_cdf"),
            "interservice_max": gaps.max(),
            "delay_fifo_mean": delays.mean(),
            "delay_std": delays.std(),
            "delay_p50": np.quantile(delays, 0.5, method="inverted_cdf"),
            "delay_p99": np.quantile(delays, 0.99, method="inverted_cdf"),
        }
        assert link[list(counted)].to_dict() == pytest.approx(counted, rel=1e-10)
    row = found.summary.iloc[0]
    totals = {"queue_total": Q.sum(axis=2).mean(axis=1), "regularity": T.mean(axis=1) @ [2 * 0.5, 0.4, 0.5 * 0.3]}
    for metric, each in totals.items():
        assert row[metric] == pytest.approx(each.mean())
        assert row[f"{metric}_ci"] == pytest.approx(stats.t.ppf(0.975, 2) * stats.sem(each))


def test_the_mean_packet_delay_agrees_with_littles_law():
    scenario = hop([0.3, 0.3, 0.2], channel=on_off(0.8), policy={"gamma": 4}, run={"slots": 1e5, "tails": True})
    links = rsgsim.run(scenario).links
    np.testing.assert_allclose(links["delay_fifo_mean"], links["delay_mean"], rtol=1e-3)  # the run's ends cut a few


def test_tails_change_no_other_number():
    plain, tailed = (rsgsim.run(hop([0.4, 0.4], run=SHORT | {"tails": on})).links for on in (False, True))
    assert "delay_p99" not in plain and plain["age_mean"].isna().all()
    plain = plain.drop(columns=["age_mean", "age_mean_ci", "status_note"])
    pd.testing.assert_frame_equal(plain, tailed[list(plain)], check_exact=True)


@jit.inlined
def count_a_gap(arguments, value, times):
    histograms, longest = arguments
    tails.count_value(histograms, longest, tails.GAP, 0, 0, value, times)
    return 0


@pytest.mark.parametrize("value", [0, 1, 511, 512, 513, 1000, 123_456, 10**12])
def test_a_histogram_is_exact_below_512_and_within_a_fifth_of_a_percent_above(value):
    histograms, longest = tails.new_histograms(1, value), aligned(1, tails.KINDS)
    Bound(Step(count_a_gap, (histograms, longest))).play(value, 3)
    bins, _, times = tails.cells_of(tails.counts_by_lane(histograms)[0], tails.GAP, links=1)
    least, width = tails.span_of(bins)
    assert list(times) == [3] and abs(least[0] + width[0] // 2 - value) <= value // 512


def test_one_replication_gets_its_interval_from_batch_means():
    found = rsgsim.run(hop([0.3], channel=on_off(0.5), run={"slots": 2e5, "replications": 1}))
    row = found.summary.iloc[0]
    assert 0 < row["queue_total_ci"] < 0.05 and agrees(row, "queue_total", 0.75)
    assert found.links["queue_mean_ci"][0] == pytest.approx(row["queue_total_ci"])


def test_a_link_that_is_never_served_has_empty_cells_and_a_warning(rsgsim_cli):
    done = rsgsim_cli("run", write(hop([0.5, 0], policy={"type": "mws", "tie_break": "first"}, run=SHORT)))
    assert done.status == 0 and "link 2 never got service" in done.err
    starved = pd.read_csv("results/net/links.csv").iloc[1]
    assert starved[["interservice_mean", "interservice_var", "interservice_norm", "delay_mean"]].isna().all()
