"""How often the polar decoder errs at each position, computed without sampling.

All that matters about a bit is the distribution of its reliability, the magnitude of
its LLR. Density evolution [Mori and Tanaka 2009] follows that distribution through the
two operations of the decoder. Here a distribution is a row of probabilities on a fixed
grid of reliabilities.
"""

from functools import cache

import numpy as np
from scipy import special

from .._checks import Array
from .polar import xor_llr

# The grid is densest near zero, where the errors are made. A bit at its upper end is
# wrong once in 10^13 times, which is never in a block of any allowed size.
_GRID = 30 * np.linspace(0, 1, 28) ** 2
_WRONG = special.expit(-_GRID)  # the chance that a bit of each reliability is wrong
_FIRST, _SECOND = np.triu_indices(_GRID.size)  # every unordered pair of grid points
_BATCH = 256  # laws evolved at once: few enough to stay in the processor's cache


def error_probabilities(llr: Array, weights: Array, size: int) -> Array:
    """The chance of an error at each position, if all earlier ones were right.

    The ``size`` bits of the word are independent, and each has one of the values
    ``llr`` with the probabilities ``weights``.
    """
    law = weights @ _onto_grid(llr)
    return _evolve(law[None, :], size)


def _evolve(laws: Array, size: int) -> Array:
    """The error probabilities of one word of ``size`` bits for each law, in a row."""
    if size == 1:
        return laws @ _WRONG
    if len(laws) > _BATCH:
        return np.concatenate([_evolve(part, size) for part in np.split(laws, 2)])
    pairs = laws[:, _FIRST] * laws[:, _SECOND]
    halves = (pairs @ _transition()).reshape(-1, _GRID.size)
    return _evolve(halves, size // 2)


@cache
def _transition() -> Array:
    """For each pair of reliabilities, the laws in the decoder's two halves."""
    first, second = _GRID[_FIRST], _GRID[_SECOND]
    of_sum = _onto_grid(xor_llr(first, second))
    # Two views of one bit conflict if exactly one of them is wrong.
    p, q = _WRONG[_FIRST, None], _WRONG[_SECOND, None]
    conflict = p * (1 - q) + q * (1 - p)
    of_two_views = (1 - conflict) * _onto_grid(first + second)
    of_two_views += conflict * _onto_grid(first - second)
    orders = np.where(_FIRST == _SECOND, 1, 2)
    return orders[:, None] * np.hstack([of_sum, of_two_views])


def _onto_grid(llr: Array) -> Array:
    """Share each LLR between the two grid points around its magnitude.

    The shares keep the mean of the Bhattacharyya parameter 1 / cosh(LLR / 2), which
    governs the error probability of the reliable positions.
    """
    parameter = 1 / np.cosh(np.minimum(abs(llr), _GRID[-1]) / 2)
    at_grid = 1 / np.cosh(_GRID / 2)
    # np.interp needs rising abscissae, and the parameter falls.
    shares = [np.interp(-parameter, -at_grid, unit) for unit in np.eye(_GRID.size)]
    return np.column_stack(shares)
