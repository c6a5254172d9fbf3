"""The share of the links that meet a limit, on links that never conflict and so have known metrics."""

import pytest
from helpers import graph, on_off, row_of, write

import rsgsim

RUN = {"slots": 20_000, "warmup": 500, "bounds": False}


def apart(rates, **sections):
    """Each link's mean queue is a / (1 − 2a) at the rate a."""
    arrivals = {"type": "bernoulli", "rate": rates}
    return {"topology": graph(len(rates), []), "arrivals": arrivals, "channel": on_off(0.5), "run": RUN} | sections


def test_links_far_from_the_limit_are_called_and_one_at_the_limit_is_not():
    row = row_of(apart([0, 0.1, 0.2, 0.3, 0.35], satisfied="queue_mean <= 0.5"))
    assert row[["satisfied", "satisfied_ci", "satisfied_links", "satisfied_unsure"]].tolist() == [0.5, 0, 4, 0]
    row = row_of(apart([0.1, 0.25], satisfied="queue_mean <= 0.5"))
    assert row[["satisfied_ci", "satisfied_unsure"]].tolist() == [0.5, 1]


def test_a_groups_limit_takes_the_place_of_the_scenarios_and_may_have_a_unit():
    groups = {"strict": {"count": 2, "satisfied": "delay_p99 <= 1 ms"}, "rest": {"count": 2}}
    results = rsgsim.run(apart([0.1] * 4, groups=groups, slot_ms=0.5, satisfied="throughput >= 0.05"))
    assert results.groups["satisfied"].tolist() == [0, 1] and results.summary["satisfied"].tolist() == [0.5]


def test_instances_that_all_agree_still_give_an_interval():
    scenario = apart([0.1], satisfied="queue_mean <= 9") | {"run": RUN | {"slots": 2000, "instances": 4}}
    scenario["arrivals"] |= {"rate": {"uniform": [0.1, 0.2]}}
    results = rsgsim.run(scenario)
    assert "1.00 ± 0.60†" in repr(results)
    (row,) = results.pooled.to_dict("records")
    assert (row["satisfied"], row["satisfied_ci"]) == (1, pytest.approx(1 - 0.025 ** (1 / 4)))


def test_a_run_that_cannot_resolve_the_limit_is_warned_of_and_a_new_limit_is_a_new_model(rsgsim_cli):
    frames = apart([0.1], satisfied="frame_loss <= 1%", queue={"deadline": 30})
    frames |= {"arrivals": {"type": "periodic", "rate": 0.1, "period": 40}, "run": {"slots": 250, "warmup": 0}}
    outcome = rsgsim_cli("run", write(frames))
    assert "a link needs 300 frames" in outcome.err and "1 of 1 links too close to call" in " ".join(
        outcome.out.split()
    )
    outcome = rsgsim_cli("run", "net.yaml", "--set", "satisfied=frame_loss <= 50%")
    assert "too short for" not in outcome.err and "the model changed" in outcome.err


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"satisfied": "los <= 1%"}, "did you mean 'loss'"),
        ({"satisfied": "loss"}, 'as in "frame_loss <= 1%"'),
        ({"satisfied": ["loss <= 1%"]}, "needs one limit"),
        ({"satisfied": "delay_mean <= 3 Mbit/s"}, "is a time"),
        ({"satisfied": "loss <= 1%", "measure": {"satisfied": "Q < 3"}}, "rename the measure"),
    ],
)
def test_a_bad_limit_is_refused(sections, message):
    with pytest.raises(rsgsim.InputError, match=message):
        rsgsim.run(apart([0.1], **sections))


def test_a_users_measure_and_remarks_keep_the_name(rsgsim_cli):
    assert row_of(apart([0.1, 0.1], measure={"satisfied": "Q >= 0"}))["satisfied"] == 2
    rsgsim_cli("run", write(apart([0.1])))
    summary = rsgsim.load("results/net").summary.assign(satisfied="yes", instances="few")
    summary.to_csv("results/net/summary.csv", index=False)
    assert not rsgsim_cli("run", "net.yaml").err
    assert rsgsim.load("results/net").summary[["satisfied", "instances"]].values.tolist() == [["yes", "few"]]
