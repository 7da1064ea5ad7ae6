"""What a slot of key generation earns (chapters 16 and 20)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from ..ruin.laws import Law, Samples, Smooth, Sometimes
from .channels import LN2, Channel, key_rate
from .continuous import EVE_SPACING, Continuous, normal_rule

_MOST_TILT = 100  # a larger one credits a slot by gains of Eve's rarer than 1e-60
_LEAST_TILT = 1e-8  # less would add 1e-8 bit to a credit, and far more in rounding
_EVE_MARGIN = 5.5  # of her scores, on either side of those that weigh most in a credit
_CREDIT_SPACING = 0.004  # of Bob's scores: straight lines between them err by 5e-7
_BATCH = 2048  # gains at a time, so that their table of Eve's gains stays in the cache


@_checks.lone_argument(sets="efficiency", mistaken_for="overhead")
@dataclass(frozen=True)
class Yield:
    """What a real code makes of the key rate R. The default is the paper's ideal.

    A key slot earns max(0, efficiency · R - overhead) bits, or nothing if it aborts.

    Parameters
    ----------
    efficiency
        The share of R that is kept, above 0 and at most 1.
    overhead
        The key that each slot loses, in bits per symbol.
        :func:`keybudget.agreement.overhead` gives that of chapter 16's code.
    abort
        The probability that a slot earns nothing, independently of all else.
    tilt
        θ, above 0 and at most 100, if Eve's gain is never known. A slot is then
        credited with -ln E[exp(-θ·R) | Bob's gain] / θ in place of R (chapter 20).
        That needs independent slots, and a channel that is not :class:`Measured`.

    Examples
    --------
    >>> import keybudget as kb
    >>> system = kb.System(key_yield=kb.Yield(overhead=0.389, abort=0.01))
    >>> print(f"{kb.ultimate_ruin(system, power_db=10):.2f}")
    0.31
    """

    efficiency: float = 1.0
    overhead: float = 0.0
    abort: float = 0.0
    tilt: float | None = None

    def __post_init__(self) -> None:
        _checks.fields(
            self,
            efficiency=partial(_checks.probability, ends="(]"),
            overhead=partial(_checks.number, low=0),
            abort=partial(_checks.probability, ends="[)"),
        )
        if self.tilt is not None:
            within = partial(_checks.number, low=0, high=_MOST_TILT, ends="(]")
            _checks.fields(self, tilt=within)

    def kept(self, rate: Array) -> Array:
        """The bits that a slot with this rate earns, unless it aborts.

        Parameters
        ----------
        rate
            R in bits per symbol.

        Returns
        -------
        ndarray
            max(0, efficiency · R - overhead), in bits per symbol.
        """
        if self.efficiency == 1 and self.overhead == 0:  # spares the inner loops
            return rate
        return np.maximum(self.efficiency * rate - self.overhead, 0)

    def rate_for(self, bits: Array) -> Array:
        """The rate above which a slot earns more than so many bits.

        Parameters
        ----------
        bits
            Earnings in bits per symbol.

        Returns
        -------
        ndarray
            R in bits per symbol.
        """
        return (bits + self.overhead) / self.efficiency

    def with_aborts(self, chances: Array) -> Array:
        """Let slots abort, in a distribution of the earnings.

        Parameters
        ----------
        chances
            The probabilities of earning 0, 1, ... cells of a grid, along the last axis.

        Returns
        -------
        ndarray
            The same probabilities, with the aborted slots counted as earning 0.
        """
        chances = (1 - self.abort) * chances
        chances[..., 0] += self.abort
        return chances


class _Credits(NamedTuple):
    gains: Array
    credits: Array
    weights: Array


@dataclass(frozen=True)
class Earnings:
    """The key bits of a slot without a message, on a channel and with a yield.

    Every evaluator asks this, as ``system.earnings``. Gains and powers are linear.
    """

    channel: Channel
    key_yield: Yield

    def __post_init__(self) -> None:
        if self.key_yield.tilt is not None:
            _with_a_law_for_eve(self.channel)

    def bits(self, bob: Array, eve: Array | float, power: Array | float) -> Array:
        """What a slot earns unless it aborts. With a tilt, ``eve`` is not read."""
        if self.key_yield.tilt is None:
            return self.key_yield.kept(key_rate(bob, eve, power))
        return self.key_yield.kept(self.credit(bob, power))

    def at_most(self, bob: Array, power: Array) -> Array:
        """What a slot would earn if Eve heard nothing."""
        return self.key_yield.kept(key_rate(bob, 0, power))

    def draw(
        self, rng: np.random.Generator, bob: Array, eve: Array, power: Array | float
    ) -> Array:
        """What each of some slots earns, aborts included."""
        if self.key_yield.tilt is not None and isinstance(power, float):
            table = self._credit_table(power)  # ten times quicker than integrating
            bits = self.key_yield.kept(np.interp(bob, table.gains, table.credits))
        else:
            bits = self.bits(bob, eve, power)
        if self.key_yield.abort:
            bits = bits * (rng.random(bits.shape) >= self.key_yield.abort)
        return bits

    def credit(self, bob: Array, power: Array | float) -> Array:
        """R_θ = -ln E[exp(-θ·R) | Bob's gain] / θ, equation (20.1), or its limit."""
        bob, power = np.broadcast_arrays(bob, power)
        tilt = self.key_yield.tilt
        if tilt is None:
            return self.channel.mean_rate_given(bob, power)
        channel, tilt = _with_a_law_for_eve(self.channel), max(tilt, _LEAST_TILT)
        scores, weights = self._tilted_rule
        gains, powers = bob.reshape(-1, 1), power.reshape(-1, 1)
        credit = np.empty(bob.size)
        for start in range(0, bob.size, _BATCH):
            part = slice(start, start + _BATCH)
            eve = channel.eve_gain(gains[part], scores)
            rate = key_rate(gains[part], eve, powers[part])
            least = rate[:, -1:]  # taken out, so that the mean cannot underflow
            mean = np.exp(tilt * (least - rate)) @ weights
            credit[part] = least[:, 0] - np.log(np.minimum(mean, 1)) / tilt
        return credit.reshape(bob.shape)

    @cached_property
    def _tilted_rule(self) -> tuple[Array, Array]:
        """Eve's scores and their weights. A tilt stresses her best gains."""
        heaviest = math.sqrt(2 * (self.key_yield.tilt or 0) / LN2)
        scores, weights = normal_rule(EVE_SPACING, heaviest + _EVE_MARGIN)
        kept = scores > -_EVE_MARGIN
        return scores[kept], weights[kept] / weights[kept].sum()

    def law(self, power: float) -> Law:
        """The law of a slot's earnings at one power, aborts included."""
        key_yield = self.key_yield
        if key_yield.tilt is None:
            rate = self.channel.rate_law(power)
        else:
            rate = self._credit_law(power)
        if key_yield == Yield(tilt=key_yield.tilt):
            return rate

        with np.errstate(over="ignore"):  # at a power that is all but 0
            earns = float(rate.sf(key_yield.rate_for(np.zeros(1)))[0])
        if isinstance(rate, Samples) and earns:
            bits = key_yield.kept(rate.values)
            return Sometimes(Samples(bits[bits > 0]), (1 - key_yield.abort) * earns)

        def sf(bits: Array) -> Array:  # given that the slot earns anything
            tail = rate.sf(key_yield.rate_for(bits)) / earns if earns else 0
            return np.where(bits > 0, np.minimum(tail, 1), 1.0)

        earning = Smooth(cdf=lambda bits: 1 - sf(bits), sf=sf)
        return Sometimes(earning, (1 - key_yield.abort) * earns)

    def mean(self, power: float) -> float:
        """The mean of that law."""
        key_yield = self.key_yield
        if key_yield.overhead == 0 and key_yield.tilt is None:
            share = (1 - key_yield.abort) * key_yield.efficiency
            return share * self.channel.mean_rate_at(power)
        law = self.law(power)
        return law.sketch(*law.support()).mean

    @cached_property
    def _credit_table(self) -> Callable[[float], _Credits]:
        """The credit at one power for each of Bob's gains. The last table is kept."""

        @lru_cache(maxsize=1)
        def at(power: float) -> _Credits:
            scores, weights = normal_rule(_CREDIT_SPACING)
            gains = self.channel.bob_gain(scores)
            return _Credits(gains, self.credit(gains, power), weights)

        return at

    def _credit_law(self, power: float) -> Law:
        _, credits, weights = self._credit_table(power)
        order = np.argsort(credits)  # if Eve's gain follows Bob's, they need not rise
        credits, weights = credits[order], weights[order]
        above = np.cumsum(weights[::-1])[::-1] - weights / 2

        def sf(rate: Array) -> Array:
            return np.where(rate > 0, np.interp(rate, credits, above, 1, 0), 1.0)

        return Smooth(cdf=lambda rate: 1 - sf(rate), sf=sf)


def _with_a_law_for_eve(channel: Channel) -> Continuous:
    """Require a channel on which a credit means what chapter 20 says."""
    if not channel.is_independent:
        raise ValueError(
            f"a tilt assumes independent slots, which {channel!r} does not have: "
            "Eve's luck would last, and chapter 20's theorem fails"
        )
    if not isinstance(channel, Continuous):
        raise ValueError(
            f"a tilt needs a continuous distribution of Eve's gain given Bob's, which "
            f"{channel!r} does not have; in a log each of his gains has one of hers, "
            "so fit a Rayleigh or Fading channel to it"
        )
    return channel
