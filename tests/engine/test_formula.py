"""The user's own weight expression."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import SHORT, hop, on_off, pack_of, point_of, write

import rsgsim
from rsgsim import InputError

WEIGHTS = {"alpha": [1, 0.3, 2], "beta": [0.7, 0, 1]}


def test_the_rsg_formula_gives_the_numbers_of_rsg():
    policy = WEIGHTS | {"weight": "(alpha * Q + gamma * beta * T) * C"}
    sweep = {"policy": ["rsg", "formula"], "gamma": [0, 0.1, 8]}
    links = rsgsim.run(hop([0.3, 0.2, 0.1], channel=on_off(0.7, 2), policy=policy, sweep=sweep, run=SHORT)).links
    rsg, formula = (rows.drop(columns="policy").reset_index(drop=True) for _, rows in links.groupby("policy"))
    pd.testing.assert_frame_equal(rsg, formula, check_exact=True)


@pytest.mark.parametrize(
    ("weight", "plain"),
    [
        ("(sqrt(Q) + gamma * T) * C", lambda Q, T, C, **_: (math.sqrt(Q) + 3 * T) * C),
        ("log(1 + Q) / rate - exp(-T)", lambda Q, T, rate, **_: math.log(1 + Q) / rate - math.exp(-T)),
        ("Q / rate^gamma + exp(alpha)^T", lambda Q, T, rate, alpha, **_: Q / rate**3 + math.exp(alpha) ** T),
        ("Q^1.5 + 2 * T**2 - -C", lambda Q, T, C, **_: Q**1.5 + 2 * T**2 + C),
        (
            "min(Q, C) + max(T, 2) * abs(beta - alpha)",
            lambda Q, T, C, alpha, beta, **_: min(Q, C) + max(T, 2) * abs(beta - alpha),
        ),
        (
            "(Q > 0) + 2*(T <= 1) + 4*(C == 2) + 8*(Q != T)",
            lambda Q, T, C, **_: (Q > 0) + 2 * (T <= 1) + 4 * (C == 2) + 8 * (Q != T),
        ),
    ],
)
def test_a_formula_computes_what_python_would(weight, plain):
    rates, policy = [0.5, 0.4, 0.3], WEIGHTS | {"type": "formula", "weight": weight}
    pack = pack_of(point_of(hop(rates, channel=on_off(0.7, 2), policy=policy)), [(3, 0)])
    for slot in range(50):
        Q, T = pack.wiring.state.Q[:, 0].copy(), pack.wiring.state.T[:, 0].copy()
        pack.run(slot, slot + 1)
        links = pd.DataFrame({"Q": Q, "T": T, "C": pack.wiring.state.C[:, 0], "rate": rates} | WEIGHTS).to_dict(
            "records"
        )
        np.testing.assert_allclose(pack.wiring.state.W[:, 0], [plain(**link) for link in links], rtol=1e-14)
        assert pack.wiring.state.W[:, 0] @ pack.wiring.state.S[:, 0] == pack.wiring.state.W[:, 0].max()


@pytest.mark.parametrize(
    ("weight", "cause"),
    [
        ("__import__('os').getcwd()", "may hold only"),
        ("Q.real", "may hold only"),
        ("Q if T else C", "may hold only"),
        ("queue * C", "unknown name 'queue'"),
        ("sqr(Q)", "did you mean 'sqrt'"),
        ("min(Q)", "takes 2"),
        ("Q +", "is not a formula"),
        ("1e999 * Q", "too large"),
        ("Q" + "+Q" * 300, "limit of 500"),
    ],
)
def test_anything_else_is_refused(weight, cause):
    with pytest.raises(InputError, match=rf"policy\.weight .*{cause}"):
        point_of(hop([0.2], policy={"type": "formula", "weight": weight}))


def test_one_failing_point_is_reported_and_the_others_are_saved(rsgsim_cli):
    policy = {"type": "formula", "weight": "Q + T / gamma"}
    done = rsgsim_cli("run", write(hop([0.3, 0.3], policy=policy, sweep={"gamma": [0, 1, 2]}, run=SHORT)))
    assert done.status == 1
    assert "gamma 0" in done.err and "policy.weight is nan on link 1" in done.err
    assert pd.read_csv("results/net/summary.csv")["gamma"].tolist() == [1, 2]
