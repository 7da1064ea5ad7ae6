"""The least value that meets an outage target, with few calls of a costly solver.

It finds the least whole k with α(k) ≤ target, where α does not rise with k, as by
Proposition 6.1. On the scale Φ⁻¹(α) the curve is nearly straight. So Brent's method on
a cheap estimate gives a start, and a few secant steps on α itself finish.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize, special

from .sizing import TOLERANCE

Outage = Callable[[int], float]

_RELATIVE_ERROR = 1e-4  # of the solvers; no search can come closer to a small target
_SLOPE_STEPS = 500  # in a stride: the estimate is all but straight over one of them
_SECANT_STEPS = 4  # after these, every other step bisects, in case the outage jumps


def least(
    outage: Outage,
    estimate: Outage,
    target: float,
    among: range,
    start: int,
    stride: int,
) -> int | None:
    """The least whole number ``among`` some whose outage meets the target, if any.

    The outage must not rise with the number. Its cheap ``estimate`` is searched first,
    outwards from ``start`` in growing strides; ``outage`` itself has the last word.
    """

    just_met = min(_RELATIVE_ERROR * target, TOLERANCE)  # so far below it

    def excess(alpha: float) -> float:
        """On a normal scale, where it is nearly straight. It is 0 if just met."""
        aim = target - just_met / 2
        return special.ndtri(np.clip(alpha, 1e-300, 1 - 1e-15)) - special.ndtri(aim)

    rough = cache(lambda k: excess(estimate(k)))
    guess, slope = _rough_root(rough, among, start, stride)

    failing, meeting = among[0] - 1, among[-1] + 1
    tried: list[tuple[int, float]] = []
    while meeting - failing > 1:
        k = int(np.clip(guess, failing + 1, meeting - 1))
        alpha = outage(k)
        if alpha > target:
            failing = k
        else:
            meeting = k
            if alpha >= target - just_met:
                break
        if tried:
            before, excess_before = tried[-1]
            slope = (excess(alpha) - excess_before) / (k - before)
        tried.append((k, excess(alpha)))
        if slope >= 0 or (len(tried) > _SECANT_STEPS and len(tried) % 2):
            guess = (failing + meeting) / 2
        else:
            guess = np.ceil(k - excess(alpha) / slope)
    return meeting if meeting in among else None


def _rough_root(
    excess: Callable[[int], float], among: range, start: int, stride: int
) -> tuple[float, float]:
    """Where a falling function crosses zero, and its slope there; or else an end."""
    near = max(stride // _SLOPE_STEPS, 1)
    here = int(np.clip(start, among[0], among[-1]))
    direction = 1 if excess(here) > 0 else -1
    while True:
        there = int(np.clip(here + direction * stride, among[0], among[-1]))
        if there == here:
            return here, -math.inf
        if (excess(there) > 0) != (excess(here) > 0):
            break
        here, stride = there, 2 * stride
    root = optimize.brentq(lambda x: excess(round(x)), here, there, xtol=near)
    low, high = max(round(root) - near, among[0]), round(root)
    if low == high:
        return root, -math.inf
    slope = (excess(high) - excess(low)) / (high - low)
    return (high - excess(high) / slope if slope < 0 else root), slope
