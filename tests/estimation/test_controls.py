"""The control variates: their terms have mean 0, and what they give is right and far more precise."""

import numpy as np
import pytest
from helpers import agrees, hop, on_off, point_of, row_of

import rsgsim
from rsgsim.estimation import controls
from rsgsim.estimation.sums import Batches
from rsgsim.estimation.terms import Terms
from rsgsim.runner.cache import Cache
from rsgsim.runner.driver import Driver
from rsgsim.runner.threads import Threads

BURSTS = {"type": "markov", "values": [0, 2], "transitions": [[0.97, 0.03], [0.3, 0.7]]}
MEMORY = {"type": "markov", "values": [0, 1], "transitions": [[0.8, 0.2], [0.1, 0.9]]}
JOINT = {"type": "joint", "states": [[1, 0], [0, 2], [1, 1]], "probabilities": [0.3, 0.3, 0.4]}
COIN = {"type": "bernoulli", "rate": 0.25}


def three_links(load, **run):
    """With the exact total queue under MWS, from the mean drift of its square."""
    rate, slack = load / 3, 1 - load
    total = (3 * rate * (1 - rate) + slack**2 - slack) / (2 * slack) + 2 * rate
    return hop([rate] * 3, policy={"type": "mws"}, run=run), total


@pytest.mark.parametrize(
    "sections",
    [
        {"channel": on_off([0.9, 0.6])},
        {"channel": JOINT, "slot_order": "arrive-first"},
        {"channel": [MEMORY, on_off(0.9)], "arrivals": [COIN, BURSTS]},
        {"channel": [{"type": "constant", "rate": 1}, on_off(0.7)], "queue": {"buffer": 3}},
    ],
)
def test_every_term_has_mean_zero(sections):
    point = point_of(hop([0.4, 0.25], run={"slots": 4000, "replications": 256}) | sections)
    pool = Threads(1)
    ((_, state),) = Driver(pool, Cache(None)).run([point])
    pool.close()
    batches = Batches(point, state)
    terms = np.array(Terms(batches).of_network() + Terms(batches).of_links()).sum(axis=1)
    assert len(terms) >= 15
    assert (abs(terms.mean(axis=1)) <= 4 * terms.std(axis=1) / np.sqrt(256)).all()


def test_near_capacity_the_exact_queue_comes_out_with_a_twentieth_of_the_variance():
    (scenario, exact), (plain, _) = (three_links(0.97, slots=50_000, variance_reduction=on) for on in (True, False))
    row, plain_row = row_of(scenario), row_of(plain)
    assert row["status"] == plain_row["status"] == "ok"
    assert agrees(row, "queue_total", exact) and agrees(plain_row, "queue_total", exact)
    assert row["queue_total_ci"] ** 2 < plain_row["queue_total_ci"] ** 2 / 20
    assert row["regularity"] == plain_row["regularity"]


def test_the_links_add_up_and_littles_law_holds():
    results = rsgsim.run(hop([0.5, 0.3, 0.1], channel=on_off([0.9, 0.8, 0.6]), run={"slots": 30_000}))
    row, links = results.summary.iloc[0], results.links
    assert links["queue_mean"].sum() == pytest.approx(row["queue_total"], rel=1e-12)
    assert results.replications["queue_total"].mean() == pytest.approx(row["queue_total"], rel=1e-12)
    assert (links["delay_mean"] * links["throughput"]).tolist() == pytest.approx(links["queue_mean"].tolist())


@pytest.mark.parametrize(
    "scenario",
    [
        hop([0.6, 0.3], policy={"gamma": 4096}, run={"slots": 5000, "warmup": 0}),  # it is still filling
        hop([0.4, 0.3], policy={"weight": "sqrt(Q)"}, run={"slots": 5000}),  # no theory says that it is stable
        hop([0.6, 0.5], run={"slots": 5000}),
    ],
)
def test_where_the_queues_may_not_be_steady_the_averages_stay_plain(scenario):
    plain = row_of(scenario | {"run": scenario["run"] | {"variance_reduction": False}})
    assert row_of(scenario)["queue_total"] == plain["queue_total"]


def test_at_a_light_load_no_interval_is_much_wider():
    scenario = hop([0.05, 0.01, 0.2], channel=on_off(0.9), sweep={"run.seed": "1..20:1"})
    on, off = (rsgsim.run(scenario | {"run": {"slots": 5000, "variance_reduction": v}}).links for v in (True, False))
    widths = [links.groupby("link")["queue_mean_ci"].mean() for links in (on, off)]
    assert (widths[0] < 1.1 * widths[1]).all()


@pytest.mark.parametrize(
    ("scenario", "exact"),
    [
        (hop([0.001] * 2, policy={"type": "mws"}), 0.001 / 0.998),  # a packet hardly ever meets another
        (hop([0.002] * 2, policy={"type": "mws"}, slot_order="serve-first"), 0.004 + 4e-6 / 0.996),
    ],
)
def test_a_term_whose_rare_side_is_unseen_does_not_take_off_the_queue_itself(scenario, exact):
    rows = rsgsim.run(scenario | {"sweep": {"run.seed": "1..20:1"}}).summary
    assert all(agrees(row, "queue_total", exact) for row in rows.to_dict("records"))


def test_nor_does_the_best_of_so_many_channels_that_they_are_never_all_off():
    scenario = hop([0.075] * 12, channel=on_off(0.8), run={"slots": 20_000})
    plain = row_of(scenario | {"run": {"slots": 20_000, "variance_reduction": False}})
    assert agrees(row_of(scenario), "queue_total", plain["queue_total"], plain["queue_total_ci"])


def test_the_elimination_agrees_with_least_squares_and_skips_a_repeated_term():
    random = np.random.default_rng(1)
    X, Y = random.normal(size=(50, 4)) * [1, 1e6, 1e-3, 1], random.normal(size=(50, 2))
    X[:, 3] = X[:, 0] + 1e-6 * X[:, 1]
    (found,) = controls._solve((X.T @ np.hstack([X, Y]))[None])
    np.testing.assert_allclose(found[:3], np.linalg.lstsq(X[:, :3], Y, rcond=None)[0], rtol=1e-8)
    assert not found[3].any()


@pytest.mark.parametrize(("buffer", "is_controlled"), [(8, True), (45, False), (1000, True)])
def test_drops_too_rare_to_see_do_not_give_the_unlimited_queue(buffer, is_controlled):
    """One link is a birth-and-death chain. A full buffer refuses the packet before the service."""
    shares = (0.45 / 0.55) ** np.arange(buffer + 1)
    shares[-1] = shares[-2] * 0.45
    exact = shares @ np.arange(buffer + 1) / shares.sum()
    scenario = hop([0.45], channel=on_off(0.5), queue={"buffer": buffer}, sweep={"run.seed": "1..30:1"})
    rows, plain = (rsgsim.run(scenario | {"run": {"variance_reduction": on}}).summary for on in (True, False))
    assert all(agrees(row, "queue_total", exact) for row in rows.to_dict("records"))
    assert (rows["queue_total_ci"].mean() < 0.8 * plain["queue_total_ci"].mean()) == is_controlled
