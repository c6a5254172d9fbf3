"""Train PPO on the paper's asymmetric single hop, and compare it with MWS and RSG on the same random numbers.

It needs `pip install stable-baselines3`, and takes about six minutes on one core.
"""

import gymnasium
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import rsgsim
from rsgsim.gym import as_function

PRICE = 4  # of the regularity, in packets of queue
HOP = {
    "name": "ppo",
    "topology": {"type": "single-hop", "links": 4},
    "arrivals": {"type": "bernoulli", "rate": [0.4, 0.3, 0.15, 0.05]},
}
AGENT = {"observe": ["Q", "T"], "action": "link"}


def environment() -> gymnasium.Env:
    """The logarithms keep the network's inputs small, however long the queues grow."""
    plain = gymnasium.make("rsgsim.gym:Scheduling-v0", scenario=HOP, reward=f"-(Q + {PRICE} * rate * T) / 100", **AGENT)
    return gymnasium.wrappers.TransformObservation(plain, np.log1p, plain.observation_space)


model = PPO("MlpPolicy", make_vec_env(environment, 16, seed=1), n_steps=256, batch_size=512, gamma=0.97, seed=1)
model.learn(2_000_000)

agent = as_function(lambda seen: model.predict(np.log1p(seen), deterministic=True), **AGENT)
comparison = {
    "policies": {"ppo": {"function": agent}},
    "sweep": {"policy": ["mws", "rsg", "rsg-quadratic", "ppo"], "gamma": [1 / 32, 1 / 8, 1 / 2]},
    "run": {"slots": 20_000, "max_slots": 40_000, "replications": 64},
}
rows = rsgsim.run(HOP | comparison).summary
rows["cost"] = rows["queue_total"] + PRICE * rows["regularity"]
print(
    rows[
        ["policy", "gamma", "status", "queue_total", "queue_total_ci", "regularity", "regularity_ci", "cost"]
    ].to_string()
)
