"""The episodes behind the interface of Gymnasium, which any learner can use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..control.learned import Scales
from ..model.policies import Policy
from ..model.system import System
from .cost import Cost, KeySlots
from .reward import Reward, Slots

_SPAN_DB = 40.0  # with the paper's 30 dB at the top, an untrained actor sends at 10 dB
_BELOW_BALANCE_DB = 15  # where the actions end for a cost: as good as silence
_GAIN_SAMPLES = 10_001  # enough for about two digits of the median gain
_LEAST_GAIN = 1e-30  # a scale must be positive, even where Bob mostly hears nothing
_LEAST_RESERVE = 4  # messages; the budget's scale where alerts need little or no key
_LOG_LIMIT = 3  # just above the logarithm of the ratio at which Scales clips


def _typical_gain(system: System) -> float:
    """The median of Bob's gain, to two digits."""
    gains, _ = system.channel.sample(np.random.default_rng(0), _GAIN_SAMPLES)
    return max(float(f"{np.median(gains):.2g}"), _LEAST_GAIN)


class Coded:
    """Episodes in a network's units, which one environment and a batch both need."""

    render_mode: str | None = None

    def __init__(
        self,
        system: System,
        reward: Reward | Cost | None,
        horizon: int,
        size: int,
        span_db: float | None,
    ) -> None:
        self.episodes: Slots | KeySlots
        self.discount: float | None = None
        if isinstance(reward, Cost):
            self.episodes = steps = KeySlots(system, reward, size)
            self.discount = steps.discount
            budget = steps.typical_budget
            span = system.max_power_db - steps.estimates.balance_db + _BELOW_BALANCE_DB
        else:
            self.episodes = Slots(system, reward, size)
            budget = 2 * max(system.min_budget, _LEAST_RESERVE * system.message_length)
            span = _SPAN_DB
        span = span if span_db is None else span_db
        self.span_db = _checks.number("span_db", span, 0, 2 * _checks.MAX_DB, "(]")
        self.horizon = _checks.count("horizon", horizon, 1, 10**6)
        self.scales = Scales(
            budget=budget,
            gain=_typical_gain(system),
            low_db=system.max_power_db - self.span_db,
            high_db=system.max_power_db,
        )
        low = np.array([-_LOG_LIMIT, -_LOG_LIMIT, 0], np.float32)
        high = np.array([_LOG_LIMIT, _LOG_LIMIT, 1], np.float32)
        self.observation_space: Any = gymnasium.spaces.Box(low, high)
        self.action_space: Any = gymnasium.spaces.Box(-1, 1, (1,), np.float32)

    def observe(self, budget: ArrayLike, gain: ArrayLike, message: ArrayLike) -> Array:
        """The observation that stands for a state.

        Parameters
        ----------
        budget
            The key budget in bits per symbol.
        gain
            Bob's linear power gain.
        message
            1 if the slot has a message, and otherwise 0.

        Returns
        -------
        ndarray
            The three inputs of the network, along the last axis.
        """
        budget, gain = _checks.array("budget", budget), _checks.array("gain", gain, 0)
        return self.scales.observe(budget, gain, message).astype(np.float32)

    def power(self, action: ArrayLike) -> Array:
        """The linear power that an action stands for.

        Parameters
        ----------
        action
            From -1, the least power, to 1, the most.

        Returns
        -------
        ndarray
            The linear power for each action.
        """
        return self.scales.power(_checks.array("action", action))

    def policy(self, act: Callable[[Array], ArrayLike]) -> Policy:
        """A learner's actor as a policy, which :func:`~keybudget.analyze` can score.

        Parameters
        ----------
        act
            A function that gets observations as the rows of an array, and returns their
            actions.

        Returns
        -------
        policy
            A function ``policy(budget, gain) -> power``.
        """
        if not callable(act):
            raise ValueError(f"act must be a function, not {act!r:.60}")

        def policy(budget: Array, gain: Array) -> Array:
            seen = self.observe(budget, gain, 0)
            rows = seen.reshape(-1, seen.shape[-1])
            return self._powers(act(rows), len(rows)).reshape(seen.shape[:-1])

        return policy

    def _powers(self, action: ArrayLike, size: int) -> Array:
        power = np.ravel(self.power(action))
        if power.size != size:
            raise ValueError(f"action must hold {size} number(s), not {power.size}")
        return power

    def _observation(self) -> Array:
        now = self.episodes
        return self.scales.observe(now.budget, now.bob, now.message).astype(np.float32)


class BudgetEnv(Coded, gymnasium.Env):
    """A system as a Gymnasium environment. It needs no other package.

    The observation is the budget, Bob's gain in the slot being decided, and the
    message indicator. The first two are logarithms in [-3, 3], as :class:`Learned`
    describes; ``info`` has them plain, as ``budget`` and ``gain``. The action, from
    -1 to 1, is linear in dB and ends at the maximum power. It is ignored in a slot with
    a message. Ruin terminates an episode and the horizon truncates it.

    Parameters
    ----------
    system
        The link, with any yield and independent messages. Only a :class:`Cost` allows
        correlated fading.
    reward
        By default ``Reward()``, for which a step is a slot. For a :class:`Cost` it is
        a key slot with the messages after it. The environment then shapes and
        averages the rewards, and scales them so that a return is of the order of 1.
    horizon
        The most steps in an episode.
    span_db
        How far the least action lies below the maximum power: 40 dB, or for a
        :class:`Cost` down to 15 dB below the balance power. The authors' public code
        has 60, from -30 to 30 dB.
    render_mode
        ``None``, as ``gymnasium.make`` may pass it. The environment draws nothing.

    Attributes
    ----------
    discount
        For a :class:`Cost`, the discount of a step, which the learner must be given.
        A :class:`Reward` leaves that choice open, and has ``None``.

    Examples
    --------
    >>> import keybudget as kb
    >>> env = BudgetEnv(kb.System(message_probability=1))
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, ruined, timed_out, info = env.step([0.0])
    >>> info["budget"], reward, ruined
    (65.0, 1.0, False)
    >>> steady = env.policy(lambda observations: [0.0] * len(observations))
    >>> print(kb.analyze(kb.System(), steady, horizon=200).outage[-1].round(3))
    0.044
    """

    def __init__(
        self,
        system: System,
        reward: Reward | Cost | None = None,
        horizon: int = 2000,
        *,
        span_db: float | None = None,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            # Stable-Baselines3 asks for pictures, and does without after a TypeError.
            raise TypeError(f"render_mode must be None, not {render_mode!r:.60}")
        super().__init__(system, reward, horizon, 1, span_db)
        self._steps_left = 0

    def _info(self) -> dict[str, Any]:
        now = self.episodes
        return {
            "budget": float(now.budget[0]),
            "gain": float(now.bob[0]),
            "message": bool(now.message[0]),
        }

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start an episode, and return its first observation and ``info``."""
        super().reset(seed=seed)
        self.episodes.start(self.np_random)
        self._steps_left = self.horizon
        return self._observation()[0], self._info()

    def step(
        self, action: ArrayLike
    ) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Play a step: observation, reward, terminated, truncated and ``info``."""
        if self._steps_left == 0:
            raise gymnasium.error.ResetNeeded("no episode is running; call reset()")
        reward = float(self.episodes.play(self._powers(action, 1))[0])
        ruined = bool(self.episodes.level[0] <= 0)
        self._steps_left = 0 if ruined else self._steps_left - 1
        late = self._steps_left == 0 and not ruined
        return self._observation()[0], reward, ruined, late, self._info()
