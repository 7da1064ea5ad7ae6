"""The key rate, and what every channel can say about it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _released
from .._checks import Array
from ..ruin.laws import Law

__all__ = ["Channel", "from_db", "key_rate", "to_db"]

LN2 = math.log(2)
DRAWS, NOISE = 4000, 0.04  # to probe a channel: five standard errors of a share near ½


def from_db(value_db: ArrayLike) -> Array:
    """Convert decibels to a linear power or gain.

    Parameters
    ----------
    value_db
        One or more values in dB.

    Returns
    -------
    ndarray
        10^(value_db / 10) for each.

    Examples
    --------
    >>> from_db([0, 20])
    array([  1., 100.])
    """
    return 10 ** (_checks.array("value_db", value_db) / 10)


def to_db(value: ArrayLike) -> Array:
    """Convert a linear power or gain to decibels. Silence, 0, gives minus infinity.

    Parameters
    ----------
    value
        One or more linear values, at least 0.

    Returns
    -------
    ndarray
        10·log10(value) for each, in dB.

    Examples
    --------
    >>> to_db([1, 100])
    array([ 0., 20.])
    """
    with np.errstate(divide="ignore"):
        return 10 * np.log10(value)


def key_rate(bob: Array | float, eve: Array | float, power: Array | float) -> Array:
    """The key bits from one slot, log2(1 + P·bob / (1 + P·eve)), equation (1.2).

    Parameters
    ----------
    bob, eve
        The two linear power gains.
    power
        P, the linear power. The three arguments broadcast together.

    Returns
    -------
    ndarray
        R in bits per symbol.

    Examples
    --------
    >>> print(key_rate(bob=6, eve=1, power=1))
    2.0
    """
    return np.log1p(power * bob / (1 + power * eve)) / LN2


def sinr_for(rate: Array) -> Array:
    """The ratio P·bob / (1 + P·eve), an SINR in form, that gives this key rate."""
    return np.expm1(LN2 * np.clip(rate, 0, 500))  # 2**500 still fits in a float


def linear_power(power_db: ArrayLike) -> Array:
    """Check a ``power_db`` argument and make it linear."""
    return from_db(_checks.array("power_db", power_db, -_checks.MAX_DB, _checks.MAX_DB))


def probe_powers(bob: Array) -> list[float]:
    """A low and a high power for Bob's gains: mean SNRs of 0 and 20 dB."""
    return [snr / max(float(bob.mean()), 1e-100) for snr in (1, 100)]


class Pairs(NamedTuple):
    """Finitely many pairs of linear gains, and the probability of each."""

    bob: Array
    eve: Array
    chances: Array


class Gains(Protocol):
    """The gains that some simulated runs meet, slot after slot."""

    def draw(self) -> tuple[Array, Array]:
        """Bob's and Eve's gain for each run in the next slot."""

    def keep(self, alive: Array) -> None:
        """Go on with only the runs that are marked."""


class Channel(ABC):
    """The joint distribution of Bob's and Eve's power gains in a slot.

    Gains are linear and relative to a noise power of 1. Rates are in bits per symbol.
    The simulator uses only :meth:`gains`, which by default draws afresh in each slot
    with :meth:`sample`, and the solvers only the other methods. To write a channel,
    subclass :class:`~keybudget.model.continuous.Continuous`.

    Examples
    --------
    >>> import keybudget as kb
    >>> isinstance(kb.Rayleigh(bob_db=10, eve_db=0), Channel)
    True
    """

    def __init_subclass__(cls) -> None:
        _released.adopt_channel_methods(cls)

    # What a user asks.

    def mean_rate(self, power_db: ArrayLike) -> Array:
        """The mean key rate E[R] at each power.

        Parameters
        ----------
        power_db
            One or more powers in dB.

        Returns
        -------
        ndarray
            The mean in bits per symbol.
        """
        return np.vectorize(self.mean_rate_at, [float])(linear_power(power_db))[()]

    def rate_cdf(self, rate: ArrayLike, power_db: float) -> Array:
        """Pr(R ≤ rate) at one power.

        Parameters
        ----------
        rate
            Key rates in bits per symbol.
        power_db
            The power in dB.

        Returns
        -------
        ndarray
            The probability for each rate.
        """
        law = self.rate_law(float(from_db(_checks.decibels("power_db", power_db))))
        return law.cdf(_checks.array("rate", rate))[()]

    def conditional_mean_rate(self, gain: ArrayLike, power_db: ArrayLike) -> Array:
        """The mean key rate E[R | Bob's gain]. The arguments broadcast.

        Parameters
        ----------
        gain
            Bob's linear power gain.
        power_db
            The power in dB.

        Returns
        -------
        ndarray
            The mean in bits per symbol.
        """
        gain, power = _checks.array("gain", gain, 0), linear_power(power_db)
        return self.mean_rate_given(gain, power)[()]

    @property
    def is_independent(self) -> bool:
        """Whether the gains of different slots are independent."""
        return True

    def without_correlation(self) -> Channel:
        """The channel with the same distribution of gains, and independent slots."""
        return self

    # What the evaluators ask. These take linear powers, and check nothing.

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Draw Bob's and Eve's gains for ``size`` independent slots.

        Parameters
        ----------
        rng
            The source of random numbers.
        size
            The number of slots.

        Returns
        -------
        bob, eve
            Two arrays of linear power gains.
        """

    def gains(self, rng: np.random.Generator, runs: int) -> Gains:
        """A source of gains for so many runs.

        Parameters
        ----------
        rng
            The source of random numbers.
        runs
            The number of simulated runs.

        Returns
        -------
        Gains
            Its ``draw()`` gives Bob's and Eve's linear gains in each run's next slot,
            and its ``keep(alive)`` drops the other runs.
        """
        return _IndependentGains(self, rng, runs)

    @abstractmethod
    def rate_law(self, power: float) -> Law:
        """The distribution of the key rate at one power.

        Parameters
        ----------
        power
            The linear power.

        Returns
        -------
        Law
            Its ``cdf`` and ``sf`` take an array of rates in bits per symbol.
        """

    @abstractmethod
    def mean_rate_at(self, power: float) -> float:
        """The mean key rate at a linear power.

        Parameters
        ----------
        power
            The linear power.

        Returns
        -------
        float
            The mean in bits per symbol.
        """

    @abstractmethod
    def bob_gain(self, score: Array) -> Array:
        """Bob's gain at the quantile Φ(score) of its distribution.

        Parameters
        ----------
        score
            Normal scores, of which 0 gives the median.

        Returns
        -------
        ndarray
            Linear power gains.
        """

    @abstractmethod
    def eve_given(self, gain: Array) -> tuple[Array, Array]:
        """Eve's distribution given Bob's gain, as a few gains with weights.

        Parameters
        ----------
        gain
            Bob's linear power gain.

        Returns
        -------
        eve, weights
            Eve's linear gains along the last axis, and the probability of each.
        """

    def eve_grid(self, gain: Array, spacing: float) -> tuple[Array, Array]:
        """The same as :meth:`eve_given`, on a grid of a chosen fineness.

        Parameters
        ----------
        gain
            Bob's linear power gain.
        spacing
            The distance between Eve's normal scores, if her distribution is that
            detailed.

        Returns
        -------
        eve, weights
            Eve's linear gains along the last axis, and the probability of each.
        """
        return self.eve_given(gain)

    def mean_rate_given(self, gain: Array, power: Array) -> Array:
        """E[R | Bob's gain] at a linear power, equation (7.1).

        Parameters
        ----------
        gain, power
            Bob's linear gain and the linear power, as arrays that broadcast.

        Returns
        -------
        ndarray
            The mean in bits per symbol.
        """
        eve, weights = self.eve_given(gain)
        return key_rate(gain[..., None], eve, power[..., None]) @ weights

    def fault(self) -> str | None:
        """How the methods contradict each other, if a quick check shows that."""
        rng = np.random.default_rng(0)
        for bob, eve in (self.sample(rng, DRAWS), self.gains(rng, DRAWS).draw()):
            for power in probe_powers(bob):
                rates = np.sort(key_rate(bob, eve, power))
                # Just above the drawn quartiles, so that rounding cannot split a tie.
                limits = np.quantile(rates, [0.25, 0.5, 0.75]) * (1 + 1e-9)
                drawn = np.searchsorted(rates, limits, "right") / DRAWS
                if not np.all(abs(self.rate_law(power).cdf(limits) - drawn) < NOISE):
                    return "rate_law must describe key_rate on the drawn gains"
                room = 2 * NOISE * rates.std() + 1e-6 * rates.mean()
                if not abs(self.mean_rate_at(power) - rates.mean()) <= room:
                    return (
                        "mean_rate_at must be the mean of key_rate on the drawn gains"
                    )
        return None

    def pairs(self) -> Pairs | None:
        """All the gains that can occur, or ``None`` if they are continuous."""
        return None


class _IndependentGains:
    """Fresh draws in every slot, for which only the number of runs matters."""

    def __init__(self, channel: Channel, rng: np.random.Generator, runs: int) -> None:
        self.channel, self.rng, self.runs = channel, rng, runs

    def draw(self) -> tuple[Array, Array]:
        return self.channel.sample(self.rng, self.runs)

    def keep(self, alive: Array) -> None:
        self.runs = int(np.count_nonzero(alive))
