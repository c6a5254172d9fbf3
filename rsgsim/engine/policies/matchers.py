"""iSLIP (McKeown) and parallel iterative matching (Anderson and others), for a switch.

In each iteration the free inputs ask the free outputs for which they have packets. Each output grants one request,
and each input accepts one grant. PIM chooses at random; iSLIP takes the first from a pointer that goes round.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from rsgsim.compiler.arguments import scratch, structure
from rsgsim.compiler.jit import inlined
from rsgsim.compiler.lanes import Lanes, aligned, every, rows, to_bits, where
from rsgsim.compiler.steps import Step
from rsgsim.engine import random
from rsgsim.engine.policies.base import KernelPolicy, Setup
from rsgsim.engine.state import DONE, State
from rsgsim.errors import FieldError
from rsgsim.model.network import Network
from rsgsim.model.policy import PolicyKeys
from rsgsim.model.topology import Switch

NOBODY = -1
LAST = 2**31 - 1  # as a rank


@structure("at_random")
@scratch("granted", "output_of", "input_of")
class MatcherRule(NamedTuple):
    """Arrays of [port, lane], but for the keys."""

    at_random: bool
    iterations: int
    keys: np.ndarray
    grant_pointers: np.ndarray
    accept_pointers: np.ndarray
    granted: np.ndarray  # the input that each output grants
    output_of: np.ndarray  # each input's match so far
    input_of: np.ndarray
    state: State


@inlined
def match(rule: MatcherRule, slot: int, _: int) -> int:
    ports, S, output_of = len(rule.granted), rows(rule.state.S), rows(rule.output_of)
    for port in range(ports):
        output_of[port] = rows(rule.input_of)[port] = NOBODY
    for iteration in range(rule.iterations):
        draw = 2 * (slot * rule.iterations + iteration)
        _grant(rule, draw)
        if not _accept(rule, draw + 1, iteration == 0):
            break  # no later iteration would find a request either
    for i in range(ports):
        for j in range(ports):
            S[i * ports + j] = where(output_of[i] == np.int32(j), 1, 0)
    return DONE


@inlined
def _rank(rule: MatcherRule, link: int, draw: int, candidate: int, pointer: Lanes) -> Lanes:
    """A candidate's rank. The one with the lowest rank is chosen."""
    if rule.at_random:
        return random.random_bits(rows(rule.keys)[link], draw) >> 1
    ahead = np.int32(candidate) - pointer
    return where(ahead < 0, ahead + np.int32(len(rule.granted)), ahead)


@inlined
def _grant(rule: MatcherRule, draw: int) -> None:
    ports, Q = len(rule.granted), rows(rule.state.Q)
    for j in range(ports):
        best, chosen, is_free = every(LAST), every(NOBODY), rows(rule.input_of)[j] == NOBODY
        for i in range(ports if to_bits(is_free) else 0):
            asks = (Q[i * ports + j] > 0) & (rows(rule.output_of)[i] == NOBODY)
            rank = where(asks, _rank(rule, i * ports + j, draw, i, rows(rule.grant_pointers)[j]), LAST)
            best, chosen = where(rank < best, rank, best), where(rank < best, np.int32(i), chosen)
        rows(rule.granted)[j] = where(is_free, chosen, NOBODY)


@inlined
def _accept(rule: MatcherRule, draw: int, move_pointers: bool) -> bool:
    """Returns whether any lane had a grant."""
    ports = len(rule.granted)
    grant_pointers = rows(rule.grant_pointers)
    accept_pointers = rows(rule.accept_pointers)
    grants = 0
    for j in range(ports):
        grants |= to_bits(rows(rule.granted)[j] > NOBODY)
    if not grants:
        return False
    for i in range(ports):
        if not to_bits(rows(rule.output_of)[i] == NOBODY):
            continue
        best, chosen = every(LAST), every(NOBODY)
        for j in range(ports):
            offered = rows(rule.granted)[j] == np.int32(i)
            rank = where(offered, _rank(rule, i * ports + j, draw, j, accept_pointers[i]), LAST)
            best, chosen = where(rank < best, rank, best), where(rank < best, np.int32(j), chosen)
        rows(rule.output_of)[i] = where(chosen == NOBODY, rows(rule.output_of)[i], chosen)
    for j in range(ports):
        source = every(NOBODY)
        for i in range(ports):
            source = where(rows(rule.output_of)[i] == np.int32(j), np.int32(i), source)
        rows(rule.input_of)[j] = source
    for port in range(ports if move_pointers else 0):  # move each pointer just past its partner; `_rank` wraps it
        output, source = rows(rule.output_of)[port], rows(rule.input_of)[port]
        accept_pointers[port] = where(output == NOBODY, accept_pointers[port], output + 1)
        grant_pointers[port] = where(source == NOBODY, grant_pointers[port], source + 1)
    return True


@dataclass(frozen=True, kw_only=True)
class Islip(KernelPolicy[int]):
    at_random: ClassVar[bool] = False

    iterations: int

    @classmethod
    def own_fields(cls, section: PolicyKeys) -> dict[str, Any]:
        return {"iterations": section["iterations"]}

    def prepare(self, network: Network) -> int:
        if not isinstance(network.topology, Switch):
            raise FieldError("type", "is a matcher, which needs topology: {type: switch}")
        return network.topology.size

    def rule(self, setup: Setup[int], state: State) -> Step:
        ports = setup.prepared
        grant, accept = (setup.kept(name, ports, dtype=np.int32) for name in ("grant_pointers", "accept_pointers"))
        granted, output_of, input_of = (aligned(ports, dtype=np.int32) for _ in range(3))
        keys = setup.keys(random.TIES)
        rule = MatcherRule(self.at_random, self.iterations, keys, grant, accept, granted, output_of, input_of, state)
        return Step(match, rule)

    def ignores_length(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class Pim(Islip):
    at_random = True
