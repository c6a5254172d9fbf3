"""The Gymnasium environments."""

import copy
import pickle
from functools import partial
from pathlib import Path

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


BUSY = {
    "topology": {"type": "switch", "ports": 2},
    "arrivals": {"type": "poisson", "rate": 0.9},  # the queues grow, so the rings of packets are laid out again
    "channel": {"type": "markov", "values": [0, 2], "transitions": [[0.9, 0.1], [0.2, 0.8]], "success": 0.8},
    "slot_order": "arrive-first",
}


def play(environment, steps, seed=0):
    """All that the steps return, as one list of numbers."""
    environment.action_space.seed(seed)
    results = [environment.step(environment.action_space.sample())[:4] for _ in range(steps)]
    return np.concatenate([np.ravel(part) for result in results for part in result]).tolist()


def remembered_waits(view):
    view.memory["total"] = view.memory.get("total", 0) + view.D
    return view.memory["total"]


@pytest.mark.parametrize("copy_of", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
@pytest.mark.parametrize("make", [gymnasium.make, partial(gymnasium.make_vec, num_envs=9)])
@pytest.mark.parametrize(
    "keywords",
    [
        {"scenario": BUSY, "observe": ["Q", "C", "D", "R", "sent", "slot"], "reward": remembered_waits},
        {"scenario": LINE, "observe": ["Q", "T", "age"]},
    ],
)
def test_a_copy_goes_on_as_if_it_had_never_been_copied(copy_of, make, keywords):
    original, untouched = copy_of(make(NAME, max_episode_steps=170, **keywords)), make(NAME, **keywords)
    for environment in (original, untouched):
        environment.reset(seed=3)
        play(environment, 130)
    twin = copy_of(original)
    assert play(twin, 30, seed=1) == play(original, 30, seed=1) == play(untouched, 30, seed=1)
    for environment in (original, twin):
        environment.reset()
    assert play(twin, 10) == play(original, 10)


def test_seeds_in_a_list_and_masked_resets_work_as_in_gymnasiums_own_vector():
    def history(mode):
        environments = gymnasium.make_vec(NAME, 3, mode, scenario=BUSY, max_episode_steps=12, observe=["Q", "slot"])
        seen, choices = [environments.reset(seed=[7, 3, 8])[0].tolist()], np.random.default_rng(1)
        for turn in range(25):
            seen.append(play(environments, choices.integers(1, 16), seed=turn))
            mask = (choices.random(3) < 0.3) | (np.arange(3) == turn % 3)
            seeds = [turn, None, 100 + turn] if turn % 2 else None
            seen.append(environments.reset(seed=seeds, options={"reset_mask": mask})[0].tolist())
        return seen

    assert history("vector_entry_point") == history("sync")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"seed": [1, 2, 3]}, "3 values"),
        ({"options": {"reset_mask": np.array([0, 1])}}, "2 booleans"),
        ({"options": {"reset_mask": np.array([False, False])}}, "at least one"),
        ({"options": {"reset_mask": np.array([True, False])}}, "first reset"),
    ],
)
def test_a_wrong_reset_is_refused(keywords, message):
    with pytest.raises((ValueError, gymnasium.error.ResetNeeded), match=message):
        gymnasium.make_vec(NAME, 2, scenario=SCENARIO).reset(**keywords)


@pytest.mark.parametrize(("make", "seed"), [(gymnasium.make, 1), (partial(gymnasium.make_vec, num_envs=2), [1, 2])])
def test_np_random_decides_the_episodes_that_have_no_seed(make, seed):
    environment = make(NAME, scenario=SCENARIO)
    environment.reset(seed=seed)

    def episode(generator_seed):
        environment.np_random = np.random.default_rng(generator_seed)
        environment.reset()
        return play(environment, 40)

    assert episode(5) == episode(5) != episode(6)


@pytest.mark.parametrize("side", ["arrivals", "channel"])
def test_a_seeded_episode_starts_anywhere_in_a_trace(side):
    Path("ramp.csv").write_text("".join(f"{count}\n" for count in range(4)))
    scenario = hop([0.5]) | {side: {"type": "trace", "file": "ramp.csv"}}
    environment = gymnasium.make(
        NAME, scenario=scenario, action="link", reward="arrived" if side == "arrivals" else "C"
    )

    def start(seed):
        environment.reset(seed=seed)
        return environment.step(0)[1]

    starts = [start(seed) for seed in range(40)]
    assert set(starts) == {0, 1, 2, 3} and starts == [start(seed) for seed in range(40)]


def test_the_view_says_which_hops_share_a_queue():
    def each_queue_once(view):
        return -view.Q[:, np.unique([view.flow, view.sender], axis=1, return_index=True)[1]]

    steady = {"arrivals": {"type": "constant", "rate": 1}}
    flows = {"x": {"from": "a", "to": "c"} | steady, "y": {"from": "a", "to": "b"} | steady}
    fork = {"topology": {"type": "network", "edges": [["a", "b"], ["b", "c"], ["a", "c"]]}, "flows": flows}
    for reward in ("-Q", each_queue_once):
        environment = gymnasium.make(NAME, scenario=fork, reward=reward)
        environment.reset(seed=1)
        idle = -np.ones(environment.action_space.shape)
        assert [environment.step(idle)[1] for _ in range(3)] == [-2, -4, -6]


def test_a_seed_in_the_sweep_draws_the_weights_too():
    def betas(**seeding):
        scenario = hop([0.2, 0.2], policy={"beta": {"uniform": [1, 5]}}) | seeding
        return gymnasium.make(NAME, scenario=scenario, observe="beta").reset(seed=1)[0].tolist()

    assert betas(sweep={"run.seed": 7}) == betas(run={"seed": 7}) != betas()
