"""How PPO is set up for each kind of reward: its settings and its techniques."""

import math
from dataclasses import asdict
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from numpy.typing import ArrayLike
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from .._checks import Array
from ..control.learned import Scales
from ..model.system import System
from .batched import BatchedEnv
from .cost import Cost, KeySlots
from .reward import Reward, Slots

# For the paper's reward
_REWARD_PPO: dict[str, Any] = {
    "n_steps": 128,  # slots of each episode in a rollout, the data of one update
    "n_epochs": 3,  # passes over a rollout, which cost more than playing it
    "gamma": 0.995,  # the discount looks 200 slots ahead, as far as most ruins lie
    "gae_lambda": 0.8,  # an advantage sums about 5 slots, and so little of their noise
}
_REWARD_NETWORK: dict[str, Any] = {
    "net_arch": [32, 32],  # small, as only two inputs matter
    "log_std_init": -1.5,  # noise of 4.5 dB; the usual 0 would cover the whole span
}
_REWARD_BATCHES = 16  # gradient steps in one pass over a rollout

# For a cost
_COST_PPO: dict[str, Any] = {
    "n_steps": 16,  # short rollouts: each update carries values only a few steps back
    "n_epochs": 2,  # with one, the actor stays too flat at low budgets
    "gae_lambda": 0.9,  # an advantage sums about 10 steps
}
_COST_LAYERS = [16, 16]  # units in each network's layers
_COST_BATCHES = 8
_NOISE_DB = 3.0  # of the power in training; it stays fixed, to keep the signal strong
_BANDS = 8  # of the budget, with equally many steps in each
_CRITIC_STEP = 0.1  # how far a typical target lies from the critic's value


class Setup(NamedTuple):
    """An environment, and how PPO is to learn in it."""

    env: VecEnv
    scales: Scales
    options: dict[str, Any]  # the other arguments of PPO
    settings: dict[str, Any]  # the same choices as plain data, for the agent's record


class LevelledEnv(BatchedEnv):
    """Adds c·(M - p) to the reward, where c is what a message costs a safe sensor.

    The term has mean 0 whatever came before, so no policy's expected return changes.
    It cancels the noise of the messages, which is far larger than the cost of power.
    """

    episodes: Slots

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        now, reward = self.episodes, self.episodes.reward
        outage, alert = reward.initial_outage or reward.outage_floor, reward.alert_floor
        safe = reward.w2 * math.log10(outage) + reward.w3 * math.log10(alert)
        surprise = now.message - now.system.message_probability
        observations, rewards, done, infos = super().step_wait()
        return observations, rewards + (safe - reward.message) * surprise, done, infos


def reward_setup(
    system: System, reward: Reward, horizon: int, envs: int, span_db: float | None
) -> Setup:
    """Everything that PPO needs for the paper's reward."""
    env = LevelledEnv(system, reward, horizon, envs=envs, stagger=True, span_db=span_db)
    rollout = env.num_envs * _REWARD_PPO["n_steps"]
    ppo = {**_REWARD_PPO, "batch_size": rollout // _REWARD_BATCHES}
    settings = {
        "reward": asdict(reward),
        "horizon": env.horizon,
        "span_db": env.span_db,
        "levelled_messages": True,
        "normalised_rewards": True,
        **ppo,
        **_REWARD_NETWORK,
    }
    normalised = VecNormalize(env, norm_obs=False, gamma=ppo["gamma"])
    options = {"policy": "MlpPolicy", "policy_kwargs": dict(_REWARD_NETWORK), **ppo}
    return Setup(normalised, env.scales, options, settings)


class CentredEnv(BatchedEnv):
    """Takes off the power what the noise in dB adds to its linear mean.

    An agent that counted on that would be too thrifty once the noise is gone.
    """

    def power(self, action: ArrayLike) -> Array:
        noise_gain = math.exp((_NOISE_DB * math.log(10) / 10) ** 2 / 2)
        return super().power(action) / noise_gain


class BandedBuffer(RolloutBuffer):
    """Gives each band of the budget the same say, for the actor and for the critic.

    A key bit is worth a thousand times more near ruin than far from it, and so is the
    noise in the advantages. Unscaled, the poorest few steps would drown all others.
    """

    def compute_returns_and_advantage(
        self, last_values: torch.Tensor, dones: np.ndarray
    ) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        by_budget = np.argsort(self.observations[..., 0], axis=None, kind="stable")
        tiny = np.finfo(np.float32).tiny
        for band in np.array_split(by_budget, _BANDS):
            advantages = self.advantages.flat[band]
            step = _CRITIC_STEP * advantages / np.sqrt(np.mean(advantages**2) + tiny)
            self.returns.flat[band] = self.values.flat[band] + step
            centred = advantages - advantages.mean()
            self.advantages.flat[band] = centred / np.sqrt(centred.var() + tiny)


class CostNetworks(ActorCriticPolicy):
    """The usual actor and critic, with fixed noise and a chosen first action."""

    def __init__(self, *args: Any, first_action: float, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.log_std.requires_grad_(False)
        networks: Any = self.mlp_extractor
        actor_output: Any = self.action_net
        with torch.no_grad():
            actor_output.bias.fill_(first_action)
            for first_layer in (networks.policy_net[0], networks.value_net[0]):
                first_layer.bias.uniform_(-1, 1)  # the units bend at different budgets


def cost_setup(
    system: System, cost: Cost, horizon: int, envs: int, span_db: float | None
) -> Setup:
    """Everything that PPO needs for a cost, with all scales taken from the system."""
    kind = BatchedEnv if "centring" in cost.without else CentredEnv
    env = kind(system, cost, horizon, envs=envs, stagger=True, span_db=span_db)
    episodes = cast(KeySlots, env.episodes)
    db_per_action = (env.scales.high_db - env.scales.low_db) / 2
    first_db = max(episodes.estimates.constant_db, env.scales.low_db)
    network = {
        "net_arch": list(_COST_LAYERS),
        "log_std_init": math.log(_NOISE_DB / db_per_action),
        "first_action": 1 - (system.max_power_db - first_db) / db_per_action,
    }
    rollout = env.num_envs * _COST_PPO["n_steps"]
    ppo = {**_COST_PPO, "gamma": env.discount, "batch_size": rollout // _COST_BATCHES}
    options = {"policy": CostNetworks, "policy_kwargs": network, **ppo}
    if "bands" not in cost.without:
        options["rollout_buffer_class"] = BandedBuffer
    settings = {
        "cost": asdict(cost),
        "estimates": episodes.estimates._asdict(),
        "horizon": env.horizon,
        "span_db": env.span_db,
        **ppo,
        **network,
    }
    return Setup(env, env.scales, options, settings)
