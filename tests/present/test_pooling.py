"""Means over instances and other coordinates, against pandas and SciPy on the rows of summary.csv."""

import io
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import hop, write
from matplotlib.figure import Figure
from scipy import stats

import rsgsim
from rsgsim import figures
from rsgsim.figures import cdf, query
from rsgsim.present.pooled.percentile import pseudo_values
from rsgsim.present.selection import OF_POINTS
from rsgsim.present.views import for_requests, presenters_under

RUN = {"slots": 3000, "warmup": 300, "replications": 4, "bounds": False}
CELL = {
    "topology": {"type": "single-hop"},
    "groups": {
        "video": {"count": 2, "arrivals": {"type": "bernoulli", "rate": {"uniform": [0.05, 0.2]}}},
        "bulk": {"count": 1, "arrivals": {"type": "poisson", "rate": 0.2}, "queue": {"buffer": 1}},
    },
    "sweep": {"policy": ["mws", "rsg"]},
    "run": RUN | {"instances": 5},
}
# A single link is overloaded in the instances that draw the larger rate.
RISKY = {
    "topology": {"type": "single-hop", "links": 1},
    "arrivals": {"type": "poisson", "rate": {"choice": [0.3, 0.4, 1.5]}},
    "sweep": {"policy": ["mws", "rsg"]},
    "run": RUN | {"instances": 6},
}


@cache
def cell():
    return rsgsim.run(CELL)


def new_axes():
    return Figure().add_subplot()


def student(values):
    return np.mean(values), stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


def test_a_pooled_row_has_the_mean_and_students_interval_of_its_instances():
    results = cell()
    assert results.pooled[["policy", "instances", "instances_ok"]].values.tolist() == [["mws", 5, 5], ["rsg", 5, 5]]
    assert "instance" not in results.pooled and results.summary["load"].nunique() == 5
    for _, row in results.pooled.iterrows():
        own, groups = (rows[rows["policy"] == row["policy"]] for rows in (results.summary, results.groups))
        assert row["load"] == pytest.approx(own["load"].mean())
        for name in ("queue_total", "regularity", "loss"):
            assert (row[name], row[f"{name}_ci"]) == pytest.approx(student(own[name]))
        video = groups[groups["group"] == "video"]["delay_mean"]
        assert (row["video.delay_mean"], row["video.delay_mean_ci"]) == pytest.approx(student(video))


def test_compare_pairs_by_instance():
    by_policy = cell().summary.pivot(index="instance", columns="policy", values="queue_total")
    found = cell().compare().set_index("metric").loc["queue_total"]
    assert (found["difference"], found["difference_ci"]) == pytest.approx(student(by_policy["rsg"] - by_policy["mws"]))


def test_a_swept_load_is_not_pooled_away_and_rows_of_different_instances_are_not_paired(rsgsim_cli):
    rsgsim_cli("run", write(CELL | {"run": RUN | {"instances": 3}}))
    rsgsim_cli("sweep", "net.yaml", "--load", "0.3,0.5", "--policy", "mws", "--set", "run.instances=2")
    rsgsim_cli("sweep", "net.yaml", "--policy", "rsg", "--set", "run.instances=4")
    pooled = pd.read_csv("results/net/pooled.csv")
    swept = pooled[pooled["load_basis"] != "mean"]
    assert swept[["load", "instances"]].values.tolist() == [[0.3, 2], [0.5, 2]]
    assert pooled.drop(swept.index).groupby("policy")["instances"].sum().to_dict() == {"mws": 3, "rsg": 4}
    assert "left out" in rsgsim_cli("compare").err


def test_no_mean_is_taken_over_the_survivors_and_every_view_counts_the_others(rsgsim_cli):
    printed = rsgsim_cli("run", write(RISKY)).out
    results = rsgsim.load("results/net")
    count = (results.links["arrivals.rate"] > 1).sum() // 2
    assert 0 < count < 6 and results.pooled["instances_ok"].tolist() == [6 - count] * 2
    assert results.pooled["queue_total"].isna().all() and (results.pooled["status"] == "unstable").all()
    note = f"of 6 instances, {count} unstable"
    assert f"{count}/6 unstable" in printed and note in " ".join(printed.split())
    assert note in rsgsim_cli("table").out and note in rsgsim_cli("compare").err and note in repr(results)
    specs = list(figures.specs_of(presenters_under(Path("results"), figures.DRAWN_TABLES)))
    assert specs and all(note in " ".join(spec.notes) for spec in specs)


def test_pooled_csv_keeps_a_users_remarks_and_never_replaces_a_users_file(rsgsim_cli):
    rsgsim_cli("run", write(CELL | {"run": RUN | {"instances": 2}}))
    file = Path("results/net/pooled.csv")
    pd.testing.assert_frame_equal(pd.read_csv(file)[["queue_total"]], rsgsim.load(file.parent).pooled[["queue_total"]])
    pd.read_csv(file).assign(remark=["first", "second"]).to_csv(file, index=False)
    rsgsim_cli("run", "net.yaml")
    assert pd.read_csv(file)["remark"].tolist() == ["first", "second"]
    file.write_text("my,own\n1,2\n")
    assert "is left as it is" in rsgsim_cli("run", "net.yaml").err and file.read_text() == "my,own\n1,2\n"


def table_of(rsgsim_cli, *words):
    return pd.read_csv(io.StringIO(rsgsim_cli("table", "--format", "csv", *words).out), dtype=str)


def test_cases_can_be_pooled_and_the_noise_that_they_share_still_counts(rsgsim_cli):
    rates = {"a": 0.1, "b": 0.2, "c": 0.3, "twin": 0.3000001}
    cases = {name: {"arrivals": {"rate": rate}} for name, rate in rates.items()}
    rsgsim_cli("run", write(hop([0.1, 0.1], cases=cases, sweep={"policy": ["mws", "rsg"]}, run=RUN)))
    queues = rsgsim.load("results/net").summary.set_index(["policy", "case"])
    mean, half = student(queues["regularity"]["rsg"] - queues["regularity"]["mws"])
    (found,) = (
        row
        for row in json.loads(rsgsim_cli("compare", "--pool", "case", "--json").out)
        if row["metric"] == "regularity"
    )
    assert (found["case"], found["difference"], found["difference_ci"]) == (
        "all",
        pytest.approx(mean),
        pytest.approx(half),
    )

    twins = table_of(rsgsim_cli, "--pool", "case", "--where", "case=c,twin", "--metric", "queue_total")
    shown = [float(number) for number in twins.iloc[0, 1].split(" ± ")]
    assert shown == pytest.approx(queues.loc[("mws", "c"), ["queue_total", "queue_total_ci"]].tolist(), rel=0.05)
    assert "no coordinate that can be pooled" in rsgsim_cli("table", "--pool", "cases").err
    assert "nothing to pool" in rsgsim_cli("compare", "--pool", "scenario").err
    assert "nothing to pool" in rsgsim_cli("table", "--pool", "policy").err  # they differ in γ too


def test_instances_are_kept_apart_on_request_and_a_table_takes_the_users_headings(rsgsim_cli):
    rsgsim_cli("run", write(CELL | {"run": RUN | {"instances": 3}}))
    assert len(table_of(rsgsim_cli, "--rows", "instance", "--columns", "policy", "--metric", "loss")) == 3
    assert len(rsgsim.load("results/net").plot("gamma", "loss", by="instance", ax=new_axes()).containers) == 6
    named = table_of(
        rsgsim_cli, "--metric", "loss_max,regularity", "--heading", "loss_max=Loss, %", "--heading", "policy=A=B"
    )
    assert list(named)[:2] == ["A=B", "Loss, %"]
    sides = table_of(rsgsim_cli, "--columns", "policy", "--metric", "loss", "--heading", "rsg=Ours")
    assert list(sides)[1:] == ["MWS", "Ours"]
    assert "did you mean 'loss'" in rsgsim_cli("table", "--metric", "loss", "--heading", "los=L").err


def test_the_distribution_has_the_links_of_all_instances(rsgsim_cli):
    rsgsim_cli("run", write(CELL | {"run": RUN | {"instances": 3}}))
    links = rsgsim.load("results/net").links
    spec = cdf.spec(for_requests(presenters_under(Path("results"), OF_POINTS)), "delay_mean", [], {}, False)
    spec.groups[0][0].draw(axes := new_axes())
    for line, (_, own) in zip(axes.lines, links.groupby("policy"), strict=True):
        np.testing.assert_allclose(line.get_xydata()[1:], np.c_[np.sort(own["delay_mean"]), np.arange(1, 10) / 9])
    scatter = rsgsim.load("results/net").plot("arrivals.rate", "throughput", where={"policy": "rsg"}, ax=new_axes())
    (points,) = (container.lines[0] for container in scatter.containers)
    assert len(points.get_xdata()) == 6 and points.get_linestyle() == "None"


def test_a_link_that_cannot_have_the_metric_is_no_part_of_its_distribution(rsgsim_cli):
    groups = CELL["groups"] | {"bulk": {"count": 1, "arrivals": {"type": "saturated"}}}
    rsgsim_cli("run", write(CELL | {"groups": groups, "sweep": {"policy": "rsg"}, "run": RUN | {"instances": 2}}))
    tables = for_requests(presenters_under(Path("results"), OF_POINTS))
    for metric, links in {"delay_mean": 4, "throughput": 6}.items():
        cdf.spec(tables, metric, [], {}, False).groups[0][0].draw(axes := new_axes())
        np.testing.assert_allclose(axes.lines[0].get_ydata(), np.arange(links + 1) / links)
    assert query.spec(tables, "arrivals.rate", "throughput").title == "All links of 2 instances"


def test_failed_instances_are_counted_in_a_plot_and_one_with_fewer_links_has_not_failed(rsgsim_cli):
    scenario = {"topology": {"type": "geometric", "nodes": 5, "range": 0.25}, "run": RUN | {"instances": 4}}
    scenario |= {"arrivals": {"type": "poisson", "rate": 0.02}, "sweep": {"topology.range": [0.25, 0.8]}}
    rsgsim_cli("run", write(scenario))
    tables = for_requests(presenters_under(Path("results"), OF_POINTS))
    assert "of 4 instances, 2 failed" in " ".join(query.spec(tables, "topology.range", "queue_total").notes)
    assert rsgsim.load("results/net").summary.query("`topology.range` == 0.8")["links"].nunique() > 1
    by_link = ["table", "--rows", "link", "--metric", "throughput", "--where"]
    assert "failed" not in rsgsim_cli(*by_link, "topology.range=0.8").out
    assert "2/4 failed" in rsgsim_cli(*by_link, "topology.range=0.25").out
    assert rsgsim.load("results/net").pooled["load_basis"].tolist() == ["mean"] * 2


def test_the_interval_of_the_fifth_percentile_covers_it_although_the_links_of_an_instance_are_alike():
    """A link's throughput is its instance's normal number plus its own."""
    random, exact, covers = np.random.default_rng(1), stats.norm.ppf(0.05, scale=np.hypot(0.5, 1)), []
    for _ in range(400):
        links = random.normal(0, 0.5, (20, 1)) + random.normal(size=(20, 30))
        values, has_interval = pseudo_values(list(links))
        mean, half = student(values)
        assert mean == pytest.approx(np.quantile(links, 0.05, method="median_unbiased"))
        covers += [abs(mean - exact) <= half] if has_interval else []
    assert len(covers) > 350 and np.mean(covers) > 0.92
    assert not pseudo_values(list(random.normal(size=(4, 5))))[1]


def test_a_curve_passes_through_a_pool_with_an_unsettled_instance():
    results = rsgsim.run(CELL | {"sweep": {"gamma": [1, 2, 3]}, "run": RUN | {"instances": 2}})
    results.summary["status"] = ["ok", "unsettled", *["ok"] * 4]
    assert results.pooled["status"].tolist() == ["ok", "unsettled", "ok"]
    assert results.plot("gamma", "loss", ax=new_axes()).containers[0].lines[0].get_xdata().tolist() == [1, 2, 3]
