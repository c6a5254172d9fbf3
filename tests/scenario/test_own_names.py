"""A user's own name wins over every built-in name that came after release 1.1."""

import pytest
from helpers import hop, point_of

import rsgsim
from rsgsim.engine.policies import POLICIES
from rsgsim.model.formula import FUNCTIONS, parse


def named(name, section, **sections):
    return point_of(hop([0.3, 0.3], policies={name: section}, sweep={"policy": name}, **sections)).policy


@pytest.mark.parametrize("name", ["function", "rsg-quadratic", "RSG_quadratic", "future"])
def test_a_policy_is_what_the_user_wrote_whatever_its_name(name, monkeypatch):
    monkeypatch.setitem(POLICIES, "future", "classics.MaxRate")
    assert named(name, {"weight": "Q + T^2"}).weight == parse("Q + T^2")
    assert type(named(name, {"type": "round-robin"})).__name__ == "RoundRobin"
    assert named(name, {"gamma": 2}, policy={"weight": "Q + gamma"}).weight == parse("Q + gamma")


@pytest.mark.parametrize(
    ("name", "kind"), [("future", "Rsg"), ("function", "Rsg"), ("rsg-quadratic", "Quadratic"), ("mws", "Mws")]
)
def test_a_name_alone_chooses_the_type_only_where_a_release_let_it(name, kind, monkeypatch):
    monkeypatch.setitem(POLICIES, "future", "classics.MaxRate")
    assert type(named(name, {"gamma": 2})).__name__ == kind


@pytest.mark.parametrize("name", ["mws", "rsg-quadratic"])
def test_two_policies_cannot_share_a_name_in_the_tables(name):
    with pytest.raises(rsgsim.InputError, match="has the name of one type"):
        named(name, {"type": "max-rate"}, policy={"type": "rsg-quadratic"})


@pytest.mark.parametrize("name", ["where", "deadline", "future"])
def test_a_parameter_wins_over_a_later_function_or_variable(name, monkeypatch):
    monkeypatch.setitem(FUNCTIONS, "future", 2)
    assert named("own", {"weight": f"Q * {name}", "params": {name: 3}}).params == ((name, (3.0, 3.0)),)
