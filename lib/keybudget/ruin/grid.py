"""Arithmetic on a grid of equal cells, and the limits on a grid's size."""

import math

import numpy as np
from scipy import fft, linalg

from .._checks import Array

MAX_CELLS = 4_000_000  # 32 MB an array, of which a solver holds a dozen
MAX_WORK = 4e11  # multiplications in one pass over one grid: a minute or two
FFT_FROM = 400  # cells; with a longer kernel the FFT beats the direct sum


class TooLarge(ValueError):
    """A job is refused, since its grid would take too much memory or time.

    The message says what to do instead.

    Examples
    --------
    >>> import keybudget as kb
    >>> try:
    ...     kb.analyze(kb.System(), lambda budget, gain: 10, horizon=1_000_000)
    ... except TooLarge as error:
    ...     print(str(error).rpartition("; ")[2])
    shorten the horizon, or use simulate
    """


def require_room(cells: float, work: float, instead: str) -> None:
    """Refuse a grid past the limits, before it is allocated."""
    if cells > MAX_CELLS or work > MAX_WORK:
        raise TooLarge(
            f"this needs a grid of {cells:.2g} cells and {work:.2g} operations, and "
            f"the limits are {MAX_CELLS:.0e} and {MAX_WORK:.0e}; {instead}"
        )


def snap(x: float) -> float:
    """Round a ratio that is a whole number but for rounding, such as 0.7 / 0.1."""
    return float(round(x)) if math.isclose(x, round(x), rel_tol=1e-13) else x


def gauss_legendre(points: int) -> tuple[Array, Array]:
    """Nodes and weights for the mean of a smooth function over [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def deposit(position: Array, weights: Array | float, size: int) -> Array:
    """Share each weight between the two whole numbers around its position.

    The nearer one gets more, in the proportion that keeps the mean position.
    """
    below = position.astype(np.intp)
    upper_share = weights * (position - below)
    lower = np.bincount(below, weights - upper_share, size)
    return lower + np.bincount(below + 1, upper_share, size)


def coarsened(chances: Array) -> Array:
    """What :func:`deposit` gives with cells twice as wide, for a law in each row."""
    even, odd = chances[:, 0::2], chances[:, 1::2]
    coarse = np.zeros((len(chances), odd.shape[1] + 1))
    coarse[:, : even.shape[1]] = even
    coarse[:, :-1] += odd / 2
    coarse[:, 1:] += odd / 2
    return coarse


def sharpened(chances: Array) -> Array:
    """A law on cells, less the variance that sharing between cells has added to it.

    That variance is a sixth of a cell squared. An entry that takes t from both its
    neighbours keeps the mean and removes a variance of 2t, so all together take 1/12.
    None takes so much that a neighbour turns negative.
    """
    taken = np.zeros(chances.size)
    taken[1:-1] = np.minimum(chances[:-2], chances[2:])
    taken *= (1 / 12) / max(taken.sum(), 1 / 6)  # at most half of the smaller one
    return chances + 2 * taken - np.roll(taken, 1) - np.roll(taken, -1)


def convolve(a: Array, b: Array) -> Array:
    """The full convolution, by FFT where that is quicker."""
    if min(a.size, b.size) < FFT_FROM:
        return np.convolve(a, b)
    size = a.size + b.size - 1
    padded = fft.next_fast_len(size, real=True)
    return fft.irfft(fft.rfft(a, padded) * fft.rfft(b, padded), padded)[:size]


class Convolution:
    """Many convolutions with one kernel. The results may end in some extra zeros."""

    def __init__(self, kernel: Array) -> None:
        self.kernel = kernel
        if kernel.size < FFT_FROM:  # row i is the kernel, moved on by i cells
            self.matrix = linalg.convolution_matrix(np.append(kernel, 0), kernel.size).T

    def __call__(self, values: Array) -> Array:
        span = self.kernel.size
        if span >= FFT_FROM:
            return convolve(values, self.kernel)
        # Overlap-add. As one matrix product it is far quicker than np.convolve.
        blocks = np.zeros((values.size // span + 2, span))
        blocks.ravel()[: values.size] = values
        convolved = blocks @ self.matrix
        convolved[1:, :span] += convolved[:-1, span:]
        return convolved[:, :span].ravel()
