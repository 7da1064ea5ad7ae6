"""The optimal policy: a search for the price of outage that just meets a target.

The problem (10.1) is to spend the least energy with α(N) ≤ target. A price λ on outage
turns the constraint into a cost [Altman 1999], and ``bellman.py`` minimises that cost
in the discounted form (10.2). A secant search in ln λ then finds the price at which
``analyze`` says that the target is just met.
"""

from __future__ import annotations

import math
import warnings
from functools import cache

import numpy as np

from .. import _checks
from .._checks import MAX_DB
from ..exact.analysis import analyze
from ..model.policies import Constant, Policy
from ..model.result import Result
from ..model.system import System, require_independent
from ..ruin.grid import TooLarge
from ..ruin.refinement import AccuracyWarning
from .bellman import DecisionProcess, Solution
from .secant import Window, out_of_reach, secant_search
from .table import TablePolicy

__all__ = ["optimal_policy"]

# A target is just met within this share of its distance from the best outage. That
# costs a few hundredths of a dB. A log's outage jumps, so its window is wider.
_WINDOW, _WINDOW_FOR_PAIRS = 0.02, 0.05
# The logarithm of the price is sought this far below and above those of the powers.
_LOG_PRICE_BELOW, _LOG_PRICE_ABOVE = 20, 30
# First guesses at the slope of the window's scale, as seen on the paper's example.
_SLOPE_PER_LOG_PRICE, _SLOPE_PER_DB = -0.7, -0.5
_FLATTEST_SLOPE = -0.05  # a flatter estimate would throw the first step too far
_SLOPE_STEP = 0.2  # in the logarithm of the price


class OptimalConstant(Constant):
    """A constant power, where no price of outage leads to anything cheaper."""

    price = math.nan

    def __repr__(self) -> str:
        return f"Constant(power_db={self.power_db:.6g})"


class _Evaluator:
    """Analyses each trial policy once, and holds back the warnings that it causes."""

    def __init__(self, system: System, horizon: int) -> None:
        self.system, self.horizon = system, horizon
        self.results: dict[Policy, Result] = {}
        self.warnings: dict[Policy, list[warnings.WarningMessage]] = {}

    def result(self, policy: Policy) -> Result:
        if policy not in self.results:
            with warnings.catch_warnings(record=True) as self.warnings[policy]:
                warnings.simplefilter("always", AccuracyWarning)
                self.results[policy] = analyze(self.system, policy, self.horizon)
        return self.results[policy]

    def outage(self, policy: Policy) -> float:
        return float(self.result(policy).outage[-1])


def optimal_policy(system: System, outage_target: float, horizon: int) -> Policy:
    """The thriftiest policy whose outage probability at the horizon meets a target.

    Dynamic programming (:class:`~.bellman.DecisionProcess`) minimises power
    plus a price on outage, per slot lived. Slots are discounted as if the mission had
    a geometric length with mean ``horizon``, and a ruined system goes on paying, so
    that ruin saves nothing. The price is the one at which :func:`analyze` finds the
    target just met, which means that going nearer would save only hundredths of a dB.
    An :class:`AccuracyWarning` from that check is passed on. A policy that also watched
    the clock could spend somewhat less; ``DecisionProcess.energy_bound`` says how much
    at most.

    Parameters
    ----------
    system
        The link, its traffic and its alerts.
    outage_target
        The most that α may be in the *last* slot. Earlier slots can have a higher
        outage, whereas :func:`min_power_db` holds its target in every slot.
    horizon
        The last slot of the mission. It is refused if :func:`analyze` could not
        follow a policy for so long.

    Returns
    -------
    policy
        A function ``policy(budget, gain) -> power`` that can be pickled. Its attribute
        ``price`` is the price of a slot in outage, in units of linear power. If silence
        meets the target, the policy is silent and the price 0. If a constant power is
        cheaper, as it can be on a short mission, it is that, and the price is NaN.

    Examples
    --------
    >>> import keybudget as kb
    >>> policy = optimal_policy(kb.System(), outage_target=0.03, horizon=200)
    >>> result = analyze(kb.System(), policy, horizon=200)
    >>> print(f"{result.outage[200]:.3f} at {result.mean_power_db:.0f} dB")
    0.030 at 9 dB
    """
    require_independent(system, "optimal_policy")
    target = _checks.probability("outage_target", outage_target, "()")
    process = DecisionProcess(system, horizon)
    evaluator = _Evaluator(system, process.horizon)
    policy = _cheapest(process, evaluator, target)
    for warning in evaluator.warnings[policy]:  # those about other trials do not matter
        warnings.warn(warning.message, stacklevel=2)
    return policy


def _cheapest(process: DecisionProcess, evaluator: _Evaluator, target: float) -> Policy:
    system, horizon = process.system, process.horizon
    # Silence comes first, so that a job too large to check is refused at once.
    silence = TablePolicy(0.0, process.budgets[:2], process.gains[:1], np.zeros((2, 1)))
    try:
        worst = evaluator.outage(silence)
    except TooLarge as error:
        raise TooLarge(
            f"horizon = {horizon:,} is too long for analyze to check a policy for this "
            "system; shorten it, lower max_power_db, or use min_power_db"
        ) from error
    if worst <= target:
        return silence
    full_power = OptimalConstant(system.max_power_db)
    best = evaluator.outage(full_power)
    if best > target:
        raise out_of_reach(system, target, best, f"at horizon {horizon}")

    share = _WINDOW if system.channel.pairs() is None else _WINDOW_FOR_PAIRS
    window = Window(target, best, worst, share)
    policy = _best_priced(process, evaluator, window) or full_power
    # The discount favours haste, so on a fixed mission a constant power can do better.
    spent_db = float(
        np.clip(evaluator.result(policy).mean_power_db, -MAX_DB, system.max_power_db)
    )
    if evaluator.outage(OptimalConstant(spent_db)) > target:
        return policy

    def excess(power_db: float) -> float:
        return window.excess(evaluator.outage(OptimalConstant(power_db)))

    power_db = secant_search(
        excess, spent_db, _SLOPE_PER_DB, (-MAX_DB, spent_db), window.tolerance
    )
    return OptimalConstant(spent_db if power_db is None else power_db)


def _best_priced(
    process: DecisionProcess, evaluator: _Evaluator, window: Window
) -> Policy | None:
    """The optimum at the price that just meets the target, if any price does."""

    @cache
    def solve(log_price: float) -> Solution:
        return process.solve(math.exp(log_price))

    def on_grid(log_price: float) -> float:
        return window.excess(solve(log_price).outage)

    def accurate(log_price: float) -> float:
        return window.excess(evaluator.outage(solve(log_price).policy))

    # The grid's own estimate finds the neighbourhood, and analyze has the last word.
    lowest, highest = math.log(process.powers[1]), math.log(process.powers[-1])
    ends = lowest - _LOG_PRICE_BELOW, highest + _LOG_PRICE_ABOVE
    middle = (lowest + highest) / 2
    guess = secant_search(on_grid, middle, _SLOPE_PER_LOG_PRICE, ends, window.tolerance)
    guess = highest if guess is None else guess
    slope = (on_grid(guess) - on_grid(guess - _SLOPE_STEP)) / _SLOPE_STEP
    found = secant_search(
        accurate, guess, min(slope, _FLATTEST_SLOPE), ends, window.tolerance
    )
    return None if found is None else solve(found).policy
