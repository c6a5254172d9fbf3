"""The Gymnasium environments."""

import numpy as np
import pytest
from helpers import hop, on_off

import rsgsim

gymnasium = pytest.importorskip("gymnasium")
NAME = "rsgsim.gym:Scheduling-v0"
SCENARIO = hop([0.4, 0.2, 0.1], channel=on_off(0.8), policy={"tie_break": "first"})
LINE = {
    "topology": {"type": "network", "edges": [["a", "b"], ["b", "c"]], "hops": 1},
    "flows": {"f": {"from": "a", "to": "c", "arrivals": {"type": "bernoulli", "rate": 0.3}}},
}


def max_weight(seen):
    Q, _, C = np.split(seen, 3, axis=-1)
    return Q * C / 1024


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "keywords",
    [
        {"scenario": SCENARIO},
        {"scenario": SCENARIO, "action": "link", "observe": ["D", "age", "rate"], "reward": "sent - 0.1 * S"},
        {"scenario": "switch3x3", "case": "asymmetric", "reward": lambda view: -view.T},
        {"scenario": LINE, "observe": ["Q", "Q_next"]},
    ],
)
def test_it_passes_gymnasiums_own_check(keywords):
    from gymnasium.utils.env_checker import check_env

    check_env(gymnasium.make(NAME, **keywords).unwrapped, skip_render_check=True)


def test_episodes_are_the_replications_of_a_run():
    environments = gymnasium.make_vec(NAME, 11, scenario=SCENARIO, max_episode_steps=200)
    seen, total, kept = environments.reset(seed=5)[0], 0, []
    for _ in range(200):
        kept.append((seen, seen.copy()))
        total += seen[:, :3].sum(axis=1)
        seen, rewards, _, truncated, _ = environments.step(max_weight(seen))
        assert np.array_equal(rewards, -seen[:, :3].sum(axis=1))
    assert truncated.all()
    assert all(np.array_equal(*pair) for pair in kept)  # no buffer is used again

    policies = {"agent": {"function": rsgsim.gym.as_function(max_weight)}}
    run = {"horizon": 200, "seed": 5, "replications": 11}
    runs = rsgsim.run(SCENARIO | {"run": run, "policies": policies, "sweep": {"policy": ["mws", "agent"]}}).replications
    assert runs["queue_total"].tolist() == pytest.approx([*total / 200] * 2)


def test_an_episode_ends_after_its_steps():
    environment = gymnasium.make(NAME, scenario=SCENARIO, action="link", max_episode_steps=3)
    environment.reset(seed=1)
    assert [environment.step(0)[3] for _ in range(3)] == [False, False, True]


@pytest.mark.parametrize("keywords", [{"observe": ["queue"]}, {"reward": "-Z"}, {"action": "all"}, {"case": "none"}])
def test_a_wrong_keyword_is_named(keywords):
    with pytest.raises(rsgsim.InputError, match=next(iter(keywords))):
        gymnasium.make(NAME, scenario=SCENARIO, **keywords)


@pytest.mark.parametrize("order", ["paper", "arrive-first", "serve-first"])
def test_a_reward_function_sees_what_the_same_formula_does(order):
    def rewards(reward):
        environments = gymnasium.make_vec(NAME, 4, scenario=SCENARIO | {"slot_order": order}, reward=reward)
        environments.reset(seed=1)
        return [environments.step(np.tile([0.5, 1, 0.2], (4, 1)))[1] for _ in range(30)]

    assert np.array_equal(rewards("S * C - Q - 2 * T"), rewards(lambda v: v.S * v.C - v.Q - 2 * v.T))


def test_the_default_reward_counts_each_queued_packet_once():
    environments = gymnasium.make_vec(NAME, 8, scenario=LINE)
    seen = environments.reset(seed=1)[0]
    for _ in range(40):  # only the hop from a to b is served, so packets gather at b, which has two hops
        seen, rewards, *_ = environments.step(np.tile([1, -1, -1], (8, 1)))
    assert seen[:, 1].any() and np.array_equal(rewards, -seen[:, 0] - seen[:, 2])
