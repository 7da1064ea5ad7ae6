"""Adaptive power control: Proposition 1 of the paper [Besser et al. 2024a].

At the budget b and Bob's gain h, the power P maximises (7.3),

    g(P) = E[R | h] / P^ν,    with ν = w · (b - b_min).

At an inner maximum the elasticity d ln E[R | h] / d ln P equals ν, which is (7.4). A
coarse table finds the neighbourhood, and Newton's method in ln P finds the root.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.system import System, check_system

__all__ = ["Adaptive"]

_NEPER = math.log(10) / 10  # per dB
_NO_FLOOR_DB = -300  # where the search ends without a floor; that earns no key at all
_BATCH = 2048  # states at a time, so that their table of Eve's gains stays in the cache

# A coarse search gives a start for each of these gains and exponents. It only has to
# pick the right hill, and Newton's method climbs it.
_GAIN_STEP, _EXPONENT_STEP, _COARSE_POWERS = 0.25, 0.05, 200
_LOG_GAINS = np.arange(-30, 30, _GAIN_STEP)
_LOG_EXPONENTS = np.arange(-14, _EXPONENT_STEP / 2, _EXPONENT_STEP)
_SETTLED = 1e-4  # a step in ln P; Newton's next one would be about its square
_MAX_STEPS = 200  # enough to cross the whole range of ln P in steps of 1


@dataclass(frozen=True)
class Adaptive:
    """The policy that maximises E[R | gain] / P^(weight · surplus) over the power P.

    That ratio, (7.3), is the paper's adapted energy efficiency.
    The surplus is the budget less the minimum budget. Without a surplus the policy
    uses the maximum power.

    Parameters
    ----------
    system
        The system whose channel, minimum budget and maximum power it assumes.
    weight
        w, per bit of surplus. A larger weight picks less power in a given state.
    floor_db
        The least power searched, in dB. With ``None`` there is no floor, and the policy
        is silent once weight · surplus reaches 1.

    Examples
    --------
    >>> Adaptive(System())(budget=[30, 50, 90], gain=1).round(1)
    array([1000. ,  176. ,   19.5])
    """

    system: System
    weight: float = 0.002
    floor_db: float | None = 0.0

    def __post_init__(self) -> None:
        check_system(self.system)
        _checks.positive("weight", self.weight)
        if self.floor_db is not None:
            top = self.system.max_power_db
            _checks.number("floor_db", self.floor_db, -_checks.MAX_DB, top)

    def __call__(self, budget: ArrayLike, gain: ArrayLike) -> Array:
        """The linear power for each budget in bits and linear gain."""
        surplus = _checks.array("budget", budget) - self.system.min_budget
        gain = _checks.array("gain", gain, 0).clip(1e-100, 1e100)
        exponent, gain = np.broadcast_arrays(self.weight * surplus, gain)
        least = 0.0 if self.floor_db is None else 10 ** (self.floor_db / 10)
        power = np.where(exponent <= 0, self.system.max_power, least).ravel()
        # The mean rate grows at most in proportion to P, so from 1 on less is better.
        undecided = np.flatnonzero((exponent > 0) & (exponent < 1))
        exponents, gains = exponent.ravel(), gain.ravel()
        for batch in np.array_split(undecided, undecided.size // _BATCH + 1):
            power[batch] = np.exp(self._best_log_power(exponents[batch], gains[batch]))
        return power.clip(least, self.system.max_power).reshape(gain.shape)[()]

    @property
    def _log_power_range(self) -> tuple[float, float]:
        low_db = _NO_FLOOR_DB if self.floor_db is None else self.floor_db
        return low_db * _NEPER, self.system.max_power_db * _NEPER

    @cached_property
    def _starts(self) -> Array:
        """The ln P that maximises ln g of (7.3) on a grid, by gain and exponent."""
        log_powers = np.linspace(*self._log_power_range, _COARSE_POWERS)
        gains, powers = np.exp(_LOG_GAINS)[:, None], np.exp(log_powers)
        log_rates = np.log(self.system.channel.mean_rate_given(gains, powers))
        penalty = np.exp(_LOG_EXPONENTS)[:, None] * log_powers
        return np.array([log_powers[(row - penalty).argmax(1)] for row in log_rates])

    def _best_log_power(self, exponent: Array, gain: Array) -> Array:
        """Solve (7.4) by Newton's method: the elasticity equals the exponent."""
        row = np.searchsorted(_LOG_GAINS[1:], np.log(gain) - _GAIN_STEP / 2)
        column = np.searchsorted(
            _LOG_EXPONENTS[1:], np.log(exponent) - _EXPONENT_STEP / 2
        )
        log_power = self._starts[row, column]
        eve, weights = self.system.channel.eve_given(gain)
        eve = np.broadcast_to(eve, (gain.size, weights.size))
        too_low, too_high = np.full(gain.size, -np.inf), np.full(gain.size, np.inf)

        active = np.arange(gain.size)  # the states that have not yet settled
        for _ in range(_MAX_STEPS):
            here = log_power[active]
            elasticity, decline = _elasticity(here, gain[active], eve[active], weights)
            excess = np.log(elasticity / exponent[active])
            new = here + (excess / np.maximum(decline, 1e-12)).clip(-1, 1)
            # Bisect where the step returns to ground that is already covered.
            too_low[active] = low = np.where(excess > 0, here, too_low[active])
            too_high[active] = high = np.where(excess > 0, too_high[active], here)
            back = np.where(excess > 0, new >= high, new <= low)
            new[back] = (low[back] + high[back]) / 2
            log_power[active] = new.clip(*self._log_power_range)
            active = active[abs(log_power[active] - here) > _SETTLED]
            if active.size == 0:
                break
        return log_power


def _elasticity(
    log_power: Array, gain: Array, eve: Array, weights: Array
) -> tuple[Array, Array]:
    """ξ = d ln E[R | gain] / d ln P, and -d ln ξ / d ln P. Eve's gains are in rows."""
    noise = np.exp(-log_power)[:, None]  # 1/P, as in equation (6.1)
    inverse = 1 / (noise + eve)
    sinr = gain[:, None] * inverse
    noise_share = noise * inverse  # d ln sinr / d ln P
    rest = 1 / (1 + sinr)
    # The rate in nats for each of Eve's gains, and its two derivatives in ln P.
    slopes = noise_share * sinr * rest
    rate = np.log1p(sinr) @ weights
    slope = slopes @ weights
    curvature = (slopes * (noise_share * (1 + rest) - 1)) @ weights
    return slope / rate, slope / rate - curvature / slope
