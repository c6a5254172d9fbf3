"""Random networks, from a scenario to its stored tables."""

import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import hop, tables, write

import rsgsim
from rsgsim.errors import RunError
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import load

RATE = {"uniform": [0.1, 0.3]}
RUN = {"slots": 400, "max_slots": 400, "warmup": 100, "replications": 2, "bounds": False}
SPARSE = {"type": "geometric", "nodes": 5, "range": 0.25}  # instances 3 and 4 have no links


def net(instances=2, seed=1, **sections):
    run = RUN | {"instances": instances, "seed": seed}
    return hop([0, 0], run=run) | {"arrivals": {"type": "bernoulli", "rate": RATE}} | sections


def stored(table, out="results"):
    return pd.read_csv(f"{out}/net/{table}.csv")


def test_the_instance_is_the_last_coordinate_and_links_show_their_draws():
    cases = {"drawn": {"groups": {"a": {"count": 1, "queue": {"buffer": {"choice": [3]}}}}}}
    cases["plain"] = {"arrivals": {"rate": 0.2}}
    results = rsgsim.run(net(seed=5, cases=cases, sweep={"queue.deadline": 7}))
    for table in (results.summary, results.links, results.replications, results.groups):
        assert list(table)[4:7] == ["load", "queue.deadline", "instance"]
    assert results.summary["instance"].fillna(0).tolist() == [1, 2, 0]
    assert results.summary["seed"].tolist() == [5, 5, 5]
    links = results.links.select_dtypes("number").fillna(0)
    assert links["arrivals.rate"].tolist() == [*links["arrival_rate"][:4], 0, 0]
    assert links["queue.buffer"].tolist() == [3, 0, 3, 0, 0, 0]


def test_instances_have_streams_of_their_own_which_policies_share():
    alike = net(arrivals={"type": "bernoulli", "rate": {"choice": [0.4]}}, sweep={"policy": ["mws", "rsg"]})
    replications = rsgsim.run(alike | {"measure": {"came": "arrived"}}).replications
    came = replications.groupby(["instance", "policy"])["came"].sum()
    assert came[1, "mws"] == came[1, "rsg"] != came[2, "mws"] == came[2, "rsg"]


def test_more_instances_reuse_the_first_and_the_stored_scenario_gives_the_same_bytes(rsgsim_cli):
    rsgsim.run(write(net(2, topology=SPARSE)), out="results")
    assert "every point was in the cache" in rsgsim_cli("run", write(net(4, topology=SPARSE)))[1]
    rsgsim.run(write(net(5, topology=SPARSE)), out="results")
    rsgsim.run("results/net/scenario.yaml", out="again")
    assert tables("results") == tables("again")
    assert not Path("results/net/replaced.csv").exists()
    summary = stored("summary").set_index("instance")
    assert summary.index[summary["status"] == "failed"].tolist() == [3, 4]
    assert "no links" in summary["status_note"][3] and summary["queue_total"].isna().sum() == 2


def test_an_instance_whose_run_fails_leaves_a_row():
    scenario = net(6, policy={"params": {"k": {"choice": [-1, 1, 1]}}, "weight": "sqrt(k) * Q"})
    bad = [min(point.policy.params[0][1]) < 0 for point in points_of(load(scenario))]
    with pytest.raises(RunError):
        rsgsim.run(write(scenario), out="results")
    assert any(bad) and (stored("summary")["status"] == "failed").tolist() == bad


def test_another_seed_replaces_the_networks_and_a_plain_scenario_drops_their_columns():
    rsgsim.run(write(net(3)), out="results")
    rsgsim.run(write(net(2, seed=2)), out="results")
    assert stored("summary")["seed"].tolist() == [2, 2] and len(stored("links")) == 4
    for out in ("results", "plain"):
        rsgsim.run(write(hop([0.2, 0.2], run=RUN)), out=out)
    assert tables("results") == tables("plain")


def test_a_run_with_fewer_instances_replaces_the_whole_pool_and_no_other():
    def run(instances, out="results", **sweep):
        rsgsim.run(write(net(instances, sweep={"policy": "mws"} | sweep)), out=out)
        return stored("pooled", out).sort_values(["load_basis", "load"])["instances"].tolist()

    run(4)
    run(4, load=[0.5, 0.7])
    assert run(3, load=0.5) == [3, 4, 4]
    assert run(2) == [3, 4, 2]
    assert stored("replaced")["instance"].tolist() == [4, 3, 4]
    assert len(stored("links")) == 2 * len(stored("summary")) == 18


def test_the_order_of_the_columns_in_a_saved_copy_does_not_matter(rsgsim_cli):
    file = write(net(sweep={"queue.buffer": [5, 9]}))
    rsgsim.run(file, out="results")
    before, shown = tables("results"), rsgsim_cli("table").out
    for name in ("summary", "links", "replications"):
        stored(name).iloc[:, ::-1].to_csv(f"results/net/{name}.csv", index=False)
    assert rsgsim_cli("table").out == shown
    rsgsim.run(file, out="results")
    assert tables("results") == before


def test_a_path_may_be_both_drawn_and_swept():
    scenario = net(queue={"buffer": {"uniform": [2, 9]}})
    grids = [{"gamma": 1}, {"queue.buffer": 1}]
    for grid in grids:
        rsgsim.run(write(scenario | {"sweep": grid}), out="results")
    rsgsim.run(write(scenario | {"sweep": grids}), out="at once")
    assert tables("results") == tables("at once")
    links = stored("links").fillna(0)
    assert links["queue.buffer"].tolist() == [1] * 4 + [0] * 4
    assert (links["queue.buffer.drawn"] >= 2).tolist() == [False] * 4 + [True] * 4


def test_a_users_column_named_instance_stays_theirs():
    file = write(hop([0.2, 0.2], run=RUN))
    rsgsim.run(file, out="results")
    stored("summary").assign(instance=7).to_csv("results/net/summary.csv", index=False)
    rsgsim.run(file, out="results")
    assert stored("summary")["instance"].tolist() == [7]
    rsgsim.run(write(net(cases={"default": {"arrivals": {"rate": 0.2}}, "drawn": {}})), out="results")
    assert stored("summary")[["instance", "instance (yours)"]].fillna(0).to_numpy().tolist() == [[0, 7], [1, 0], [2, 0]]


def test_check_gives_the_ranges_over_the_instances(rsgsim_cli):
    file = write(net(6, topology=SPARSE))
    summary = rsgsim.run(file).summary
    (row,) = json.loads(rsgsim_cli("check", file, "--json")[1])
    assert (row["instances"], row["instances_built"], row["load"]) == (6, 4, None)
    for name in ("links", "load"):
        assert [row[f"{name}_min"], row[f"{name}_max"]] == pytest.approx([summary[name].min(), summary[name].max()])
    assert "4 of 6" in rsgsim_cli("check", file)[1]


def test_commands_that_take_one_network_name_their_instance_or_refuse(rsgsim_cli):
    file = write(net())
    assert "instance 1" in rsgsim_cli("trace", file, "--slots", 5)[1]
    assert "the optimum cannot go with random networks" in rsgsim_cli("optimum", file)[2]


def test_an_environment_has_the_values_of_the_first_instance():
    gymnasium = pytest.importorskip("gymnasium")
    scenario = net(policy={"beta": {"uniform": [1, 2]}})
    environment = gymnasium.make("rsgsim.gym:Scheduling-v0", scenario=scenario, observe=["rate", "beta"])
    first = rsgsim.run(scenario).links.query("instance == 1")[["arrivals.rate", "policy.beta"]]
    assert sorted(environment.reset(seed=1)[0].ravel()) == pytest.approx(sorted(first.to_numpy().ravel()))
