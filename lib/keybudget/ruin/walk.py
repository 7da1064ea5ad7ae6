"""The random walk whose ruin the solvers compute, and its copy on a grid of cells."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .grid import require_room, snap
from .laws import as_law

_MOST_FIRST_CELLS = 256  # to a claim; refinement adds more only if it needs them
_INSTEAD = "a step with a heavy tail, or a very narrow one, must be simulated"


@dataclass(frozen=True)
class Walk:
    """A random walk whose step is a fixed claim, or else a draw from a distribution.

    Parameters
    ----------
    step
        A frozen continuous SciPy distribution, or any object with ``cdf`` and ``sf``.
        Positive steps use up the reserve.
    claim, claim_probability
        With this probability the step is exactly ``claim`` instead.

    Examples
    --------
    >>> from scipy import stats
    >>> from keybudget.ruin import lundberg_exponent
    >>> round(lundberg_exponent(Walk(stats.norm(-1, 2))), 6)
    0.5
    """

    step: Any
    claim: float = 0.0
    claim_probability: float = 0.0

    def __post_init__(self) -> None:
        _checks.classic("step", self.step, "norm(-1, 2)")
        smooth = not hasattr(self.step, "pmf")
        if not (smooth and hasattr(self.step, "cdf") and hasattr(self.step, "sf")):
            raise ValueError(
                "step must be a continuous distribution with cdf and sf, such as "
                f"scipy.stats.norm(-1, 2), not {self.step!r:.60}"
            )
        p = _checks.probability("claim_probability", self.claim_probability)
        _checks.number("claim", self.claim, 0, ends="()" if p else "[)")


class Scale:
    """What all grids of one walk share.

    Attributes
    ----------
    law, sketch
        The law of a drawn step, and its rough copy.
    lowest, highest
        The range of a drawn step. Only ``tail`` of its law lies above.
    unit, first_n
        A length, and the number of cells into which the coarsest grid cuts it. If
        there are claims the unit is one claim, so that a claim spans whole cells.
    """

    def __init__(self, walk: Walk, tail: float | None = None) -> None:
        _checks.instance("walk", walk, Walk, "a keybudget.ruin.Walk")
        self.walk = walk
        self.law = as_law(walk.step)
        self.lowest, self.highest = self.law.support()
        self.sketch = self.law.sketch(self.lowest, self.highest)
        self.can_rise = walk.claim_probability > 0 or self.highest > 0

        width = min(
            self.sketch.cell_width, self.highest - self.lowest or walk.claim or 1
        )
        self.unit, self.first_n = width, 1
        if walk.claim_probability > 0:
            self.unit = walk.claim
            self.first_n = min(math.ceil(walk.claim / width), _MOST_FIRST_CELLS)
        if tail is not None and self.highest > 0:
            _, self.highest = self.law.support(tail)


class Lattice:
    """The walk with ``n`` cells to the unit. Cell i holds the reserves just above i.

    Attributes
    ----------
    claim, first, last_drawn, last
        In cells: a claim, the least step, the largest drawn step, the largest of all.
    steps, chances
        Every step in cells, from ``first`` to ``last``, and its probability.
    """

    def __init__(self, scale: Scale, n: int) -> None:
        p = scale.walk.claim_probability
        self.law = scale.law
        self.width = scale.unit / n
        self.claim = n if p else 0
        self.first = math.floor(scale.lowest / self.width) - 1
        self.last_drawn = math.ceil(scale.highest / self.width)
        self.last = max(self.last_drawn, self.claim, 1)
        require_room(self.last - self.first, 0, _INSTEAD)

        self.steps = np.arange(self.first, self.last + 1.0)
        self.chances = np.zeros(self.steps.size)
        drawn = self.law.moves(self.width, self.first, self.last_drawn)
        self.chances[: drawn.size] = (1 - p) * drawn
        self.chances[self.claim - self.first] += p

    def in_cells(self, reserve: float) -> float:
        """A reserve, measured in cells."""
        return snap(reserve / self.width)

    def first_draw(self, reserve: float) -> tuple[Array, Array]:
        """Where the first drawn step leads from a reserve in cells.

        Until that step the reserve is a point, not a cell: the start less 0, 1, ...
        claims. From each such point the step ends in a window of cells. Returns the
        chance of each cell of a window, and the lowest cell of each point's window.
        """
        top = math.ceil(reserve)
        edges = np.arange(self.first, self.last_drawn + 2) + reserve - top
        chances = self.law.between(self.width * edges)[::-1]
        points = np.arange(top, 0, -(self.claim or top))
        return chances, points - self.last_drawn - 1
