"""Gymnasium environments that step the simulator's own kernel. They need the extra rsgsim[gym].

>>> import gymnasium
>>> gymnasium.make("rsgsim.gym:Scheduling-v0", scenario="single_hop").observation_space.shape
(12,)
"""

try:
    import gymnasium
except ImportError:
    raise ImportError("rsgsim.gym needs Gymnasium: install rsgsim[gym], as in pip install '.[gym]'") from None

from rsgsim.gym.agents import as_function

__all__ = ["as_function"]

gymnasium.register(
    "Scheduling-v0",
    entry_point="rsgsim.gym.environments:SchedulingEnv",
    vector_entry_point="rsgsim.gym.environments:SchedulingVectorEnv",
    max_episode_steps=1000,
)
