"""The claims hold on the stored results, and each fails on a table that is doctored against it."""

import shutil
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import yaml
from helpers import ROOT

from rsgsim import Results, figures, run
from rsgsim.paper.claims import judge
from rsgsim.paper.dips import Dips
from rsgsim.paper.publish import CAPTIONS, CLAIMS
from rsgsim.present.views import presenters_under
from rsgsim.scenario.bundled import PAPER_NETWORKS, PAPER_STUDIES
from rsgsim.scenario.source import load
from rsgsim.tables.stored import read_table

NAMES = PAPER_NETWORKS + PAPER_STUDIES
SYMMETRIC_128 = "case == 'symmetric' and gamma == 128"
RSG_1 = "policy == 'rsg' and link == 1"

# Words of the claim; then the scenario, table, rows and column to doctor, and the factor.
DOCTORED = [
    ("E[T] = ", "fading", "links", "link == 2", "tsls_mean", 1.01),
    ("first-moment", "switch3x3", "links", "gamma == 1", "service_frequency", 1.01),
    ("second-moment", "single_hop", "links", "gamma == 0", "interservice_var", 1.01),
    ("B / 2ε", "fading", "links", "gamma == 0", "queue_mean", 20),
    ("No stable policy", "switch3x3", "summary", SYMMETRIC_128, "regularity", 0.999),
    ("refined lower bound", "single_hop", "summary", "case == 'asymmetric'", "regularity", 0.95),
    ("within the upper bound", "fading", "summary", "gamma == 128", "regularity", 2.5),
    ("within twice", "single_hop", "summary", SYMMETRIC_128, "regularity_upper", 1.1),
    ("Round-robin meets", "round_robin", "summary", "case == 'symmetric'", "regularity", 1.001),
    ("not throughput-optimal", "round_robin", "summary", "case == 'asymmetric'", "throughput", 0.9 / 0.7),
    ("rate regions end", "fading", "summary", "case == 'symmetric'", "load", 1.001),
    ("keeps the queues stable", "switch3x3", "summary", "load == 0.98", "throughput", 0.98),
    ("queue grows with γ", "fading", "summary", "gamma == 4", "queue_total", 0.4),
    ("The regularity improves with γ", "switch3x3", "summary", "gamma == 16", "regularity", 1.02),
    ("converge", "single_hop", "summary", SYMMETRIC_128, "regularity", 1.002),
    ("stay away", "switch3x3", "summary", "case == 'asymmetric'", "regularity", 0.5),
    ("Even γ", "fading", "summary", "gamma == 2**-6", "queue_total", 1.1),
    ("exponentially", "interservice", "links", "link == 5", "interservice_var", 0.3),
    ("burstier links", "interservice", "links", "link == 5", "interservice_var", 0.8),
    ("rises slightly", "two_links", "links", RSG_1, "unused_service", 0.95),
    ("total unused", "two_links", "links", RSG_1, "unused_service", 1.01),
    ("hardly changes", "two_links", "links", "policy == 'rsg-backlogged'", "unused_service", 1.02),
    ("both more regular", "two_links", "links", RSG_1, "tsls_mean", 1.3),
    ("spread of link 1's queue", "two_links", "links", RSG_1, "queue_std", 3),
    ("packet delay", "two_links", "links", RSG_1, "delay_std", 3),
    ("degrades much faster", "burstiness", "links", "gamma == 10", "tsls_mean", 6),
    ("Link 1's regularity improves", "burstiness", "links", "gamma == 100", "tsls_mean", 1.2),
    ("hardly depends", "burstiness", "links", "gamma == 100", "tsls_mean", 2),
]


@cache
def stored():
    """`ties` is run here, briefly, and the others are read."""
    ties = yaml.safe_load((ROOT / "configs" / "ties.yaml").read_text(encoding="utf-8"))
    folders = {name: ROOT / "results" / name for name in NAMES if name != "ties"}
    tables = {name: Results(read_table(home, "summary"), read_table(home, "links")) for name, home in folders.items()}
    return tables | {"ties": run(ties | {"run": {"slots": 50_000, "warmup": 5000}})}


def test_the_stored_results_are_of_todays_scenarios_and_bear_out_the_stored_verdicts():
    for name, results in stored().items():
        assert set(results.summary["model"]) == {case.model_for(None) for case in load(name).cases.values()}
    verdicts = judge(CLAIMS, stored())["verdict"].tolist()
    assert "FAILS" not in verdicts and verdicts == pd.read_csv(ROOT / "results" / "claims.csv")["verdict"].tolist()


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.text[:30])
def test_each_claim_can_fail(claim):
    ((_, name, which, rows, column, factor),) = (entry for entry in DOCTORED if entry[0] in claim.text)
    table = getattr(stored()[name], which).copy()
    table.loc[table.eval(rows), column] *= factor
    doctored = stored() | {name: Results(**vars(stored()[name]) | {which: table})}
    assert judge([claim], doctored)["verdict"][0] == "FAILS"


def test_on_first_explains_the_dip_under_fading_but_the_switch_has_one_too():
    dips = Dips.of(stored())
    share, half_width = dips.explained()
    assert dips.fading["verdict"] == dips.switch["verdict"] == "lower"
    assert share - half_width > 0.5
    claims = judge(CLAIMS, stored()).set_index("claim")
    assert dips.described() in claims["measured"]["The total mean queue grows with γ"]


@pytest.mark.parametrize(("verdict", "has_share"), [("lower", True), ("within chance", False)])
def test_the_share_comes_from_the_data_and_only_a_real_dip_has_one(verdict, has_share):
    def change(difference, half_width, verdict):
        numbers = {"difference": difference, "difference_ci": half_width}
        return pd.Series(numbers | {"relative": difference / 4, "relative_ci": half_width / 4, "verdict": verdict})

    dips = Dips(change(-0.2, 0.04, verdict), change(-0.05, 0.01, "within chance"), change(0.1, 0.01, "higher"))
    assert dips.explained() == pytest.approx((0.75, 0.1))
    assert ("(75 ± 10)% of that dip" in dips.described()) == dips.any_is_real == has_share


def test_no_claim_holds_without_rows():
    empty = {name: Results(results.summary[:0], results.links[:0]) for name, results in stored().items()}
    assert set(judge(CLAIMS, empty)["verdict"]) == {"FAILS"}


def test_reproduce_draws_everything_and_exits_1_on_runs_too_short_to_bear_the_claims_out(rsgsim_cli, monkeypatch):
    monkeypatch.setattr("rsgsim.paper.publish.solved", lambda *_: None)  # the optimum has its own tests, and is slow
    brief = ["--slots", 300, "--set", "run.warmup=0", "--set", "run.precision=none", "--set", "run.replications=2"]
    done = rsgsim_cli("reproduce", *brief, "--format", "svg")
    assert done.status == 1 and "failed: RSG keeps the queues stable" in done.err
    failing = (pd.read_csv("results/claims.csv")["verdict"] == "FAILS").sum()
    assert f"and {failing} failed." in done.out and done.out.endswith(f"{Path('results/README.md')}\n")
    page = Path("results/README.md").read_text(encoding="utf-8")
    assert all(f"(figures/{stem}.svg)" in page for stem in CAPTIONS) and "FAILS" in page
    assert "The criteria are ours" in page and "by construction" in page
    assert set(pd.read_csv("results/interservice/summary.csv")["slots"]) == {300}

    drawn = {path.name: path.read_bytes() for path in Path("results/figures").iterdir()}
    shutil.rmtree("results/figures")
    shutil.rmtree("results/.cache")
    specs = figures.specs_of(presenters_under(Path("results"), figures.DRAWN_TABLES))
    assert {f"{spec.stem}.svg" for spec in specs} == {name for name in drawn if "_page" not in name}
    rsgsim_cli("plot", "results/two_links", "--format", "svg")
    assert Path("results/two_links/figures/two_links.svg").read_bytes() == drawn["two_links.svg"]
