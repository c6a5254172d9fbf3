"""Theory says nothing of a feature that it has not been told about."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from helpers import hop, on_off, point_of

from rsgsim.api.optimum import _obstacle
from rsgsim.estimation.needs import PLAIN_FACTOR, caution
from rsgsim.model.network import Network
from rsgsim.model.processes import Bernoulli, Discrete
from rsgsim.theory import bounds, scopes
from rsgsim.theory.capacity import load_of
from rsgsim.theory.relaxation import relaxation_time
from rsgsim.theory.stability import is_overloaded, is_stable


@dataclass(frozen=True)
class Delayed(Network):
    switch_over: int = 0


class NewArrivals(Bernoulli):
    pass


class NewChannel(Discrete):
    pass


def what_theory_says(change):
    """The results that are given for a changed network. Each is offered the true load, so it must refuse by itself."""
    point = point_of(hop([0.3, 0.4], channel=on_off(0.8), policy={"gamma": 1}))
    point = replace(point, network=change(point.network))
    network, load, policy = point.network, point.load, point.policy
    results = {
        "load": load_of(network),
        "overload": is_overloaded(network, load._replace(value=2.0)),
        "stability": is_stable(network, load, policy),
        "relaxation time": relaxation_time(network),
        "lower": bounds.regularity_lower(network, load, policy.beta),
        "refined": bounds.regularity_lower_refined(network, load, policy.beta),
        "upper": bounds.regularity_upper(network, load, policy, np.array([0.4, 0.4])),
        "queue": bounds.queue_upper(network, load, policy),
        "control variates": caution(point) != PLAIN_FACTOR,
        "optimum": _obstacle(point) is None,
    }
    return {name for name, result in results.items() if result}


def delayed(slots):
    return lambda network: Delayed(network.topology, network.arrivals, network.channels, switch_over=slots)


def test_a_new_field_turns_every_result_off_where_it_is_used():
    assert len(what_theory_says(delayed(0))) == 10
    assert what_theory_says(delayed(2)) == set()


def test_a_result_that_opts_in_returns_alone(monkeypatch):
    wider = scopes.LOAD._replace(features=scopes.LOAD.features | {"switch_over"})
    monkeypatch.setattr("rsgsim.theory.capacity.LOAD", wider)
    assert what_theory_says(delayed(3)) == {"load"}


def test_a_new_kind_of_arrivals_keeps_only_what_rests_on_its_mean():
    said = what_theory_says(lambda network: replace(network, arrivals=(NewArrivals(0.3), network.arrivals[1])))
    assert said == {"load", "overload"}


def test_a_new_kind_of_channel_turns_every_result_off():
    channels = (NewChannel((0, 1), (0.2, 0.8)),) * 2
    assert what_theory_says(lambda network: replace(network, channels=channels)) == set()


@pytest.mark.parametrize(
    ("sections", "obstacles"),
    [
        ({"slot_order": "serve-first"}, []),
        ({"queue": {"buffer": [3, None], "deadline": 4}}, ["buffer", "deadline"]),
        ({"arrivals": {"type": "saturated"}}, ["saturated arrivals"]),
    ],
)
def test_obstacles_are_named_as_the_user_wrote_them(sections, obstacles):
    assert scopes.LOWER_BOUND.obstacles(point_of(hop([0.1, 0.1], **sections)).network) == obstacles
