"""Rayleigh fading, for which the key rate has closed forms."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _checks
from .._checks import Array
from ..ruin.grid import gauss_legendre
from .channels import LN2, linear_power, sinr_for
from .continuous import Continuous

__all__ = ["Rayleigh"]

_NODES, _WEIGHTS = gauss_legendre(8)  # to full precision on the short intervals here
_LARGE = 500  # from here exp(x) nears overflow, and an asymptotic series is exact
_SMALL = 0.01  # below this a power series avoids a difference that would cancel
_TERMS = 8  # of either series, for 16 digits


def _scaled_expint(x: Array | float, n: int = 1) -> Array:
    """exp(x)·E_n(x), with E_n the exponential integral. G(1/x) of (1.5) has n = 1."""
    small, large = np.minimum(x, _LARGE), np.maximum(x, _LARGE)
    series = np.ones_like(large, dtype=float)
    for k in reversed(range(n, n + _TERMS)):
        series = 1 - k * series / large
    return np.where(x < _LARGE, np.exp(small) * special.expn(n, small), series / large)


def _integrated_expint(x: Array) -> Array:
    """The integral of exp(y)·E_1(y) from 0 to x."""
    logarithm, small = np.log(x) + np.euler_gamma, np.minimum(x, _SMALL)
    series = sum(-((-small) ** k) / (k * math.factorial(k)) for k in range(1, _TERMS))
    near_zero = np.exp(small) * series - np.expm1(small) * logarithm
    return np.where(x < _SMALL, near_zero, _scaled_expint(x) + logarithm)


@dataclass(frozen=True)
class Rayleigh(Continuous):
    """Independent Rayleigh fading: both power gains are exponential.

    Parameters
    ----------
    bob_db, eve_db
        The mean power gains in dB, from -100 to 100.

    Examples
    --------
    >>> channel = Rayleigh(bob_db=10, eve_db=0)
    >>> print(f"{channel.mean_rate(power_db=10):.4f} bit")
    3.3084 bit
    """

    bob_db: float = 10.0
    eve_db: float = 0.0

    def __post_init__(self) -> None:
        _checks.fields(self, bob_db=_checks.decibels, eve_db=_checks.decibels)

    @property
    def _bob_mean(self) -> float:
        return 10 ** (self.bob_db / 10)

    @property
    def _eve_mean(self) -> float:
        return 10 ** (self.eve_db / 10)

    # These four methods define the channel.

    def sample(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        bob, eve = rng.standard_exponential((2, size))
        bob *= self._bob_mean
        eve *= self._eve_mean
        return bob, eve

    def bob_gain(self, score: Array) -> Array:
        return -self._bob_mean * special.log_ndtr(-score)

    def eve_gain(self, gain: Array, score: Array) -> Array:
        return -self._eve_mean * special.log_ndtr(-score)

    def eve_cdf(self, eve: Array, gain: Array) -> Array:
        return -np.expm1(-np.maximum(eve, 0) / self._eve_mean)

    # The rest are closed forms for what would otherwise be integrated.

    def sinr_sf(self, sinr: Array, power: Array | float) -> Array:
        """Pr(P·bob / (1 + P·eve) > sinr), equation (1.3)."""
        bob, eve = self._bob_mean, self._eve_mean
        return np.exp(-sinr / (power * bob)) / (1 + sinr * eve / bob)

    def rate_pdf(self, rate: ArrayLike, power_db: ArrayLike) -> Array:
        """The density of the key rate. The arguments broadcast.

        Parameters
        ----------
        rate
            Key rates in bits per symbol.
        power_db
            The power in dB.

        Returns
        -------
        ndarray
            The density at each rate, per bit.
        """
        bob, eve = self._bob_mean, self._eve_mean
        power = linear_power(power_db)
        rate = _checks.array("rate", rate)
        sinr = sinr_for(rate)
        hazard = LN2 * (1 + sinr) * (1 / (power * bob) + eve / (bob + sinr * eve))
        return np.where(rate < 0, 0, hazard * self.sinr_sf(sinr, power))[()]

    def mean_rate_at(self, power: float) -> float:
        """The mean key rate at a linear power, equation (1.5)."""
        bob, eve = self._bob_mean, self._eve_mean
        if abs(self.bob_db - self.eve_db) > 1:
            gap = _scaled_expint(1 / (power * bob)) - _scaled_expint(1 / (power * eve))
            return float(bob * gap / (bob - eve) / LN2)
        # Within 1 dB that quotient nears 0/0, so average the numerator's derivative.
        means = eve + (bob - eve) * _NODES
        derivative = _scaled_expint(1 / (power * means), 2) / means
        return float(bob * derivative @ _WEIGHTS / LN2)

    def mean_rate_given(self, gain: Array, power: Array) -> Array:
        """E[R | Bob's gain] at a linear power, equation (7.2)."""
        start, length = 1 / (power * self._eve_mean), gain / self._eve_mean
        closed = _integrated_expint(start + length) - _integrated_expint(start)
        # Over a short interval that difference cancels, so integrate directly.
        nodes = start[..., None] + length[..., None] * _NODES
        direct = length * (_scaled_expint(nodes) @ _WEIGHTS)
        return np.where(length < start / 2, direct, closed) / LN2
