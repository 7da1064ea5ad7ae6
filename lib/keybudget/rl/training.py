"""Training with PPO [Schulman et al. 2017], from Stable-Baselines3.

PPO maximises the clipped objective (8.4), with advantages that are sums of the errors
(8.3). Stable-Baselines3 is described in [Raffin et al. 2021].
"""

import math
import platform
from dataclasses import dataclass
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule
from tqdm import tqdm

from .. import _checks
from .._checks import Array
from ..control.learned import Learned
from ..control.record import describe
from ..model.system import System
from .cost import Cost
from .reward import Reward
from .setups import cost_setup, reward_setup

_PACKAGES = ("keybudget", "numpy", "scipy", "gymnasium", "stable-baselines3", "torch")


class _Defaults(NamedTuple):
    """The arguments of :func:`train` whose defaults depend on the kind of reward."""

    steps: int
    envs: int
    learning_rate: float


REWARD_DEFAULTS = _Defaults(steps=3_000_000, envs=512, learning_rate=2e-3)
COST_DEFAULTS = _Defaults(steps=1_500_000, envs=1024, learning_rate=5e-3)


@dataclass(frozen=True, eq=False, repr=False)
class Training:
    """What :func:`train` returns.

    Attributes
    ----------
    snapshots
        The policy at the start, at even intervals, and at the end.
    steps
        The steps played before each snapshot.
    model
        The Stable-Baselines3 model.
    """

    snapshots: tuple[Learned, ...]
    steps: Array
    model: PPO

    def __repr__(self) -> str:
        return f"Training({self.steps[-1]:,} steps)"

    @property
    def agent(self) -> Learned:
        """The trained policy, which is the last snapshot."""
        return self.snapshots[-1]


class _Watcher(BaseCallback):
    """Moves the progress bar, and copies the policy's network when it is due."""

    def __init__(self, due: Array, bar: tqdm) -> None:
        super().__init__()
        self.due, self.bar = due, bar
        self.networks: list[list[tuple[Array, Array]]] = []

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        self.bar.update(self.model.num_timesteps - self.bar.n)
        if self.model.num_timesteps in self.due:
            policy: Any = self.model.policy
            self.networks.append(
                [
                    (np.array(layer.weight.tolist()).T, np.array(layer.bias.tolist()))
                    for layer in (*policy.mlp_extractor.policy_net, policy.action_net)
                    if isinstance(layer, torch.nn.Linear)
                ]
            )

    _on_training_end = _on_rollout_start


def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:  # imported from a folder
            found[name] = "unknown"
    return found


def train(
    system: System,
    steps: int | None = None,
    seed: int = 0,
    *,
    reward: Reward | Cost | None = None,
    horizon: int = 300,
    envs: int | None = None,
    learning_rate: float | None = None,
    snapshots: int = 10,
    progress: bool = False,
    span_db: float | None = None,
) -> Training:
    """Train an agent with PPO. The defaults are those of the shipped agents.

    It runs on one core. A seed gives the same agent again on the same processor with
    the same packages; elsewhere rounding may lead to another, as a new seed would.
    Stable-Baselines3 seeds the global generators of Python, NumPy and torch too.

    Parameters
    ----------
    system
        The link, with any yield and independent messages. Only a :class:`Cost` can be
        learned on correlated fading.
    reward
        The paper's :class:`Reward`, by default with its weights, or a :class:`Cost`.
    steps
        The steps to play in all, rounded up to whole rollouts. By default they are
        3,000,000 slots, or 1,500,000 key slots for a :class:`Cost`.
    seed
        A whole number from which all random numbers follow.
    horizon
        The most steps in a training episode. In long ones most steps have a safe
        budget, and so teach little. The mission's length is a part of the ``Cost``.
    envs
        The episodes played side by side: 512, or 1024 for a :class:`Cost`. Fewer give
        more and noisier updates. A rollout has 128 steps of each, or 16.
    learning_rate
        The first step size, which falls linearly to almost 0: 0.002, or 0.005 for a
        :class:`Cost`.
    snapshots
        How often to keep the policy after the start; at most once a rollout.
    progress
        Whether to show a progress bar.
    span_db
        How far the least power lies below the maximum: 40 dB, or for a :class:`Cost`
        down to 15 dB below the balance power.

    Returns
    -------
    Training
        The trained agent, and its snapshots on the way.

    Examples
    --------
    >>> training = train(System(), steps=2000, envs=8)
    >>> training.steps.tolist(), training.agent
    ([0, 1024, 2048], Learned(3-32-32-1 network))
    >>> train(System(), steps=2000, envs=8, reward=Cost(price=160)).agent
    Learned(3-16-16-1 network)
    """
    defaults = COST_DEFAULTS if isinstance(reward, Cost) else REWARD_DEFAULTS
    steps = defaults.steps if steps is None else steps
    envs = defaults.envs if envs is None else envs
    learning_rate = defaults.learning_rate if learning_rate is None else learning_rate
    steps = _checks.count("steps", steps, 1, 10**10)
    seed = _checks.count("seed", seed, 0, 2**32 - 1)
    snapshots = _checks.count("snapshots", snapshots, 1, 10**4)
    rate = _checks.number("learning_rate", learning_rate, 0, 1, "(]")
    if isinstance(reward, Cost):
        setup = cost_setup(system, reward, horizon, envs, span_db)
    else:
        reward = Reward() if reward is None else reward
        setup = reward_setup(system, reward, horizon, envs, span_db)
    rollout = setup.env.num_envs * setup.options["n_steps"]
    rollouts = np.linspace(0, math.ceil(steps / rollout), snapshots + 1)
    due = rollout * np.unique(rollouts.round().astype(int))
    about = {"system": describe(system), "seed": seed, "versions": _versions()}
    settings = {
        "algorithm": "PPO",
        "planned_steps": int(due[-1]),
        "envs": setup.env.num_envs,
        "learning_rate": rate,
        **setup.settings,
    }

    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # more would change the rounding from machine to machine
    try:
        model = PPO(
            env=setup.env,
            # The schedule is read after each rollout, so it must outlast the last.
            learning_rate=LinearSchedule(rate, rate * rollout / (due[-1] + rollout), 1),
            seed=seed,
            device="cpu",
            **setup.options,
        )
        model.set_logger(Logger(None, []))  # the default leaves a folder behind
        bar = tqdm(
            total=int(due[-1]), unit="step", unit_scale=True, disable=not progress
        )
        with bar:
            watcher = _Watcher(due, bar)
            model.learn(int(due[-1]), callback=watcher)
    finally:
        torch.set_num_threads(threads)
    agents = tuple(
        Learned(layers, setup.scales, {**about, "settings": {**settings, "steps": n}})
        for layers, n in zip(watcher.networks, due.tolist(), strict=True)
    )
    return Training(agents, due, model)
