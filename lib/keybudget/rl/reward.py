"""The reward (8.1) of the paper [Besser et al. 2024a], and its episodes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.memory import warns_of_memory
from ..model.policies import Policy, check_policy, choose
from ..model.slot import in_outage, next_level
from ..model.system import System, require_independent

_LARGEST_WEIGHT = 1e9  # so that the square of a return fits the trainer's float32
_LONGEST_WINDOW = 1000  # key slots; every episode stores that many powers
_LEAST_LEVEL = 1e-9  # messages; keeps the shortfall finite for a budget near 0


@dataclass(frozen=True)
class Reward:
    """The reward of one slot. The default weights are the paper's.

    A slot that generates key earns::

        w1 · P̄/Pmax + w2 · log10 α + w3 · log10 ε + w4 · min(1 - b_min/B, 0)

    where B is the budget at the end of the slot and ε its alert outage probability.
    P̄ is the mean power of the episode's key slots so far, and α is the share of all
    its slots so far that ended in outage. Both α and ε are floored before their
    logarithms are taken. The defaults for P̄ and α are the book's. The authors' public
    code has ``Reward(power_window=10, outage_floor=0, initial_outage=0.1)``.

    Parameters
    ----------
    w1, w2, w3
        The weights of power, resilience outage and alert outage; at most 0.
    w4
        The weight of a shortfall below the minimum budget; at least 0.
    message
        The whole reward of a slot with a message.
    outage_floor, alert_floor
        The least α and the least ε that count. The first may be 0 if
        ``initial_outage`` is given.
    power_window
        P̄ covers only so many of the latest key slots; by default all.
    initial_outage
        The α that counts until the episode's first outage; by default the floor.

    Examples
    --------
    >>> Reward().terms(System(), budget=20, mean_power=100, outage=0.01).round(2)
    array([ -5.  ,  10.  ,   0.25, -10.  ])
    """

    w1: float = -50.0
    w2: float = -10.0
    w3: float = -1.0
    w4: float = 10.0
    message: float = 1.0
    outage_floor: float = 0.1
    alert_floor: float = 1e-10
    power_window: int | None = None
    initial_outage: float | None = None

    def __post_init__(self) -> None:
        for name in ("w1", "w2", "w3"):
            self._check(name, -_LARGEST_WEIGHT, 0)
        self._check("w4", 0, _LARGEST_WEIGHT)
        self._check("message", -_LARGEST_WEIGHT, _LARGEST_WEIGHT)
        self._check("alert_floor", 0, 1, "(]")
        if self.initial_outage is None:
            hint = "; 0 needs an initial_outage"
            self._check("outage_floor", 0, 1, "(]", hint)
        else:
            self._check("outage_floor", 0, 1)
            self._check("initial_outage", 0, 1, "(]")
        if self.power_window is not None:
            slots = _checks.count("power_window", self.power_window, 1, _LONGEST_WINDOW)
            object.__setattr__(self, "power_window", slots)

    def _check(
        self, name: str, low: float, high: float, ends: str = "[]", hint: str = ""
    ) -> None:
        value = _checks.number(name, getattr(self, name), low, high, ends, hint)
        object.__setattr__(self, name, value)

    def terms(
        self,
        system: System,
        budget: ArrayLike,
        mean_power: ArrayLike,
        outage: ArrayLike,
    ) -> Array:
        """The four weighted terms of (8.1).

        Parameters
        ----------
        system
            The link, its traffic and its alerts.
        budget
            B, in bits per symbol.
        mean_power
            P̄, the mean linear power.
        outage
            α, the share of the slots so far that ended in outage.

        Returns
        -------
        ndarray
            The terms of power, outage, alert outage and shortfall, along a new first
            axis.
        """
        require_independent(system, "the paper's reward")
        budget = _checks.array("budget", budget, 0)
        power = _checks.array("mean_power", mean_power, 0) / system.max_power
        share = _checks.array("outage", outage, 0, 1)
        outage = np.maximum(share, self.outage_floor)
        if self.initial_outage is not None:
            outage = np.where(share == 0, self.initial_outage, outage)
        alert = np.maximum(system.alert_outage(budget), self.alert_floor)
        budget = np.maximum(budget, _LEAST_LEVEL * system.message_length)
        terms = (
            self.w1 * power,
            self.w2 * np.log10(outage),
            self.w3 * np.log10(alert),
            self.w4 * np.minimum(1 - system.min_budget / budget, 0),
        )
        return np.array(np.broadcast_arrays(*terms))


class Parts(NamedTuple):
    """A slot's reward in each episode: the four terms of (8.1), and a message's."""

    power: Array
    outage: Array
    alert: Array
    shortfall: Array
    message: Array


class Slots:
    """``size`` episodes, each just before a slot whose gains and message are known."""

    def __init__(self, system: System, reward: Reward | None, size: int) -> None:
        require_independent(system, "the paper's reward")
        self.system, self.reward = system, Reward() if reward is None else reward
        _checks.instance("reward", self.reward, Reward, "a keybudget.rl.Reward")
        # The level is the budget in messages, so that spending is free of rounding.
        self.level, self.bob, self.eve, self.energy = np.zeros((4, size))
        self.slots, self.key_slots, self.outages = np.zeros((3, size), int)
        self.message = np.zeros(size, bool)
        # The powers of the latest key slots, in a ring, if the reward asks for them.
        self.latest = np.zeros((size, self.reward.power_window or 0))

    @property
    def budget(self) -> Array:
        return self.level * self.system.message_length

    def _draw(self, which: Array | slice) -> None:
        size = self.level[which].size
        self.bob[which], self.eve[which] = self.system.channel.sample(self.rng, size)
        self.message[which] = self.rng.random(size) < self.system.message_probability

    def start(self, rng: np.random.Generator) -> None:
        """Start all episodes, and from now on draw from this generator."""
        self.rng = rng
        self.restart(np.ones(self.level.size, bool))

    def restart(self, which: Array) -> None:
        """Start the marked episodes afresh."""
        self.level[which] = self.system.initial_level
        self.energy[which] = self.latest[which] = 0
        self.slots[which] = self.key_slots[which] = self.outages[which] = 0
        self._draw(which)

    def _mean_power(self, power: Array) -> Array:
        """Count this slot's power where it generates key, and return P̄."""
        key, window = ~self.message, self.reward.power_window
        self.key_slots += key
        if window is None:
            self.energy += key * power
            return self.energy / np.maximum(self.key_slots, 1)
        self.latest[key, self.key_slots[key] % window] = power[key]
        return self.latest.sum(axis=1) / np.clip(self.key_slots, 1, window)

    def play(self, power: Array) -> Array:
        """Play one slot, and return the rewards."""
        return np.sum(self.play_by_term(power), axis=0)

    def play_by_term(self, power: Array) -> Parts:
        """Play one slot, and draw the next."""
        system, message = self.system, self.message
        rate = system.earnings.draw(self.rng, self.bob, self.eve, power)
        self.level = np.maximum(next_level(system, self.level, message, rate), 0)
        self.slots += 1
        self.outages += in_outage(system, self.level)
        terms = self.reward.terms(
            system, self.budget, self._mean_power(power), self.outages / self.slots
        )
        parts = Parts._make([*(~message * terms), message * self.reward.message])
        self._draw(slice(None))
        return parts


@warns_of_memory
def returns(
    system: System,
    policy: Policy,
    horizon: int = 2000,
    runs: int = 1000,
    seed: int = 0,
    *,
    reward: Reward | None = None,
) -> Array:
    """The reward that any policy collects in an episode, undiscounted and by term.

    With one seed all policies meet the same gains and messages, so their difference
    is known far better than either return.

    Parameters
    ----------
    system, policy
        As for :func:`~keybudget.analyze`, with independent slots and messages.
    horizon
        The most slots in an episode. Ruin ends it sooner.
    runs
        The number of episodes.
    seed
        A whole number from which all random numbers follow.
    reward
        The weights and floors. By default ``Reward()``.

    Returns
    -------
    numpy.ndarray
        One row a run, with the sums of the four terms and of the messages' reward.

    Examples
    --------
    >>> import keybudget as kb
    >>> quiet = kb.System(message_probability=0, initial_budget=500)
    >>> returns(quiet, kb.Constant(20), horizon=10, runs=1).round()
    array([[-50., 100., 100.,   0.,   0.]])
    """
    runs = _checks.count("runs", runs, 1, 10**6)
    episodes = Slots(system, reward, runs)
    horizon = _checks.count("horizon", horizon, 1, 10**6)
    check_policy(system, policy)
    episodes.start(np.random.default_rng(_checks.count("seed", seed, 0, 2**128)))
    total = np.zeros((len(Parts._fields), runs))
    alive, power = np.ones(runs, bool), np.zeros(runs)
    for _ in range(horizon):
        asked = alive & ~episodes.message
        if asked.any():
            budget, gain = episodes.budget[asked], episodes.bob[asked]
            power[asked] = choose(system, policy, budget, gain)
        total += alive * np.array(episodes.play_by_term(power))
        alive &= episodes.level > 0
        if not alive.any():
            break
    return total.T
