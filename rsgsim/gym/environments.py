"""The environments. The keywords of both are those of Task, and docs/own-policy.md describes them."""

from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from rsgsim.gym.episodes import Episodes, Task

BOUND = float(np.finfo(np.float32).max) / 2  # of an observation
SEEDS = 10**15  # an episode without a seed draws one of so many


def _spaces(task: Task) -> tuple[spaces.Space, spaces.Space]:
    observations = spaces.Box(-BOUND, BOUND, (task.links * len(task.observed),), np.float32)
    if task.action == "link":
        return observations, spaces.Discrete(task.links)
    return observations, spaces.Box(-1, 1, (task.links,), np.float32)


class SchedulingEnv(gymnasium.Env):
    """One network. An episode never ends by itself: `gymnasium.make` cuts it off after `max_episode_steps`."""

    def __init__(self, render_mode: None = None, **keywords: Any) -> None:
        self._task = Task(**keywords)
        self.observation_space, self.action_space = _spaces(self._task)

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        super().reset(seed=seed)
        seed = int(self.np_random.integers(SEEDS)) if seed is None else seed
        self._episodes = Episodes(self._task, [(seed, 0)])
        return self._episodes.observations()[0], {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict]:
        rewards = self._episodes.step(self._task.decisions(action, 1))
        return self._episodes.observations()[0], float(rewards[0]), False, False, {}


class SchedulingVectorEnv(VectorEnv):
    """Many networks. The step after the end of an episode begins the next one.

    Episodes that began together are stepped together. After a reset of only some networks, their old episodes run on
    unseen beside those of the others, and the newer episodes overwrite what they yield.
    """

    metadata: ClassVar[dict] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(
        self, num_envs: int = 1, max_episode_steps: int = 1000, render_mode: None = None, **keywords: Any
    ) -> None:
        self.num_envs, self._length, self._task = num_envs, max_episode_steps, Task(**keywords)
        self.single_observation_space, self.single_action_space = _spaces(self._task)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._generators: dict[int, np.random.Generator] = {}  # of the networks that were seeded from a list
        self._current: dict[int, Episodes] = {}  # by network
        self._networks: dict[Episodes, np.ndarray] = {}  # the oldest episodes first

    @VectorEnv.np_random.setter  # type: ignore[attr-defined]
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed, self._generators = generator, -1, {}

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict | None = None
    ) -> tuple[np.ndarray, dict]:
        networks = self._chosen((options or {}).get("reset_mask"))
        if isinstance(seed, Sequence | np.ndarray):
            if len(seed) != self.num_envs:
                raise ValueError(f"seed has {len(seed)} values, but num_envs is {self.num_envs}")
            seeds = {network: own for network in networks if (own := seed[network]) is not None}
            self._generators |= {network: seeding.np_random(own)[0] for network, own in seeds.items()}
            self._begin(networks, {network: (own, 0) for network, own in seeds.items()})
        elif seed is None:
            self._begin(networks, {})
        else:
            super().reset(seed=seed)
            self._generators.clear()
            self._begin(networks, {network: (seed, network) for network in networks})
        return self._observations(), {}

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        if not self._current:
            raise ResetNeeded("call reset() before step()")
        decisions = self._task.decisions(actions, self.num_envs)
        rewards, steps = np.zeros(self.num_envs), np.zeros(self.num_envs, int)
        for episodes, networks in self._networks.items():
            if episodes.steps != self._length:
                rewards[networks], steps[networks] = episodes.step(decisions[networks]), episodes.steps
        if not steps.all():
            self._begin(np.flatnonzero(steps == 0).tolist(), {})
        return self._observations(), rewards, np.zeros(self.num_envs, bool), steps == self._length, {}

    def _chosen(self, mask: np.ndarray | None) -> list[int]:
        if mask is None:
            return list(range(self.num_envs))
        mask = np.asarray(mask)
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, of which at least one is True")
        if not (self._current or mask.all()):
            raise ResetNeeded("the first reset must be one of all networks")
        return np.flatnonzero(mask).tolist()

    def _begin(self, networks: list[int], seeded: dict[int, tuple[int, int]]) -> None:
        """Begin new episodes. A network without a seed and replication in `seeded` draws a seed."""
        episodes = Episodes(self._task, [seeded.get(network) or (self._draw_seed(network), 0) for network in networks])
        self._current |= dict.fromkeys(networks, episodes)
        self._networks[episodes] = np.array(networks)
        for unseen in set(self._networks) - set(self._current.values()):
            del self._networks[unseen]

    def _draw_seed(self, network: int) -> int:
        return int(self._generators.get(network, self.np_random).integers(SEEDS))

    def _observations(self) -> np.ndarray:
        observations = np.empty(self.observation_space.shape or (), np.float32)
        for episodes, networks in self._networks.items():
            observations[networks] = episodes.observations()
        return observations
