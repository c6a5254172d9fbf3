"""The environments. The keywords of both are those of Episodes, and docs/own-policy.md describes them."""

from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from rsgsim.gym.episodes import Episodes

LARGEST = float(np.finfo(np.float32).max)


def _spaces(episodes: Episodes, keywords: dict[str, Any]) -> tuple[spaces.Space, spaces.Space]:
    observations = spaces.Box(-LARGEST / 2, LARGEST / 2, (episodes.size,), np.float32)
    is_link = keywords.get("action") == "link"
    return observations, spaces.Discrete(episodes.links) if is_link else spaces.Box(
        -1, 1, (episodes.links,), np.float32
    )


class SchedulingEnv(gymnasium.Env):
    """One network. An episode never ends by itself: `gymnasium.make` cuts it off after `max_episode_steps`."""

    def __init__(self, render_mode: None = None, **keywords: Any) -> None:
        self._episodes = Episodes(1, **keywords)
        self.observation_space, self.action_space = _spaces(self._episodes, keywords)

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        super().reset(seed=seed)
        return self._episodes.reset(_first_seed(self, seed))[0], {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict]:
        observations, rewards = self._episodes.step(action)
        return observations[0], float(rewards[0]), False, False, {}


class SchedulingVectorEnv(VectorEnv):
    """Many networks, whose episodes all end together. The step after their end begins the next ones."""

    metadata: ClassVar[dict] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(
        self, num_envs: int = 1, max_episode_steps: int = 1000, render_mode: None = None, **keywords: Any
    ) -> None:
        self.num_envs, self._length, self._episodes = num_envs, max_episode_steps, Episodes(num_envs, **keywords)
        self.single_observation_space, self.single_action_space = _spaces(self._episodes, keywords)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        super().reset(seed=seed)
        return self._episodes.reset(_first_seed(self, seed)), {}

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        if self._episodes.slot == self._length:
            observations, rewards = self._episodes.reset(None), np.zeros(self.num_envs)
        else:
            observations, rewards = self._episodes.step(actions)
        is_over = np.full(self.num_envs, self._episodes.slot == self._length)
        return observations, rewards, np.zeros(self.num_envs, bool), is_over, {}


def _first_seed(environment: Any, seed: int | None) -> int | None:
    """An environment that was never given a seed draws one, so that its copies do not all see the same traffic."""
    is_first = not hasattr(environment._episodes, "slot")
    return int(environment.np_random.integers(10**15)) if seed is None and is_first else seed
