"""Any two distributions of fading, coupled by a Gaussian copula."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import interpolate, special, stats

from .. import _checks
from .._checks import Array
from .channels import from_db
from .continuous import FINE_SPACING, Continuous, normal_rule
from .scipy_laws import check_gain, law_name

__all__ = ["Fading", "nakagami", "rician"]


def rician(mean_db: float, k_factor: float) -> Any:
    """The distribution of a power gain under Rician fading, for :class:`Fading`.

    Parameters
    ----------
    mean_db
        The mean power gain in dB.
    k_factor
        The linear ratio of direct to scattered power, up to 1000. With 0 the fading is
        Rayleigh.

    Returns
    -------
    frozen scipy.stats.rv_continuous
        The distribution of the linear power gain.

    Examples
    --------
    >>> print(f"{rician(mean_db=10, k_factor=4).mean():.1f}")
    10.0
    """
    k = _checks.number("k_factor", k_factor, 0, 1000)
    mean = from_db(_checks.decibels("mean_db", mean_db))
    scale = mean / (2 * (k + 1))
    return stats.ncx2(2, 2 * k, scale=scale) if k else stats.expon(scale=mean)


def nakagami(mean_db: float, m: float) -> Any:
    """The distribution of a power gain under Nakagami-m fading, for :class:`Fading`.

    Parameters
    ----------
    mean_db
        The mean power gain in dB.
    m
        The shape, from 0.5 to 1000. With 1 the fading is Rayleigh, and with more it is
        milder.

    Returns
    -------
    frozen scipy.stats.rv_continuous
        The distribution of the linear power gain.

    Examples
    --------
    >>> print(f"{nakagami(mean_db=10, m=2).var():.1f}")
    50.0
    """
    m = _checks.number("m", m, 0.5, 1000)
    return stats.gamma(m, scale=from_db(_checks.decibels("mean_db", mean_db)) / m)


class ScoreTable:
    """A table between gains and normal scores: SciPy's ``ppf`` is often slow."""

    LAST = 8  # beyond this score, a quantile cannot be told from 1 in a float
    scores = np.linspace(-LAST, LAST, 32001)  # so close that straight lines will do

    def __init__(self, law: Any) -> None:
        knots = self.scores[::20]  # SciPy computes these, and a spline the rest
        tails = special.ndtr(knots[knots <= 0])
        gains = np.append(law.ppf(tails), law.isf(tails[-2::-1]))
        logs = np.log(np.maximum.accumulate(gains.clip(1e-100, 1e100)))
        #: the logarithm of the gain at each score, and its rise to the next
        self.logs = interpolate.PchipInterpolator(knots, logs)(self.scores)
        self.rises = np.diff(self.logs, append=self.logs[-1])

    @property
    def width(self) -> float:
        """How wide the law is on a logarithmic scale, for comparison with another."""
        return self.rises[self.rises.size // 2]

    def gain(self, score: Array) -> Array:
        per_unit = (self.scores.size - 1) / (2 * self.LAST)
        position = (np.clip(score, -self.LAST, self.LAST) + self.LAST) * per_unit
        below = position.astype(np.intp)
        return np.exp(self.logs[below] + (position - below) * self.rises[below])

    def score(self, gain: Array, outside: float = LAST) -> Array:
        """The gain's score; ``outside``, with its sign, for one beyond the table."""
        logs = np.log(np.maximum(gain, 1e-300))
        return np.interp(logs, self.logs, self.scores, -outside, outside)


@dataclass(frozen=True)
class Fading(Continuous):
    """A channel with any distributions of the two power gains.

    Parameters
    ----------
    bob, eve
        Frozen continuous SciPy distributions of the linear power gains (not
        amplitudes), of the classic kind: ``stats.gamma(2)``, and not one from
        ``stats.make_distribution``.
    correlation
        The parameter of the Gaussian copula that couples them, from -0.999 to 0.999.
        It is the correlation of the gains' normal scores, not of the gains.

    Examples
    --------
    >>> channel = Fading(rician(10, k_factor=4), nakagami(0, m=2), correlation=0.5)
    >>> print(f"{channel.mean_rate(power_db=10):.2f} bit")
    3.35 bit
    """

    bob: Any
    eve: Any
    correlation: float = 0.0

    def __post_init__(self) -> None:
        check_gain("bob", self.bob)
        check_gain("eve", self.eve)
        _checks.number("correlation", self.correlation, -0.999, 0.999)

    def __repr__(self) -> str:
        laws = f"bob={law_name(self.bob)}, eve={law_name(self.eve)}"
        return f"{type(self).__name__}({laws}, correlation={self.correlation})"

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only the laws, not the tables that follow from them."""
        # "_tables" is the first release's name for both.
        cached = ("_bob_table", "_eve_table", "_tables")
        return {name: value for name, value in vars(self).items() if name not in cached}

    @cached_property
    def _bob_table(self) -> ScoreTable:
        return ScoreTable(self.bob)

    @cached_property
    def _eve_table(self) -> ScoreTable:
        return ScoreTable(self.eve)

    @property
    def _deviation(self) -> float:
        """The standard deviation of one score, given the other."""
        return math.sqrt(1 - self.correlation**2)

    def _mean_eve_score(self, gain: Array) -> Array | float:
        return self.correlation * self._bob_table.score(gain) if self.correlation else 0

    def sample(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        bob_score, noise = rng.standard_normal((2, size))
        eve_score = self.correlation * bob_score + self._deviation * noise
        return self._bob_table.gain(bob_score), self._eve_table.gain(eve_score)

    def bob_gain(self, score: Array) -> Array:
        return self._bob_table.gain(score)

    def eve_gain(self, gain: Array, score: Array) -> Array:
        eve_score = self._mean_eve_score(gain) + self._deviation * score
        return self._eve_table.gain(eve_score)

    def eve_cdf(self, eve: Array, gain: Array) -> Array:
        eve_score = self._eve_table.score(eve, outside=math.inf)
        return special.ndtr((eve_score - self._mean_eve_score(gain)) / self._deviation)

    def sinr_sf(self, sinr: Array, power: float) -> Array:
        bob, eve = self._bob_table, self._eve_table
        # Given Eve's score, the event is a tail of Bob's law. The narrower that law
        # is beside Eve's, the closer the nodes of the mean over her score must be.
        narrowness = self._deviation * min(1, bob.width / eve.width)
        scores, weights = normal_rule(FINE_SPACING * np.clip(narrowness, 0.1, 1))
        needed_gain = sinr[:, None] * (1 / power + eve.gain(scores))
        needed_score = bob.score(needed_gain, outside=math.inf)
        tails = special.ndtr(
            (self.correlation * scores - needed_score) / self._deviation
        )
        return tails @ weights
