"""Episodes of many simulations at once, without Gymnasium's conventions."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rsgsim.engine import view
from rsgsim.engine.formulas import constants_of, summand
from rsgsim.engine.job import Job, Lane, LinkFacts, first_snapshot
from rsgsim.engine.policies.function import Function
from rsgsim.engine.stepper import Stepper
from rsgsim.errors import InputError, quoted, refused_as, suggest
from rsgsim.gym import agents
from rsgsim.model import formula
from rsgsim.model.processes import Trace
from rsgsim.model.topology import SingleHop
from rsgsim.scenario.points import case_of, point_at
from rsgsim.scenario.source import load

KEPT_ONLY_IF_SHOWN = {"D", "age", "head", "R", "held"}


class Task:
    """What all episodes share. The scenario's `policy` gives the solver, `tie_break`, `idle`, α, β and `params`."""

    def __init__(
        self,
        scenario: str | os.PathLike | Mapping,
        case: str | None = None,
        observe: str | Sequence[str] = agents.OBSERVED,
        action: str = "weights",
        reward: str | Callable = "-Q",
    ) -> None:
        loaded = load(scenario)
        name = next(iter(loaded.cases)) if case is None else case
        if name not in loaded.cases:
            raise InputError(f"case: {quoted(name)} is not a case; {suggest(str(name), loaded.cases)}")
        point = point_at(loaded, name, None, {}, "sweep")  # of random networks, the first instance
        network, section = point.network, case_of(loaded, point).own.values
        agents.check_action(action)
        if action == "link" and not isinstance(network.topology, SingleHop):
            raise InputError("action: link needs a single hop; use weights")

        self.action, self.observed, self.reward = action, agents.names_of(observe), reward
        fields = {key: section[key] for key in ("alpha", "beta", "gamma", "tie_break", "solver", "idle", "window")}
        policy = Function(name="agent", function=_no_function, params=tuple(section["params"].items()), **fields)
        links = LinkFacts.of(network)
        changing = view.ON_HOPS if network.has_flows else view.ON_LINKS
        known = [*changing, *filter(str.isidentifier, constants_of(policy, links)), "gamma", "block", "slot"]
        for unknown in set(self.observed) - set(known):
            raise InputError(f"observe: {quoted(unknown)} is unknown; choose from {', '.join(known)}")
        self.outcomes: Sequence[formula.Expression] = changing
        if not callable(reward):
            outcomes = formula.OUTCOMES if network.has_flows else (*formula.OUTCOMES, formula.DROPPED)
            self.outcomes = [summand(_reward_formula(reward, [*known, *outcomes]), policy, links)]

        for_the_reward = set().union(*map(formula.names_in, self.outcomes)) & KEPT_ONLY_IF_SHOWN
        variables = [name for name in self.observed if name in changing and name not in section["params"]]
        self.shown = tuple(dict.fromkeys([*variables, *sorted(for_the_reward)]))
        self.job, self.links = Job.of(network, replace(policy, shown=self.shown)), len(links.link)
        self.first_snapshot = first_snapshot(network)
        # Replication 0 plays a trace from its start under every seed, so it is left out where there is one.
        self.first_replication = int(any(isinstance(one, Trace) for one in (*network.arrivals, *network.channels)))

    def decisions(self, actions: Any, count: int) -> np.ndarray:
        return agents.decision_of(actions, self.action, (count, self.links))


class Episodes:
    """Episodes that begin together. Each is a replication of a run, and `starts` has its seed and its number."""

    def __init__(self, task: Task, starts: Sequence[tuple[int, int]]) -> None:
        job, self._task, self.steps = task.job, task, 0
        gamma = job.policy.gamma or 0.0
        lanes = [Lane(gamma, seed, task.first_replication + number, task.first_snapshot) for seed, number in starts]
        self._stepper = Stepper(job, lanes, task.shown, task.outcomes)
        self._view = view.View(job, lanes, task.shown, self._stepper.variable)
        names = [name for name in task.outcomes if isinstance(name, str)]
        self._afterwards = view.View(job, lanes, names, self._stepper.outcome)
        self._stepper.observe(0, 0)

    @property
    def _now(self) -> tuple[int, int]:
        """The slot and the block of the next decision."""
        return divmod(self.steps, self._task.job.blocks)

    def step(self, decisions: np.ndarray) -> np.ndarray:
        """Play a block, and return the rewards. They are 0 but for a slot's last block."""
        self._stepper.act(*self._now, decisions)
        self.steps += 1
        slot, block = self._now
        self._stepper.observe(slot, block)
        if block > 0:
            return np.zeros(len(decisions))
        if not callable(self._task.reward):
            return self._stepper.rewards()
        self._afterwards.move_to(slot, block)
        return np.asarray(self._task.reward(self._afterwards), float).reshape(len(decisions), -1).sum(axis=1)

    def observations(self) -> np.ndarray:
        names, stepper = self._task.observed, self._stepper
        if names == self._task.shown[: len(names)]:  # they lie side by side in the kernel, which is quicker
            return stepper.variables(len(names))
        self._view.move_to(*self._now)
        return agents.observation_of(self._view, names, (stepper.count, stepper.links))


def _no_function(seen: view.View) -> None:
    """The agent decides from outside, so the policy's function is never called."""


def _reward_formula(text: str, known: list[str]) -> formula.Expression:
    with refused_as("reward:"):
        expression = formula.parse(text)
        formula.check_names(expression, known)
    return expression
