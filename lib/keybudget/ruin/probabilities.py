"""The probability of ruin, within a horizon and ever, and Lundberg's bound on it.

With a reserve b and independent steps Z, ruin is the first time at which the sum of the
steps reaches b. Its probability ψ is 1 for b ≤ 0, and otherwise obeys

    ψ_b(t) = E[ψ_(b - Z)(t - 1)]                  the recursion (3.2),
    ψ_b(∞) ≤ exp(-γ·b),  with E[exp(γ·Z)] = 1     Lundberg's bound (3.3).

ψ_b(∞) itself is the chance that the walk's maximum reaches b, which ``wiener_hopf.py``
finds. The theory is in [Asmussen and Albrecher 2010].
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _checks
from .._checks import Array
from . import wiener_hopf
from .grid import FFT_FROM, convolve, require_room
from .refinement import refine
from .sketch import Steps
from .walk import Lattice, Scale, Walk

_INSTEAD = "shorten the horizon, or simulate the walk"
_TOLERANCE = 3e-6  # a third of the promised 1e-5, since the error is only estimated
_FAR_TAIL = 1e-40  # rises are followed this far, as exp(γ · rise) magnifies them
_TILTED_TAIL = 1e-8  # the most that the rest may weigh with that factor
_FAR_FROM_RUIN = 64  # spans of a step; from there ψ falls purely exponentially


def finite_time(walk: Walk, reserve: float, horizon: int) -> Array:
    """The probability of ruin within t steps, for t = 0 ... horizon, to 1e-5.

    Parameters
    ----------
    walk
        The steps. A positive one uses up the reserve.
    reserve
        The reserve at the start, above 0 and in the unit of the steps.
    horizon
        The most steps, up to 1,000,000.

    Returns
    -------
    ndarray
        ψ(0), ..., ψ(horizon).

    Examples
    --------
    >>> from scipy import stats
    >>> finite_time(Walk(stats.norm(-1, 2)), reserve=3, horizon=2).round(4)
    array([0.    , 0.0228, 0.0511])
    """
    reserve = _checks.positive("reserve", reserve)
    horizon = _checks.count("horizon", horizon, 0, 10**6, "use ultimate instead")
    scale = Scale(walk)
    if not scale.can_rise:
        return np.zeros(horizon + 1)

    def solve(n: int, horizon: int) -> Array:
        return _finite_time_on_grid(scale, n, reserve, horizon)

    allowed = _TOLERANCE * scale.law.tolerance_factor
    ruin, _ = refine(
        solve, scale.first_n, horizon, lambda _: allowed, "finite-time ruin"
    )
    return np.maximum.accumulate(ruin.clip(0, 1))


def _finite_time_on_grid(scale: Scale, n: int, reserve: float, horizon: int) -> Array:
    """The recursion (3.2): ψ_b(t) is the mean of ψ_(b - step)(t - 1)."""
    lattice, p = Lattice(scale, n), scale.walk.claim_probability
    gains = Steps(scale.sketch, scale.walk.claim, p).scaled(-1)
    size = math.ceil((reserve + gains.reach(horizon)) / lattice.width)
    span = lattice.steps.size
    require_room(size, (size + span) * horizon * min(span, FFT_FROM), _INSTEAD)

    # ψ from each cell, between margins a step wide: 1 below zero, 0 far above.
    zero = lattice.last
    from_cell = np.append(np.ones(zero), np.zeros(size + 1 - lattice.first))
    # ψ from the exact reserve less 0, 1, ... claims.
    chances, window_starts = lattice.first_draw(lattice.in_cells(reserve))
    windows = sliding_window_view(from_cell, chances.size)
    from_point = np.zeros(window_starts.size)

    ruin = np.zeros(horizon + 1)
    for t in range(1, horizon + 1):
        after_claim = np.append(from_point[1:], 1)
        after_draw = windows[zero + window_starts] @ chances
        after_draw += scale.law.at_zero * from_point
        from_point = p * after_claim + (1 - p) * after_draw
        ruin[t] = from_point[0]
        averaged = convolve(from_cell, lattice.chances)
        from_cell[zero : zero + size] = averaged[span - 1 : span - 1 + size]
    return ruin


def ultimate(walk: Walk, reserve: float) -> float:
    """The probability of ever being ruined.

    The relative error is below 1e-4, rising to 1e-3 for values near 1e-12. The
    step's upper tail must fall at least exponentially.

    Parameters
    ----------
    walk
        The steps. A positive one uses up the reserve.
    reserve
        The reserve at the start, above 0 and in the unit of the steps.

    Returns
    -------
    float
        ψ(∞).

    Examples
    --------
    >>> from scipy import stats
    >>> round(ultimate(Walk(stats.norm(-1, 2)), reserve=3), 3)
    0.125
    """
    reserve = _checks.positive("reserve", reserve)
    scale = Scale(walk, _FAR_TAIL)
    if not scale.can_rise:
        return 0.0

    def solve(n: int, _: int) -> Array:
        return np.array([_log_ultimate_on_grid(scale, n, reserve)])

    def tolerance(log_ruin: Array) -> Array:
        return scale.law.tolerance_factor * log_tolerance(log_ruin)

    (log_ruin,), _ = refine(solve, scale.first_n, 0, tolerance, "ultimate ruin")
    return math.exp(min(log_ruin, 0))


def log_tolerance(log_ruin: Array) -> Array:
    """A tenth of the promised error of ln ψ: 1e-5, rising to 1e-4 where ψ is 1e-13."""
    return np.maximum(1e-5, (log_ruin / 3000) ** 2)


def _log_ultimate_on_grid(scale: Scale, n: int, reserve: float) -> float:
    """ln ψ(∞). Each ψ is held tilted, times exp(γ · reserve), to keep its digits."""
    lattice, p = Lattice(scale, n), scale.walk.claim_probability
    gamma = _exponent_per_cell(scale, lattice)
    if gamma == 0:
        return 0.0
    # Solve for a reserve that is at most far from ruin, and whole units below ours.
    cells = lattice.in_cells(reserve)
    far = _FAR_FROM_RUIN * n * math.ceil(lattice.steps.size / n)
    solved = min(cells, far + cells % n)
    size = math.ceil(solved) - lattice.first
    require_room(size, 0, _INSTEAD)

    zero = lattice.last
    from_cell = np.append(
        np.exp(gamma * np.arange(-zero, 0)),  # below zero, ψ is 1
        wiener_hopf.tilted_tail(lattice.steps, lattice.chances, gamma, size),
    )
    chances, window_starts = lattice.first_draw(solved)
    chances = chances * np.exp(-gamma * np.arange(chances.size))
    window_means = convolve(from_cell, chances[::-1])[chances.size - 1 :]
    after_draw = window_means[zero + window_starts]

    # Either k claims come first and then a drawn step, or claims alone bring ruin.
    moving = 1 - (1 - p) * scale.law.at_zero  # steps of exactly 0 are not counted
    a_claim = p / moving * math.exp(gamma * lattice.claim)
    k_claims = a_claim ** np.arange(after_draw.size + 1)
    tilted = (1 - p) / moving * k_claims[:-1] @ after_draw
    tilted += k_claims[-1] * math.exp(gamma * (window_starts[-1] - lattice.claim))
    return math.log(tilted) - gamma * (window_starts[0] + cells - solved)


def _exponent_per_cell(scale: Scale, lattice: Lattice) -> float:
    gamma = wiener_hopf.exponent(lattice.steps, lattice.chances)
    unbounded = scale.law.sf(np.array([scale.highest]))[0] > 0
    if unbounded and gamma * lattice.last_drawn > math.log(_TILTED_TAIL / _FAR_TAIL):
        raise ValueError(
            "the step's upper tail is too heavy, or its drift too strong, for "
            "Lundberg's exponent; use finite_time"
        )
    return gamma


def lundberg_exponent(walk: Walk) -> float:
    """The adjustment coefficient: the positive root γ of E[exp(γ · step)] = 1.

    Parameters
    ----------
    walk
        The steps. A positive one uses up the reserve.

    Returns
    -------
    float
        γ per unit of reserve. It is 0 if ruin is certain, and infinite if ruin is
        impossible.

    Examples
    --------
    >>> from scipy import stats
    >>> round(lundberg_exponent(Walk(stats.norm(-1, 1))), 6)
    2.0
    """
    scale = Scale(walk, _FAR_TAIL)
    if not scale.can_rise:
        return math.inf

    def solve(n: int, _: int) -> Array:
        lattice = Lattice(scale, n)
        return np.array([_exponent_per_cell(scale, lattice) / lattice.width])

    def tolerance(gamma: Array) -> Array:
        # Seven digits, and a floor for the walks so nearly fair that γ is rounding.
        return scale.law.tolerance_factor * (1e-7 * abs(gamma) + 1e-11 / scale.unit)

    n = 4 * scale.first_n  # a grid costs next to nothing here, so start fine
    (gamma,), _ = refine(solve, n, 0, tolerance, "Lundberg's exponent")
    return max(float(gamma), 0.0)


def lundberg_bound(walk: Walk, reserve: float) -> float:
    """Lundberg's upper bound exp(-γ · reserve) on ultimate ruin, equation (3.3).

    Parameters
    ----------
    walk
        The steps. A positive one uses up the reserve.
    reserve
        The reserve at the start, above 0 and in the unit of the steps.

    Returns
    -------
    float
        A probability that is at least ψ(∞).

    Examples
    --------
    >>> from scipy import stats
    >>> round(lundberg_bound(Walk(stats.norm(-1, 2)), reserve=3), 3)
    0.223
    """
    return math.exp(-_checks.positive("reserve", reserve) * lundberg_exponent(walk))
