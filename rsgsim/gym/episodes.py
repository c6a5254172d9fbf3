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
from rsgsim.errors import InputError, quoted, suggest
from rsgsim.gym import agents
from rsgsim.model import formula
from rsgsim.model.topology import SingleHop
from rsgsim.scenario.points import own_points
from rsgsim.scenario.source import load


class Episodes:
    """The scenario's `policy` section gives the solver, `tie_break`, `idle`, α, β and `params`."""

    def __init__(
        self,
        count: int,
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
        point, section = own_points(loaded)[name], loaded.cases[name].own.values
        network, changing = point.network, view.ON_HOPS if point.network.has_flows else view.ON_LINKS
        agents.check_action(action)
        if action == "link" and not isinstance(network.topology, SingleHop):
            raise InputError("action: link needs a single hop; use weights")

        self.count, self._action, self._names = count, action, agents.names_of(observe)
        fields = {key: section[key] for key in ("alpha", "beta", "gamma", "tie_break", "solver", "idle", "window")}
        policy = Function(
            name="agent", function=_no_function, params=tuple(section["params"].items()), shown=(), **fields
        )
        constants = [name for name in (*constants_of(policy, LinkFacts.of(network)), "gamma") if name.isidentifier()]
        for unknown in set(self._names) - {*changing, *constants, "slot"}:
            raise InputError(f"observe: {quoted(unknown)} is unknown; choose from {', '.join([*changing, *constants])}")
        self._reward = reward
        if callable(reward):
            self._outcomes: Sequence[formula.Expression] = changing
        else:
            parsed = _reward_formula(reward, [*changing, *constants, *formula.OUTCOMES])
            self._outcomes = [summand(parsed, policy, LinkFacts.of(network))]
        wanted = set().union(*map(formula.names_in, self._outcomes)) & {"D", "age", "R"}
        self._shown = tuple(dict.fromkeys([*(name for name in self._names if name in changing), *sorted(wanted)]))
        self._is_plain = self._shown[: len(self._names)] == self._names and set(self._names).isdisjoint(
            section["params"]
        )
        self._job = Job.of(network, replace(policy, shown=self._shown))
        self._first, self.links = first_snapshot(network), len(self._job.links.link)
        self.size, self._seed, self._replication = self.links * len(self._names), point.run.seed, 0

    def reset(self, seed: int | None) -> np.ndarray:
        """The episodes after a seed are the replications of a run with that seed, in their order."""
        if seed is not None:
            self._seed, self._replication = seed, 0
        numbers = range(self._replication, self._replication + self.count)
        lanes = [Lane(self._job.policy.gamma or 0.0, self._seed, number, self._first) for number in numbers]
        stepper = self._stepper = Stepper(self._job, lanes, self._shown, self._outcomes)
        self._view = view.View(self._job, lanes, self._shown, stepper.variable)
        names = [name for name in self._outcomes if isinstance(name, str)]
        self._afterwards = view.View(self._job, lanes, names, lambda name: stepper.outcome(names.index(name)))
        self._replication, self.slot = numbers.stop, 0
        return self._observation()

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray]:
        """The next observations, and the rewards."""
        self._stepper.act(self.slot, agents.decision_of(actions, self._action, (self.count, self.links)))
        self.slot += 1
        observation = self._observation()
        if not callable(self._reward):
            return observation, self._stepper.rewards()
        self._afterwards.move_to(self.slot)
        return observation, np.asarray(self._reward(self._afterwards), float).reshape(self.count, -1).sum(axis=1)

    def _observation(self) -> np.ndarray:
        self._stepper.observe(self.slot)
        self._view.move_to(self.slot)
        if self._is_plain:
            return self._stepper.variables(len(self._names))
        return agents.observation_of(self._view, self._names, (self.count, self.links))


def _no_function(seen: view.View) -> None:
    """The agent decides from outside, so the policy's function is never called."""


def _reward_formula(text: str, known: list[str]) -> formula.Expression:
    try:
        expression = formula.parse(text)
        formula.check_names(expression, known)
    except ValueError as error:
        raise InputError(f"reward: {error}") from None
    return expression
