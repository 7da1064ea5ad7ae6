"""Halving the cells and extrapolating to cells of no width.

A result ψ[n] from n cells has an error that falls as 1/n². Richardson's extrapolation
(3.4) removes that term:

    ψ ≈ (4 · ψ[2n] - ψ[n]) / 3.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from .._checks import Array
from .grid import TooLarge

# The error that is left is estimated from how far the extrapolation last moved. If
# that is this small a share of how far the plain solution moved, extrapolation clearly
# works, and most of the move was the old error. Otherwise we allow for twice the move.
_CLEARLY_WORKING = 0.05
_ERROR_IF_WORKING = 0.6
_ERROR_OTHERWISE = 2.0


class AccuracyWarning(UserWarning):
    """A solver returned its best value without reaching its stated accuracy."""


#: the warnings of the job that is running, each with its error in tolerances
_held: ContextVar[list[tuple[float, str]]] = ContextVar("held warnings")


@contextmanager
def one_warning() -> Iterator[None]:
    """Let a job that refines several times end with its worst warning alone."""
    held: list[tuple[float, str]] = []
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)
    if held:
        error, message = max(held)
        warn(message, error, stacklevel=5)


def warn(message: str, error: float = math.inf, stacklevel: int = 4) -> None:
    """Give an :class:`AccuracyWarning`, or hold it back for ``one_warning``."""
    held = _held.get(None)
    if held is None:
        warnings.warn(message, AccuracyWarning, stacklevel=stacklevel)
    else:
        held.append((error, message))


def extrapolate(coarse: Array, fine: Array) -> Array:
    """Richardson's extrapolation (3.4), for an error that falls as 1/n²."""
    return (4 * fine - coarse) / 3


def refine(
    solve: Callable[[int, int], Array],
    n: int,
    horizon: int,
    tolerance: Callable[[Array], Array | float],
    name: str,
) -> tuple[Array, int]:
    """Double ``n`` and extrapolate until the result is accurate.

    ``solve(n, horizon)`` has the steps 0 ... horizon along its last axis, and
    ``tolerance(result)`` is the error allowed in each of its entries. Early steps often
    need the finest grids, so each round goes only twice as far as the last step that is
    still inaccurate. Returns the result and the last n that saw every step. An entry
    that is NaN on any grid stays NaN, and asks for no finer one.
    """

    def in_tolerances(change: Array) -> Array:
        """For each step, the largest change from there on, over the tolerance."""
        allowed = np.broadcast_to(tolerance(best), best.shape)[..., : change.shape[-1]]
        ratio = np.atleast_2d(abs(change) / allowed).max(axis=0)
        return np.maximum.accumulate(ratio[::-1])[::-1]

    fine = solve(2 * n, horizon)  # first, so that too large a job is refused at once
    coarse = solve(n, horizon)
    n = complete_n = 2 * n
    best = extrapolate(coarse, fine)
    error = in_tolerances(fine - coarse)
    while (error > 1).any():
        last_inaccurate = int(np.flatnonzero(error > 1)[-1])
        steps = min(2 * last_inaccurate + 1, error.size)
        try:
            coarse, fine = fine[..., :steps], solve(2 * n, steps - 1)
        except TooLarge:
            warn(
                f"{name} reached the largest grid with an estimated error of "
                f"{error.max():.2g} times its tolerance; check it by simulation",
                error.max(),
            )
            break
        n *= 2
        if steps > horizon:
            complete_n = n
        change = extrapolate(coarse, fine) - best[..., :steps]
        best[..., :steps] += change
        moved, gap = in_tolerances(change), in_tolerances(fine - coarse)
        working = moved < _CLEARLY_WORKING * gap
        error = moved * np.where(working, _ERROR_IF_WORKING, _ERROR_OTHERWISE)
        error = np.minimum(error, gap)  # grids that agree this well need no more
    return best, complete_n
