"""Channels whose gains have densities. Four methods define one."""

from abc import abstractmethod

import numpy as np
from scipy import special

from .._checks import Array
from ..ruin.laws import Law
from .channels import DRAWS, NOISE, Channel, key_rate, probe_powers, sinr_for

__all__ = ["Continuous"]

LAST_SCORE = 7.0  # the normal law has about 1e-12 beyond
FINE_SPACING = 0.05  # of scores, for a mean rate to ten digits
EVE_SPACING = 1 / 3  # enough for a function as smooth as the rate is in Eve's score
_EVE_GRID_END = 5.0  # a decision need not look past a chance of 3e-7
_BATCH = 256  # rates at a time, so that a table of rates by scores stays small

# Scores above a threshold: 0.02 apart far from it, and ever closer towards it, where
# a faint Eve makes the integrand leap. They are 0.1 · ln(1 + exp(u)), u evenly spaced
# and such that they run from 1e-11 to 17, across all of the normal law.
_STEPS = np.arange(-24, 170, 0.2)
_ABOVE = 0.1 * np.logaddexp(0, _STEPS)
_ABOVE_WIDTHS = 0.1 * special.expit(_STEPS) * 0.2
_THRESHOLD_SCORES = np.linspace(-8, 8, 16_001)  # between these a threshold is sought

_SCORES = np.linspace(-3, 3, 7)
_FALSE_FORM = 1e-3  # an error that quadrature never makes, even across a kink
_MISMATCH = 1e-4  # of a probability; a table of quantiles is better than this


def normal_rule(spacing: float, last: float = LAST_SCORE) -> tuple[Array, Array]:
    """Nodes and weights for the mean of a smooth function of a standard normal."""
    scores = np.arange(-last, last + spacing / 2, spacing)
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


class Continuous(Channel):
    """A channel whose gains are increasing functions of normal scores.

    The normal score of a gain is the x at which Φ(x), the standard normal distribution
    function, equals the gain's quantile. Scores spread a distribution's tails out
    evenly, which suits integration. A subclass implements :meth:`sample`,
    :meth:`bob_gain`, :meth:`eve_gain` and :meth:`eve_cdf`, on arrays that broadcast.
    All else follows by quadrature, and can be overridden where there is a closed form.

    Examples
    --------
    >>> import keybudget as kb
    >>> isinstance(kb.Rayleigh(), Continuous)
    True
    """

    @abstractmethod
    def eve_gain(self, gain: Array, score: Array) -> Array:
        """Eve's gain at the quantile Φ(score) of its distribution, given Bob's gain.

        Parameters
        ----------
        gain
            Bob's linear power gain.
        score
            Normal scores, of which 0 gives the median.

        Returns
        -------
        ndarray
            Linear power gains.
        """

    @abstractmethod
    def eve_cdf(self, eve: Array, gain: Array) -> Array:
        """Pr(Eve's gain ≤ eve), given Bob's gain.

        Parameters
        ----------
        eve
            Linear gains of Eve's. They can be negative.
        gain
            Bob's linear power gain.

        Returns
        -------
        ndarray
            The probability for each pair.
        """

    def sinr_sf(self, sinr: Array, power: float) -> Array:
        """Pr(P·bob / (1 + P·eve) > sinr).

        Parameters
        ----------
        sinr
            A vector of positive linear ratios.
        power
            P, the linear power.

        Returns
        -------
        ndarray
            The probability for each ratio.
        """
        # Below a threshold, Bob's gain falls short even with Eve at her weakest.
        gains = self.bob_gain(_THRESHOLD_SCORES)
        weakest = self.eve_gain(gains, _THRESHOLD_SCORES[:1])
        best_sinr = np.maximum.accumulate(gains / (1 / power + weakest))
        threshold = np.interp(sinr, best_sinr, _THRESHOLD_SCORES)
        # Above it, integrate the chance that her gain is small enough.
        scores = threshold[:, None] + _ABOVE
        gain = self.bob_gain(np.minimum(scores, _THRESHOLD_SCORES[-1]))
        given = self.eve_cdf(gain / sinr[:, None] - 1 / power, gain)
        density = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        return (given * density) @ _ABOVE_WIDTHS

    def fault(self) -> str | None:
        return _first_fault(self) or _false_short_cut(self) or super().fault()

    def rate_law(self, power: float) -> Law:
        return _RateLaw(self, power)

    def mean_rate_at(self, power: float) -> float:
        scores, weights = normal_rule(FINE_SPACING)
        bob = self.bob_gain(scores)[:, None]
        rates = key_rate(bob, self.eve_gain(bob, scores), power)
        return float(weights @ rates @ weights)

    def eve_given(self, gain: Array) -> tuple[Array, Array]:
        scores, weights = normal_rule(EVE_SPACING)
        return self.eve_gain(gain[..., None], scores), weights

    def eve_grid(self, gain: Array, spacing: float) -> tuple[Array, Array]:
        scores, weights = normal_rule(spacing, _EVE_GRID_END)
        return self.eve_gain(gain[..., None], scores), weights


class _RateLaw(Law):
    """The law of the key rate on a continuous channel, at one power."""

    def __init__(self, channel: Continuous, power: float) -> None:
        self.channel, self.power = channel, power

    def sf(self, rate: Array) -> Array:
        sinr = sinr_for(rate[rate > 0])
        batches = np.array_split(sinr, sinr.size // _BATCH + 1)
        tails = [self.channel.sinr_sf(batch, self.power) for batch in batches]
        tail = np.ones(np.shape(rate))
        tail[rate > 0] = np.minimum(np.concatenate(tails), 1)
        return tail

    def cdf(self, rate: Array) -> Array:
        return 1 - self.sf(rate)


def _first_fault(channel: Continuous) -> str | None:
    """What is wrong with the four methods, if a few probes show anything."""
    bob = channel.bob_gain(_SCORES)
    if not _are_quantiles(bob):
        return "bob_gain must give finite linear gains that rise with the score"
    bob = bob[:, None]
    eve = channel.eve_gain(bob, _SCORES)
    if not _are_quantiles(eve):
        return "eve_gain must give finite linear gains that rise with the score"
    if not np.all(channel.eve_cdf(np.full(bob.shape, -1.0), bob) == 0):
        return "eve_cdf(eve, gain) must be 0 where eve is negative"
    if not np.all(abs(channel.eve_cdf(eve, bob) - special.ndtr(_SCORES)) < _MISMATCH):
        return (
            "eve_cdf(eve_gain(gain, score), gain) must be Φ(score), which needs the "
            "same distribution in both methods, and one with a density"
        )

    bob, eve = channel.sample(np.random.default_rng(0), DRAWS)
    median = np.zeros(1)
    below_median = bob < channel.bob_gain(median), eve < channel.eve_gain(bob, median)
    if min(bob.min(), eve.min()) < 0 or any(
        abs(below.mean() - 0.5) > NOISE for below in below_median
    ):
        return "sample must draw linear gains distributed as bob_gain and eve_gain say"
    return None


def _false_short_cut(channel: Continuous) -> str | None:
    """Which closed form, its own or inherited, is not what the four methods give."""
    bob = channel.bob_gain(_SCORES)
    for power in probe_powers(bob):
        powers = np.full(bob.size, power)
        rates = Channel.mean_rate_given(channel, bob, powers)
        by_quadrature = {
            "rate_law": Continuous.sinr_sf(channel, sinr_for(rates), power),
            "mean_rate_at": np.array(Continuous.mean_rate_at(channel, power)),
            "mean_rate_given": rates,
        }
        own: tuple[Array | float, ...] = (
            channel.rate_law(power).sf(rates),
            channel.mean_rate_at(power),
            channel.mean_rate_given(bob, powers),
        )
        for (name, expected), found in zip(by_quadrature.items(), own, strict=True):
            if not np.allclose(found, expected, _FALSE_FORM, _FALSE_FORM):
                return (
                    f"{name} contradicts bob_gain and eve_gain. To change what a slot "
                    "earns, give the system a key_yield"
                )
    return None


def _are_quantiles(gains: np.ndarray) -> bool:
    valid = np.isfinite(gains).all() and (gains >= 0).all()
    return bool(valid and (np.diff(gains) >= 0).all())
