"""The ramp: a power that falls as the budget grows, set by three numbers.

At the budget b, chapter 10's ramp has the power in dB

    clip(top - slope · (b - b_min), floor, top).

``best_ramp`` minimises the survivors' mean power over the three numbers, under the
constraint of (10.1). Nelder and Mead's simplex seeks the shape, and for each shape a
secant search finds the height that just meets the target.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from .. import _checks
from .._checks import MAX_DB, Array
from ..exact.analysis import analyze, check_solvable_cycle
from ..model.channels import from_db, to_db
from ..model.cycle import Cycle
from ..model.policies import Constant
from ..model.system import System, check_system
from ..ruin.refinement import one_warning
from .coarse_chain import CoarseChain, Estimate, coarse_chain
from .secant import Window, out_of_reach, secant_search

__all__ = ["Ramp", "best_ramp", "estimated_frontier"]

_STEPS_PER_DB = 10  # a tuned ramp's powers are whole tenths of a dB
_SLOPE_DIGITS = 2  # significant ones; the mean power is flat in the slope at its best
# The search starts from the best of these shapes. Lengths are shares of the grid. The
# depths are small, since a floor that is never reached leaves the search on a plateau.
_FIRST_DEPTHS_DB, _FIRST_LENGTHS = (7, 14), (1 / 16, 1 / 4, 1)
_DEPTH_UNIT_DB = 6  # so much depth matters about as much as a factor of e in length
_FIRST_SIMPLEX = np.array([[0, 0], [-0.4, 0], [0, -0.4]])  # in those two units
_MOST_SHAPES = 45  # that the simplex tries; it usually settles in about 25
_SHAPE_TOLERANCE, _POWER_TOLERANCE_DB = 0.15, 0.01
_WINDOW = 0.002  # of the target's room: about a hundredth of a dB
_SLOPE_PER_DB = -0.4  # of the window's scale: a first guess, from the paper's example


@dataclass(frozen=True)
class Ramp:
    """The policy whose power in dB falls in a straight line as the surplus grows.

    It ignores Bob's gain, so it needs no channel state information.

    Parameters
    ----------
    min_budget
        The budget in bits at which the fall begins: the system's ``min_budget``.
    top_db
        The power in dB up to that budget.
    slope
        The fall in dB for each bit of surplus.
    floor_db
        The power in dB at which the fall ends, at most ``top_db``.

    Examples
    --------
    >>> ramp = Ramp(min_budget=40, top_db=20, slope=0.125, floor_db=0)
    >>> ramp.power_db([30, 48, 500])
    array([20., 19.,  0.])
    >>> print(ramp(budget=120, gain=3), ramp.floor_budget)
    10.0 200.0
    """

    min_budget: float
    top_db: float
    slope: float
    floor_db: float

    def __post_init__(self) -> None:
        _checks.number("min_budget", self.min_budget, 0)
        _checks.decibels("top_db", self.top_db)
        _checks.number("slope", self.slope, 0)
        _checks.number("floor_db", self.floor_db, -MAX_DB, self.top_db)

    @property
    def floor_budget(self) -> float:
        """The budget in bits from which the power no longer falls."""
        depth = self.top_db - self.floor_db
        return self.min_budget + (depth / self.slope if self.slope else 0.0)

    def power_db(self, budget: ArrayLike) -> Array:
        """The ramp's power at each budget.

        Parameters
        ----------
        budget
            The key budget in bits per symbol.

        Returns
        -------
        ndarray
            The power in dB for each budget.
        """
        surplus = _checks.array("budget", budget) - self.min_budget
        return np.clip(self.top_db - self.slope * surplus, self.floor_db, self.top_db)

    def __call__(self, budget: ArrayLike, gain: ArrayLike) -> Array:
        """The linear power for each budget and gain."""
        shape = np.broadcast_shapes(np.shape(budget), np.shape(gain))
        return np.full(shape, from_db(self.power_db(budget)))[()]


@one_warning()
def best_ramp(
    system: System,
    outage_target: float,
    horizon: int,
    every_slot: bool = False,
    cycle: Cycle | None = None,
) -> Ramp:
    """The ramp of least mean power whose outage probability meets a target.

    The mean power is that of the survivors, over the slots before the horizon. A local
    search on a coarse grid chooses the ramp's shape. The ramp is then raised or lowered
    until :func:`~keybudget.analyze` finds the target just met.

    Parameters
    ----------
    system
        The link, its traffic and its alerts.
    outage_target
        The most that α may be in the *last* slot, whereas :func:`min_power_db` holds
        its target in every slot. If full power misses it, the error is
        :class:`~keybudget.OutOfReach`.
    horizon
        The last slot of the mission, at most 100,000.
    every_slot
        Whether α(t) must meet the target in all earlier slots too.
    cycle
        As for :func:`~keybudget.analyze`. The ramp then rules the normal phase, and
        restoration too unless the cycle names a policy for that.

    Returns
    -------
    Ramp
        Its powers are whole tenths of a dB, and its slope has two significant digits.
        If no ramp beats a constant power, it is flat. If the initial budget meets the
        target unaided, it is flat at a power that earns next to nothing.

    Examples
    --------
    >>> import keybudget as kb
    >>> ramp = best_ramp(kb.System(), outage_target=0.03, horizon=200)
    >>> result = analyze(kb.System(), ramp, horizon=200)
    >>> print(f"{result.outage[200]:.2f} at {result.mean_power_db:.0f} dB")
    0.03 at 9 dB
    """
    check_system(system)
    target = _checks.probability("outage_target", outage_target, "()")
    horizon = _checks.count("horizon", horizon, 0, 10**5, "use min_power_db")
    _checks.instance("every_slot", every_slot, bool, "True or False")
    slots = slice(0 if every_slot else horizon, None)
    if cycle is not None:
        check_solvable_cycle(system, cycle, "best_ramp")

    full_power = Constant(system.max_power_db)
    best = analyze(system, full_power, horizon, cycle=cycle).outage[slots].max()
    if best > target:
        when = "in the worst slot up to" if every_slot else "at"
        raise out_of_reach(system, target, float(best), f"{when} horizon {horizon}")
    tuner = _Tuner(coarse_chain(system, horizon, cycle), slots, target, best)
    return tuner.just_meeting(tuner.best_shape())


def estimated_frontier(
    system: System, outage_targets: Iterable[float], horizon: int
) -> list[Estimate]:
    """For each target for α(horizon), how the best ramp fares on the coarse grid.

    That is enough for a plot, and several times quicker than :func:`best_ramp`.

    Parameters
    ----------
    system
        The link, its traffic and its alerts.
    outage_targets
        The values that α(horizon) is to have.
    horizon
        The last slot of the mission.

    Returns
    -------
    list
        An estimate for each target, with the curve ``outage`` and the linear
        ``mean_power``.

    Examples
    --------
    >>> (estimate,) = estimated_frontier(System(), [0.04], horizon=100)
    >>> print(f"{estimate.outage[100]:.2f}")
    0.04
    """
    check_system(system)
    chain, estimates = coarse_chain(system, horizon, cycle=None), []
    shape = None  # each search starts from the last one's result
    best = chain.evaluate(np.full(chain.budgets.size, system.max_power_db)).outage[-1]
    for target in outage_targets:
        tuner = _Tuner(chain, slice(horizon, None), target, best)
        shape = tuner.best_shape(near=shape)
        ramp = tuner.ramp(shape, tuner.floor_for(shape))
        estimates.append(chain.evaluate(ramp.power_db(chain.budgets)))
    return estimates


class _Shape(NamedTuple):
    """A ramp but for its height: from the top to the floor, in dB and in bits."""

    depth_db: float
    length: float


_FLAT = _Shape(depth_db=0, length=1)


class _Tuner:
    """Seeks the shape that is cheapest when it is just high enough for the target."""

    def __init__(
        self, chain: CoarseChain, slots: slice, target: float, best: float
    ) -> None:
        self.chain, self.system = chain, chain.system
        self.slots, self.target = slots, target
        lowest_db = max(math.floor(chain.powers_db[0]), -MAX_DB)
        self.floors_db = lowest_db, self.system.max_power_db
        self.floor_db = sum(self.floors_db) / 2  # each search starts at the last result
        self._known: dict[Ramp, Estimate] = {}

        ends = [self.ramp(_FLAT, floor_db) for floor_db in self.floors_db]
        worst, coarse_best = map(self.estimate, ends)
        # The grid's error at full power is known, and the aim allows for it.
        aim = self.aim = _inside(target + coarse_best - best)
        self.window = Window(aim, min(coarse_best, aim), max(worst, aim), _WINDOW)

    def ramp(self, shape: _Shape, floor_db: float) -> Ramp:
        """The ramp of this shape and floor, cut off at the maximum power."""
        top_db = min(floor_db + shape.depth_db, self.system.max_power_db)
        slope = (top_db - floor_db) / shape.length
        return Ramp(self.system.min_budget, top_db, slope, floor_db)

    def _on_grid(self, ramp: Ramp) -> Estimate:
        if ramp not in self._known:
            self._known[ramp] = self.chain.evaluate(ramp.power_db(self.chain.budgets))
        return self._known[ramp]

    def estimate(self, ramp: Ramp) -> float:
        """The outage on the coarse grid."""
        return float(self._on_grid(ramp).outage[self.slots].max())

    def floor_for(self, shape: _Shape) -> float:
        """The floor in dB at which the shape just meets the target, on the grid."""
        floor_db = secant_search(
            lambda x: self.window.excess(self.estimate(self.ramp(shape, x))),
            self.floor_db,
            _SLOPE_PER_DB,
            self.floors_db,
            self.window.tolerance,
        )
        self.floor_db = self.system.max_power_db if floor_db is None else floor_db
        return self.floor_db

    def cost_db(self, shape: _Shape) -> float:
        """The mean power on the grid, at that floor."""
        ramp = self.ramp(shape, self.floor_for(shape))
        return float(to_db(self._on_grid(ramp).mean_power))

    def best_shape(self, near: _Shape | None = None) -> _Shape:
        """Improve a shape, or the best of a few, by Nelder and Mead's simplex."""
        reach = self.chain.budgets[-1] - self.system.min_budget
        reach = max(reach, self.system.message_length)
        if near is None or near.depth_db == 0:
            firsts = product(_FIRST_DEPTHS_DB, reach * np.array(_FIRST_LENGTHS))
            near = min(map(_Shape._make, firsts), key=self.cost_db)

        def shape(x: Array) -> _Shape:
            return _Shape(_DEPTH_UNIT_DB * abs(x[0]), math.exp(x[1]))

        start = np.array([near.depth_db / _DEPTH_UNIT_DB, math.log(near.length)])
        found = optimize.minimize(
            lambda x: self.cost_db(shape(x)),
            start,
            method="Nelder-Mead",
            options={
                "initial_simplex": start + _FIRST_SIMPLEX,
                "xatol": _SHAPE_TOLERANCE,
                "fatol": _POWER_TOLERANCE_DB,
                "maxfev": _MOST_SHAPES,
            },
        )
        return min(_FLAT, shape(found.x), key=self.cost_db)

    def rounded(self, shape: _Shape, step: int) -> Ramp:
        """The ramp with a floor of so many steps, in numbers that are easy to store."""
        most_db = self.system.max_power_db
        top_step = step + round(shape.depth_db * _STEPS_PER_DB)
        floor_db, top_db = (min(k / _STEPS_PER_DB, most_db) for k in (step, top_step))
        slope = float(f"{(top_db - floor_db) / shape.length:.{_SLOPE_DIGITS}g}")
        return Ramp(self.system.min_budget, top_db, slope, floor_db)

    def just_meeting(self, shape: _Shape) -> Ramp:
        """The lowest rounded ramp of this shape whose exact outage meets the target.

        The coarse grid proposes one. Each exact result corrects the grid's aim, until
        it expects nothing lower to pass than a ramp that has passed.
        """

        @cache
        def estimate(step: int) -> float:
            return _log_odds(self.estimate(self.rounded(shape, step)))

        # The steps from ``untried`` to ``meeting`` are open. Full power has passed.
        untried, meeting = (math.ceil(end * _STEPS_PER_DB) for end in self.floors_db)
        aim, target = _log_odds(self.aim), _log_odds(self.target)
        trials: list[tuple[float, float]] = []  # the estimated and the exact log-odds
        while True:
            steps = range(untried, meeting)
            step = untried + bisect_left(steps, -aim, key=lambda k: -estimate(k))
            if step == meeting:
                return self.rounded(shape, meeting)
            ramp, chain = self.rounded(shape, step), self.chain
            result = analyze(self.system, ramp, chain.horizon, cycle=chain.cycle)
            outage = result.outage[self.slots].max()
            if outage <= self.target:
                meeting = step
            else:
                untried = step + 1
            trials.append((estimate(step), _log_odds(outage)))
            aim = _estimate_for(target, trials)


def _estimate_for(exact: float, trials: list[tuple[float, float]]) -> float:
    """The estimate that goes with an exact value, by a line through the last trials."""
    last_estimate, last = trials[-1]
    first_estimate, first = trials[max(len(trials) - 2, 0)]
    rise, run = last_estimate - first_estimate, last - first
    slope = rise / run if rise * run > 0 else 1
    return last_estimate + slope * (exact - last)


def _inside(probability: float) -> float:
    """Keep a probability as far from 0 and 1 as rounding errors reach."""
    return float(np.clip(probability, 1e-12, 1 - 1e-12))


def _log_odds(probability: float) -> float:
    return float(special.logit(_inside(probability)))
