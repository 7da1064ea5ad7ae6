"""A rough copy of a step's distribution, from which a solver sizes its grid.

Chernoff's bound says how far the sum S of t steps Z can get. For every γ > 0,

    Pr(S ≥ x) ≤ exp(t · ln E[exp(γ·Z)] - γ·x).

It is a relative of Lundberg's bound (3.3), and the best of many γ is taken. For claims
that come in runs, the eigenvalue (19.5) takes the place of E[exp(γ·Z)].
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._checks import Array

_UNLIKELY = 26  # a chance of exp(-26), below 1e-11, is far inside every tolerance
_EXPONENTS = np.geomspace(1e-4, 1e3, 100)  # those tried, over the largest step
_CELL_PER_DEVIATION = 0.6  # from this width on, the error falls as its square


class Sketch(NamedTuple):
    """A step that takes each of a few values with the given probability."""

    values: Array
    chances: Array

    @property
    def mean(self) -> float:
        return float(self.chances @ self.values)

    @property
    def deviation(self) -> float:
        return math.sqrt(self.chances @ (self.values - self.mean) ** 2)

    @property
    def cell_width(self) -> float:
        """A width from which extrapolation starts well for this law."""
        return _CELL_PER_DEVIATION * self.deviation or math.inf

    def scaled(self, factor: float) -> "Sketch":
        """The step times a factor."""
        return Sketch(factor * self.values, self.chances)

    def cumulant(self, exponents: Array) -> Array:
        """ln E[exp(exponent · step)] for each exponent."""
        possible = self.chances > 0
        terms = exponents[:, None] * self.values[possible] + np.log(
            self.chances[possible]
        )
        return special.logsumexp(terms, axis=1)


class Steps(NamedTuple):
    """The steps of a walk: a fixed claim with some chance, and otherwise a draw.

    With an autocorrelation the claims come in runs, by a Markov chain of two states.
    """

    drawn: Sketch
    claim: float = 0.0
    chance: float = 0.0
    autocorrelation: float = 0.0

    @property
    def single(self) -> Sketch:
        """The law of one step."""
        chances = np.append((1 - self.chance) * self.drawn.chances, self.chance)
        return Sketch(np.append(self.drawn.values, self.claim), chances)

    def scaled(self, factor: float) -> "Steps":
        """The steps times a factor."""
        return self._replace(drawn=self.drawn.scaled(factor), claim=factor * self.claim)

    def reach(self, steps: int) -> float:
        """A level that the sum of so many steps is all but sure never to pass.

        This is Chernoff's bound, which by Doob's inequality holds for the maximum too.
        """
        values, chances = self.single
        largest = values[chances > 0].max()
        if largest <= 0:
            return 0.0
        exponents = _EXPONENTS / largest
        growth = np.maximum(self._cumulant(exponents), 0)
        chernoff = np.min((steps * growth + _UNLIKELY) / exponents)
        return float(min(chernoff, steps * largest))

    def steps_to_pass(self, level: float) -> float:
        """The steps after which the sum is all but sure to be above a level.

        This too is Chernoff's bound. It is infinite without an upward drift.
        """
        exponents = _EXPONENTS / abs(self.single.values).max(initial=1e-100)
        decay = -self._cumulant(-exponents)
        useful = decay > 0
        steps = (exponents[useful] * level + _UNLIKELY) / decay[useful]
        return float(steps.min(initial=math.inf))

    def _cumulant(self, exponents: Array) -> Array:
        """The growth in each step of ln E[exp(exponent · sum)], for each exponent."""
        p, rho = self.chance, self.autocorrelation
        if rho == 0:
            return self.single.cumulant(exponents)
        # The logarithm of the larger eigenvalue of the tilted 2 × 2 matrix.
        claim, draw = exponents * self.claim, self.drawn.cumulant(exponents)
        trace = np.logaddexp(
            math.log(p + rho * (1 - p)) + claim, math.log(1 - p * (1 - rho)) + draw
        )
        determinant = rho * np.exp(claim + draw - 2 * trace)  # over the trace squared
        return trace + np.log(0.5 + np.sqrt(np.maximum(0.25 - determinant, 0)))
