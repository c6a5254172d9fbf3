"""Policies with names, parameters and state of their own."""

import re

import pandas as pd
import pytest
from helpers import SHORT, hop, on_off, point_of, write

import rsgsim
from rsgsim.scenario.points import points_of
from rsgsim.scenario.source import load

SCALED = {"weight": "(Q + k * T + j) * C", "params": {"k": 1, "j": 0}}
NET = hop([0.3, 0.2], channel=on_off(0.8), run=SHORT)


def policies_of(**sections):
    return [point.policy for point in points_of(load(NET | sections))]


def test_a_named_policy_keeps_the_sections_keys_under_any_type():
    named = {"mine": {"weight": "Q"}, "waits": {"type": "m-lwdf"}, "exp-rule": {"alpha": [5, 1]}}
    section = {"alpha": [2, 1], "beta": [1, 0], "tie_break": "first"}
    found = policies_of(policy=section, policies=named, sweep={"policy": ["rsg", *named]})
    assert [type(policy).__name__ for policy in found] == ["Rsg", "Formula", "Mlwdf", "ExpRule"]
    assert {(policy.beta, policy.tie_break) for policy in found} == {((1, 0), "first")}
    assert [policy.alpha[0] for policy in found] == [2, 2, 2, 5]


@pytest.mark.parametrize(
    "sections",
    [
        {"policy": SCALED, "cases": {"one": {"policy": {"params": {"k": 3}}}}},
        {"policy": SCALED, "policies": {"a": {"params": {"k": 3}}}, "sweep": {"policy": "a"}},
        {"policy": SCALED, "policies": {"a": {}}, "sweep": {"policy": "a", "policies.a.params.k": 3}},
        {
            "policies": {"a": SCALED},
            "cases": {"one": {"policies": {"a": {"params": {"k": 3}}}}},
            "sweep": {"policy": "a"},
        },
    ],
)
def test_an_override_of_one_parameter_keeps_the_others(sections):
    (policy,) = policies_of(**sections)
    assert dict(policy.params) == {"k": (3, 3), "j": (0, 0)}


def test_a_swept_parameter_reaches_the_tables_and_compare_under_its_policys_name(rsgsim_cli):
    sweep = [{"policy": "rsg", "gamma": [0, 4]}, {"policy": "=my rule", "policies.=my rule.params.k": [0, 4]}]
    done = rsgsim_cli("run", write(NET | {"policies": {"=my rule": SCALED}, "sweep": sweep}))
    assert done.status == 0 and "\n=my rule" in done.out
    stored = rsgsim.load("results/net")
    rsg, mine = (stored.summary[stored.summary["policy"] == name] for name in ("rsg", "=my rule"))
    assert mine["regularity"].tolist() == rsg["regularity"].tolist()
    changes = stored.compare().query("metric == 'regularity'")
    verdicts = sorted(zip(changes["policy"], changes["verdict"], strict=True))
    assert verdicts == [("=my rule", "lower"), ("=my rule", "same"), ("rsg", "lower")]
    pd.testing.assert_frame_equal(rsgsim.run("results/net/scenario.yaml").summary, rsgsim.run("net.yaml").summary)


def test_only_the_rows_of_an_edited_policy_change_their_model():
    def models(k):
        named = {"a": SCALED | {"params": {"k": k, "j": 0}}, "b": SCALED}
        return [
            point.model for point in points_of(load(NET | {"policies": named, "sweep": {"policy": ["mws", *named]}}))
        ]

    assert [before == after for before, after in zip(models(1), models(2), strict=True)] == [True, False, True]


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"weight": "Q * debt"}, "policies.a.weight has the unknown name 'debt'"),
        ({"weight": "Q * sent"}, "uses 'sent', which only `state` may"),
        ({"weight": "Q - max(Q)"}, "most(x) is the greatest x over the links"),
        ({"weight": "Q", "params": {"age": 1}}, "cannot have the name 'age', which already has a meaning"),
        ({"weight": "Q", "params": {"k": 1}, "state": {"k": "Q"}}, "policies.a.state cannot have the name 'k'"),
        ({"weight": "Q", "params": {"k": [1, 2, 3]}}, "policies.a.params.k has 3 values"),
        ({"weight": "Q", "params": {"k": "x"}}, "policies.a.params.k 'x' is not a number"),
        ({"weight": "Q", "params": {"k": None}}, "policies.a.params.k is empty"),
        ({"weight": "Q", "state": {"k": "max(k"}}, "put a formula with a comma in quotes"),
        ({"type": "formula"}, "policies.a.weight is missing"),
        ({"type": "pim"}, "policies.a.type is a matcher"),
    ],
)
def test_a_bad_policy_is_refused_by_name(own, message):
    with pytest.raises(rsgsim.InputError, match=re.escape(message)):
        point_of(NET | {"policies": {"a": own}, "sweep": {"policy": "a"}})


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"policy": "scaeld"}, "did you mean 'scaled'?"),
        ({"policies.scald.params.k": [1, 2]}, "names the policy 'scald', which `policies` does not have"),
        ({"policies.scaled.params.K": [1, 2]}, "names the parameter 'K', which `params` does not have"),
        ({"policy.params.i": [1, 2]}, "names the parameter 'i'"),
    ],
)
def test_a_sweep_over_a_misspelt_name_is_refused(sweep, message):
    with pytest.raises(rsgsim.InputError, match=re.escape(message)):
        point_of(NET | {"policies": {"scaled": SCALED}, "sweep": sweep})
