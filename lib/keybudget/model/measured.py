"""A channel given by measured pairs of gains."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _checks
from .._checks import Array
from ..ruin.laws import Law, Samples
from .channels import Channel, Pairs, from_db, key_rate, to_db

__all__ = ["Measured"]

# Eve's law given Bob's gain is an estimate, whose error dwarfs that of these two.
_EVE_QUANTILES = 32
_MOST_ANCHORS = 200
# A policy is evaluated on every pair at every budget, so a long log is summarised.
_MOST_PAIRS = 8192
_SLICES, _PER_SLICE = 1024, 16  # keeps probabilities within the promised 1e-3
_GOLDEN_RATIO = 0.618034  # its multiples fill the unit interval most evenly


class Measured(Channel):
    """A channel that draws one of the given pairs of gains in each slot.

    The order of the pairs plays no part. A policy never sees Eve's gain, so Eve's
    distribution given Bob's gain is estimated from the about 2·√n pairs nearest to it.
    Exact results are accurate to 1e-3, and ultimate ruin to 1 %, for the given samples;
    how well these stand for the real channel is another matter.

    Parameters
    ----------
    bob_db, eve_db
        Power gains in dB, one pair a slot: the signal-to-noise ratios at power 0 dB.

    Examples
    --------
    >>> channel = Measured(bob_db=[12, 7, 9], eve_db=[-1, 2, 0])
    >>> print(f"{channel.mean_rate(power_db=10):.2f} bit")
    3.09 bit
    """

    def __init__(self, bob_db: ArrayLike, eve_db: ArrayLike) -> None:
        self.bob_db = _checks.array("bob_db", bob_db, -200, 200).copy()
        self.eve_db = _checks.array("eve_db", eve_db, -200, 200).copy()
        shapes = self.bob_db.shape, self.eve_db.shape
        if shapes[0] != shapes[1] or self.bob_db.ndim != 1 or self.bob_db.size == 0:
            raise ValueError(
                "bob_db and eve_db must be paired: two lists of the same length, at "
                f"least 1, not of shapes {shapes[0]} and {shapes[1]}"
            )
        self.bob_db.flags.writeable = self.eve_db.flags.writeable = False
        order = np.lexsort((self.eve_db, self.bob_db))
        #: Bob's and Eve's linear gains, in the order of Bob's
        self._gains = from_db(self.bob_db[order]), from_db(self.eve_db[order])

    def __repr__(self) -> str:
        return f"Measured({self.bob_db.size} pairs)"

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only the gains, not the tables that follow from them."""
        cached = ("_neighbourhoods", "_distinct", "_summary")
        return {name: value for name, value in vars(self).items() if name not in cached}

    def sample(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        bob, eve = self._gains
        drawn = rng.integers(bob.size, size=size)
        return bob[drawn], eve[drawn]

    def rate_law(self, power: float) -> Law:
        return Samples(key_rate(*self._gains, power))

    def mean_rate_at(self, power: float) -> float:
        return float(key_rate(*self._gains, power).mean())

    def bob_gain(self, score: Array) -> Array:
        bob, _ = self._gains
        return _quantiles(bob, special.ndtr(score))

    def eve_given(self, gain: Array) -> tuple[Array, Array]:
        anchors, quantiles = self._neighbourhoods
        position = np.asarray(np.interp(to_db(gain), anchors, np.arange(anchors.size)))
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        share = (position - below)[..., None]
        eve = (1 - share) * quantiles[below] + share * quantiles[above]
        return eve, np.full(_EVE_QUANTILES, 1 / _EVE_QUANTILES)

    def pairs(self) -> Pairs:
        """The distinct pairs, or a summary of them for a long log."""
        return (
            self._distinct if self._distinct.bob.size <= _MOST_PAIRS else self._summary
        )

    @cached_property
    def _neighbourhoods(self) -> tuple[Array, Array]:
        """Some of Bob's gains in dB, and the quantiles of Eve's gain near each."""
        bob, eve = self._gains
        half = round(math.sqrt(bob.size))  # the pairs on either side of an anchor
        ranks = np.linspace(half, bob.size - 1 - half, min(half, _MOST_ANCHORS))
        anchors = np.unique(bob[ranks.astype(int).clip(0, bob.size - 1)])
        levels = (np.arange(_EVE_QUANTILES) + 0.5) / _EVE_QUANTILES
        quantiles = []
        for anchor in anchors:
            # Every pair that is tied with the anchor counts as near.
            first = np.searchsorted(bob, anchor)
            end = np.searchsorted(bob, anchor, "right")
            middle = (first + end) // 2
            near = eve[min(first, max(middle - half, 0)) : max(end, middle + half)]
            quantiles.append(_quantiles(near, levels))
        return to_db(anchors), np.array(quantiles)

    @cached_property
    def _distinct(self) -> Pairs:
        (bob, eve), counts = np.unique(self._gains, axis=1, return_counts=True)
        return Pairs(bob, eve, counts / counts.sum())

    @cached_property
    def _summary(self) -> Pairs:
        """Equal slices by Bob's gain, each as its median and quantiles of Eve's."""
        bob, eve = (np.array_split(gains, _SLICES) for gains in self._gains)
        # The levels shift from slice to slice, so that Eve's tails are covered.
        shifts = (np.arange(_SLICES) * _GOLDEN_RATIO + 0.5) % 1
        levels = (np.arange(_PER_SLICE) + shifts[:, None]) / _PER_SLICE
        sizes = np.repeat([part.size for part in bob], _PER_SLICE)
        return Pairs(
            bob=np.repeat([np.median(part) for part in bob], _PER_SLICE),
            eve=np.concatenate(list(map(_quantiles, eve, levels))),
            chances=sizes / sizes.sum(),
        )


def _quantiles(values: Array, levels: Array) -> Array:
    """Quantiles that are measured values, never something between two."""
    return np.quantile(values, levels, method="inverted_cdf")
