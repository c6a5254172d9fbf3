"""Relations between features that must hold whatever the numbers are, on the random mixtures of mixtures.py."""

import io
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from mixtures import AWKWARD_NAMES, LAYOUTS, PACKET_BYTES, SLOT_MS, Mixture

import rsgsim
from rsgsim import figures
from rsgsim.present.views import presenters_under

SEEDS = range(9)
DRAWN = [("arrivals", "rate", [0.05, 0.15]), ("arrivals", "phase", [0, 1]), ("queue", "deadline", ["1 ms", "4 ms"])]
TABLES = ("summary", "links", "replications", "groups", "flows", "tails", "timeline")


def seeds_of(*layouts):
    return [seed for seed in SEEDS if LAYOUTS[seed % len(LAYOUTS)] in layouts]


@cache
def plain(seed):
    return rsgsim.run(Mixture(seed).scenario())


def numbers(results, table, own_policy="mine"):
    """With the rows of the user's policy last, whatever its name."""
    rows = getattr(results, table)
    if rows is None:
        return pd.DataFrame()
    rows = rows.sort_values("policy", key=lambda names: names == own_policy, kind="stable")
    return rows.select_dtypes("number").reset_index(drop=True)


def assert_same_numbers(one, other, tables=TABLES):
    for table in tables:
        pd.testing.assert_frame_equal(numbers(one, table), numbers(other, table), rtol=1e-9, obj=table)


@pytest.mark.parametrize("seed", seeds_of("cell", "islands"))
def test_groups_equal_the_same_network_written_link_by_link(seed):
    by_link = rsgsim.run(Mixture(seed).scenario(by_link=True))
    assert_same_numbers(plain(seed), by_link, ["summary", "links", "tails", "timeline"])
    links = by_link.links.assign(group=np.where(by_link.links["link"] <= 2, "video", "bulk"))
    sums = links.groupby(["policy", "group"], sort=False)[["throughput", "cost"]].sum()
    np.testing.assert_allclose(plain(seed).groups[["throughput", "cost"]], sums, rtol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_units_equal_plain_numbers_and_a_parameter_equals_its_literal(seed):
    assert_same_numbers(plain(seed), rsgsim.run(Mixture(seed).scenario(units=True, literal=True)))


def with_draws(tree):
    """One instance, with a distribution for the parameter, and for each part's β and its keys of DRAWN."""
    tree["run"] |= {"instances": 1}
    tree["policy"]["params"] = {"k": {"normal": [0.5, 0.1]}}
    for part in (tree.get("groups") or tree["flows"]).values():
        part.get("policy", part)["beta"] = {"uniform": [0.5, 2]}
        for section, key, ends in DRAWN:
            if key in part[section]:
                part[section][key] = {"uniform": ends}
    return tree


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_the_first_instance_equals_the_network_written_out_with_its_drawn_values(seed):
    drawn, written = rsgsim.run(with_draws(Mixture(seed).scenario())), Mixture(seed).scenario()
    noun = "flow" if "flows" in written else "group"
    links, rows = (
        table.query("policy == 'mws'") for table in (drawn.links, drawn.flows if noun == "flow" else drawn.links)
    )
    written["policy"]["params"] = {"k": links["policy.params.k"].tolist()}
    for name, part in written[f"{noun}s"].items():
        own = rows[rows[noun] == name]
        part.get("policy", part)["beta"] = own["policy.beta"].tolist()
        for section, key, _ in DRAWN:
            if key in part[section]:
                part[section][key] = own[f"{section}.{key}"].tolist()
    results = rsgsim.run(written)
    for table in TABLES:
        expected = numbers(results, table)
        pd.testing.assert_frame_equal(numbers(drawn, table)[expected.columns], expected, rtol=1e-9, obj=table)


@pytest.mark.parametrize("seed", seeds_of("islands"))
def test_a_setting_of_one_group_leaves_an_independent_group_alone(seed):
    """Its intervals may change, and with them the control variates, so the replications' plain means are compared."""
    changed, own = [], ["policy", "video.throughput", "video.regularity", "video.loss", "video.cost"]
    for other in (False, True):
        scenario = Mixture(seed).scenario(other=other)
        scenario["run"] |= {"variance_reduction": False}
        changed.append(rsgsim.run(scenario).replications)
    pd.testing.assert_frame_equal(*(rows[[*own, "video.queue_total", "video.delay_mean"]] for rows in changed))
    assert not changed[0]["bulk.throughput"].equals(changed[1]["bulk.throughput"])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_function_equals_its_formula(seed):
    scenario = Mixture(seed).scenario(function=True) | {"sweep": {"policy": "mine"}}
    called, compiled = rsgsim.run(scenario).replications, plain(seed).replications
    expected = compiled[compiled["policy"] == "mine"].select_dtypes("number").dropna(axis=1)
    expected = expected.drop(columns=expected.filter(like="age_mean"))  # a function always keeps the packets' times
    np.testing.assert_allclose(called[list(expected)], expected, rtol=1e-9)


def shown_factor(metric):
    return {"delay_mean": SLOT_MS, "throughput": 8 * PACKET_BYTES / SLOT_MS / 1000}.get(metric, 1)


def assert_shows(text, value, half_width):
    """A cell has its value to within a tenth of the half-width, or to the digits of a rough value."""
    if text.startswith("<") or not text or text == "growing":
        assert value == 0 if text.startswith("<") else np.isnan(value)
        return
    shown, _, interval = text.rstrip("*").replace(",", "").partition(" ± ")
    tolerance = 0.5 * abs(value) if text.startswith("~") else 0.1 * half_width + 1e-4 * abs(value)
    assert abs(float(shown.lstrip("~")) - value) <= tolerance
    assert not interval or float(interval) == pytest.approx(half_width, rel=0.1, abs=0.5 * (half_width > 10))


@pytest.mark.parametrize("seed", SEEDS)
def test_renaming_changes_no_number_and_every_view_shows_the_values_of_the_files(seed, rsgsim_cli):
    names = AWKWARD_NAMES[seed % len(AWKWARD_NAMES)]
    usual, own = ["throughput", "delay_mean", "loss"], names.measure
    show = [*usual, own, *(f"{names.first}.{metric}" for metric in (*usual, own))]
    rsgsim.run(Mixture(seed).scenario(names, units=True) | {"show": show}, out="results")
    stored = rsgsim.load("results/scenario")
    for table in TABLES:
        renamed = numbers(stored, table, names.policy).dropna(axis=1, how="all")
        original = numbers(plain(seed), table).dropna(axis=1, how="all")
        np.testing.assert_allclose(renamed, original, rtol=1e-9, atol=1e-12)

    parts = stored.groups if stored.flows is None else stored.flows
    first = parts[parts.get("group", parts.get("flow")) == names.first].reset_index()
    expected = {name: (first if "." in name else stored.summary, name.rpartition(".")[2]) for name in show}
    printed = pd.read_csv(io.StringIO(rsgsim_cli("table", "--format", "csv").out), dtype=str, na_filter=False)
    compared = pd.DataFrame(json.loads(rsgsim_cli("compare", "--json").out))
    specs = figures.specs_of(presenters_under(Path("results"), figures.DRAWN_TABLES))
    bars = next(spec for spec in specs if spec.stem == "policies_scenario")
    assert list(compared["metric"].unique()[:2]) == show[:2]
    for (name, (rows, metric)), heading, panel in zip(
        expected.items(), printed.columns[1:], bars.groups[0], strict=True
    ):
        values, half_widths = (rows[column].to_numpy() * shown_factor(metric) for column in (metric, f"{metric}_ci"))
        for text, value, half_width in zip(printed[heading], values, half_widths, strict=True):
            assert_shows(text.lstrip("'"), value, half_width)
        panel.draw(axes := Figure().add_subplot())
        np.testing.assert_allclose([bar.get_width() for bar in axes.patches], np.nan_to_num(values))
        found = compared[compared["metric"] == name]
        np.testing.assert_allclose(
            found[["value", "baseline"]], [[value, rows[metric][0]] for value in rows[metric][1:]]
        )


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_every_view_of_random_networks_shows_the_means_over_the_instances(seed, rsgsim_cli):
    names = AWKWARD_NAMES[seed % len(AWKWARD_NAMES)]
    scenario = Mixture(seed).scenario(names, units=True) | {"satisfied": "throughput >= 0.4 Mbit/s"}
    scenario["policy"]["params"] = {names.parameter: {"uniform": [0.1, 1]}}
    show = ["throughput", "satisfied", f"{names.first}.{names.measure}"]
    scenario |= {"show": show, "sweep": {"policy": ["mws", names.policy]}, "run": scenario["run"] | {"instances": 3}}
    rsgsim.run(scenario, out="results")
    stored = rsgsim.load("results/scenario")
    parts = stored.groups if stored.flows is None else stored.flows
    first = parts[parts.get("group", parts.get("flow")) == names.first]
    senders = stored.links if stored.flows is None else stored.flows
    is_met = (senders["throughput"] * shown_factor("throughput") >= 0.4).groupby(senders["policy"], sort=False)
    by_policy = [
        rows.groupby("policy", sort=False)[name]
        for rows, name in ((stored.summary, "throughput"), (first, names.measure))
    ]
    expected = [by_policy[0].mean(), is_met.mean(), by_policy[1].mean()]
    np.testing.assert_allclose(stored.pooled[show].T, expected, rtol=1e-9)

    specs = figures.specs_of(presenters_under(Path("results"), figures.DRAWN_TABLES))
    bars = next(spec for spec in specs if spec.stem == "policies_scenario")
    compared = pd.DataFrame(json.loads(rsgsim_cli("compare", "--json").out)).set_index("metric")
    for name, means, panel in zip(show, expected, bars.groups[0], strict=True):
        panel.draw(axes := Figure().add_subplot())
        np.testing.assert_allclose([bar.get_width() for bar in axes.patches], means * shown_factor(name))
        np.testing.assert_allclose(compared.loc[name, ["baseline", "value"]].to_numpy(float), means)
