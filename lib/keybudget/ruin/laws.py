"""What the solvers need of a probability distribution, and classes that offer it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import ceil, floor
from typing import Any

import numpy as np

from .._checks import Array
from .grid import deposit, gauss_legendre
from .sketch import Sketch

_NODES, _WEIGHTS = gauss_legendre(4)  # a law is smooth across one cell
_HALVINGS = 0.5 ** np.arange(1, 41)  # down to a 10¹²th of a cell
_PROBES = np.append(0, 2.0 ** np.arange(-80, 50, 0.25))  # every scale a law may have
_SKETCH_CELLS = 128  # enough for a mean and a variance


class Law(ABC):
    """The law of a real random variable X. A subclass gives ``cdf`` and ``sf``."""

    #: by how much the solvers widen their tolerances for this kind of law
    tolerance_factor = 1.0
    #: the probability of exactly 0, which leaves a reserve where it is
    at_zero = 0.0

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """Pr(X ≤ x)."""

    @abstractmethod
    def sf(self, x: Array) -> Array:
        """Pr(X > x), the survival function."""

    def negated(self) -> "Law":
        """The law of -X."""
        return Smooth(cdf=lambda x: self.sf(-x), sf=lambda x: self.cdf(-x))

    def support(self, tail: float = 1e-16) -> tuple[float, float]:
        """An interval around zero that holds all but ``tail`` on each side."""
        with np.errstate(over="ignore"):
            below = np.count_nonzero(self.cdf(-_PROBES) > tail)
            above = np.count_nonzero(self.sf(_PROBES) > tail)
        if max(below, above) == _PROBES.size:
            raise ValueError(
                "the distribution of the step has too heavy a tail for a grid"
            )
        return -float(_PROBES[below]), float(_PROBES[above])

    def between(self, edges: Array) -> Array:
        """The chance of each interval between increasing edges, but for ``at_zero``."""
        return np.maximum(np.diff(edges >= 0) - np.diff(self._tails(edges)), 0)

    def moves(self, width: float, first: int, last: int) -> Array:
        """The chance that adding X moves a point ``first``, ..., ``last`` cells.

        The point lies anywhere in its cell. So the chance to move more than k cells is
        the average of Pr(X > x) over x from k to k + 1 cells, and the chance to move
        exactly k is a difference of two such averages. That keeps the mean exactly,
        and needs no density.
        """
        cells = np.arange(first, last)
        average = self._tails(width * (cells[:, None] + _NODES)) @ _WEIGHTS
        # A law may be far narrower than a cell next to zero: halve towards it.
        for cell, side in ((0, width), (-1, -width)):
            if first <= cell < last:
                pieces = self._tails(side * _HALVINGS[:, None] * (1 + _NODES))
                average[cell - first] = _HALVINGS @ pieces @ _WEIGHTS
        chances = -np.diff(average, prepend=0, append=0)
        chances[-first] += 1  # the 1 that _tails leaves out below zero
        return np.maximum(chances, 0)

    def sketch(self, low: float, high: float) -> Sketch:
        """A rough copy of the law, which lies between ``low`` and ``high``."""
        width = (high - low) / _SKETCH_CELLS or 1.0
        first, last = floor(low / width), ceil(high / width)
        values = width * np.arange(first, last + 1)
        return Sketch(values, self.moves(width, first, last))

    def _tails(self, x: Array) -> Array:
        """Pr(X > x), less 1 for negative x, so that both tails keep their digits."""
        tails = np.empty_like(x)
        tails[x < 0] = -self.cdf(x[x < 0])
        tails[x >= 0] = self.sf(x[x >= 0])
        return tails


class Smooth(Law):
    """A continuous law, given by its distribution and survival functions."""

    def __init__(
        self, cdf: Callable[[Array], Array], sf: Callable[[Array], Array]
    ) -> None:
        self._cdf, self._sf = cdf, sf

    def cdf(self, x: Array) -> Array:
        return self._cdf(x)

    def sf(self, x: Array) -> Array:
        return self._sf(x)


def as_law(law: Any) -> Law:
    """Take anything with ``cdf`` and ``sf``, such as a frozen SciPy law, as a Law."""
    return law if isinstance(law, Law) else Smooth(law.cdf, law.sf)


class Sometimes(Law):
    """A draw from a law with some chance, and otherwise 0."""

    def __init__(self, law: Law, chance: float) -> None:
        self.law, self.chance, self.at_zero = law, chance, 1 - chance
        self.tolerance_factor = law.tolerance_factor

    def cdf(self, x: Array) -> Array:
        return self.chance * self.law.cdf(x) + self.at_zero * (x >= 0)

    def sf(self, x: Array) -> Array:
        return self.chance * self.law.sf(x) + self.at_zero * (x < 0)

    def negated(self) -> "Sometimes":
        return Sometimes(self.law.negated(), self.chance)

    def between(self, edges: Array) -> Array:
        return self.chance * self.law.between(edges)

    def moves(self, width: float, first: int, last: int) -> Array:
        chances = self.chance * self.law.moves(width, first, last)
        chances[-first] += self.at_zero
        return chances


class Samples(Law):
    """The law that gives each of some values the same probability."""

    # Samples make an answer jump as the reserve changes, so grids settle slowly.
    tolerance_factor = 100.0

    def __init__(self, values: Array) -> None:
        self.values = np.sort(values)

    def cdf(self, x: Array) -> Array:
        return np.searchsorted(self.values, x, side="right") / self.values.size

    def sf(self, x: Array) -> Array:
        return 1 - self.cdf(x)

    def negated(self) -> "Samples":
        return Samples(-self.values)

    def moves(self, width: float, first: int, last: int) -> Array:
        size = last - first + 1
        position = self.values / width - first
        return deposit(position, 1 / self.values.size, size + 1)[:size]
