"""From the links' weights to a schedule. A solver does the work, and this step does what all solvers need around it."""

from typing import NamedTuple

import numpy as np

from rsgsim.compiler.arguments import structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import every, rows, to_bits, to_mask, where
from rsgsim.compiler.steps import Step
from rsgsim.engine.state import BAD_WEIGHT, DONE, SEARCH_TOO_LONG


@structure("idle", "is_users")
class Choice(NamedTuple):
    solve: Step  # see solvers/base.py
    W: np.ndarray
    S: np.ndarray
    idle: bool
    is_users: bool  # whether the weights are a user's, and so may be anything
    used: int  # the lanes in use, as bits
    penalised: np.ndarray  # 1 in the lanes that have scheduled a link of negative weight
    is_given: np.ndarray | None  # one flag, which a Python function sets if the links with W > 0 are the schedule


@inlined
def choose(choice: Choice, slot: int, _: int) -> int:
    W, S, links = rows(choice.W), rows(choice.S), len(choice.W)
    if _is_set(choice.is_given):
        for l in range(links):
            S[l] = where(W[l] > 0, 1, 0)
        return DONE
    if choice.is_users and not all_finite(choice.W, choice.used):
        return BAD_WEIGHT
    for l in range(links if choice.idle else 0):
        W[l] *= W[l] > 0  # with `where`, this becomes a masked store, which is slow on some processors
    if not choice.solve.play(slot, 0):
        return SEARCH_TOO_LONG
    for l in range(links if choice.idle else 0):
        S[l] *= W[l] > 0
    if choice.is_users and not choice.idle:
        _note_penalties(choice)
    return DONE


@inlined
def _is_set(flag: np.ndarray | None) -> bool:
    if flag is None:
        return False
    return flag[0]


@inlined
def all_finite(weights: np.ndarray, used: int) -> bool:
    total = every(0.0)
    for l in range(len(weights)):
        total += rows(weights)[l]
    finite = total - total == 0  # an infinity gives NaN
    return to_bits(finite) & used == used


@inlined
def _note_penalties(choice: Choice) -> None:
    W, least, lanes = rows(choice.W), every(0.0), to_mask(0)
    for l in range(len(choice.W)):
        least = where(W[l] < least, W[l], least)
    if to_bits(least < 0):
        for l in range(len(choice.W)):
            lanes |= (W[l] < 0) & (rows(choice.S)[l] > 0)
        rows(choice.penalised)[0] = where(lanes, 1, rows(choice.penalised)[0])
