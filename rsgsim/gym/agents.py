"""What an agent observes and how it acts, both in an environment and as a policy's function."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rsgsim.errors import InputError, quoted

OBSERVED = ("Q", "T", "C")
ACTIONS = ("weights", "link")


def check_action(action: str) -> None:
    if action not in ACTIONS:
        raise InputError(f"action: {quoted(action)} is unknown; choose from {', '.join(ACTIONS)}")


def names_of(observe: str | Sequence[str]) -> tuple[str, ...]:
    if not (names := (observe,) if isinstance(observe, str) else tuple(observe)):
        raise InputError("observe: needs at least one name, such as Q")
    return names


def observation_of(view: Any, names: Sequence[str], shape: tuple[int, int]) -> np.ndarray:
    """A row for each simulation: the arrays of these names, one after another."""
    return np.concatenate([np.broadcast_to(getattr(view, name), shape) for name in names], axis=1, dtype=np.float32)


def decision_of(actions: Any, action: str, shape: tuple[int, int]) -> np.ndarray:
    """Weights or a schedule, as [simulation, link]."""
    actions, (simulations, links) = np.asarray(actions), shape
    needed = simulations if action == "link" else simulations * links
    if actions.size != needed:
        raise ValueError(f"the action has {actions.size} numbers, but needs {needed}")
    if action == "weights":
        return actions.reshape(shape).astype(float, copy=False)
    schedule = actions.reshape(-1, 1) == np.arange(links)
    if np.count_nonzero(schedule) != simulations:
        raise ValueError(f"the action must be the number of a link, from 0 to {links - 1}")
    return schedule


def as_function(predict: Callable, observe: str | Sequence[str] = OBSERVED, action: str = "weights") -> Callable:
    """Turn a trained agent into a policy's `function`.

    Args:
        predict: Takes observations of shape (simulations, size), and returns an action for each. It may return a pair
            whose first item is the actions, as the `predict` of Stable-Baselines3 does.
        observe, action: As in the environment in which the agent was trained.

    >>> longest_queue = rsgsim.gym.as_function(lambda seen: seen.argmax(axis=1), observe=["Q"], action="link")
    """
    check_action(action)
    names = names_of(observe)

    def agent(view: Any) -> np.ndarray:
        actions = predict(observation_of(view, names, view.Q.shape))
        return decision_of(actions[0] if isinstance(actions, tuple) else actions, action, view.Q.shape)

    return agent
