"""The exact evaluator: it follows the budget's distribution, without sampling.

In each slot the budget b falls by L with probability p, and otherwise rises by the key
rate R at the power that the policy chooses, (2.1) and (2.2). So it is a Markov chain,
which stops when it reaches 0 at the time τ. Its distribution at time t gives

    ψ(t) = Pr(τ ≤ t)    and    α(t) = Pr(B(t) < b_min or τ ≤ t),

the probability of ruin and the outage probability (4.4) of the paper
[Besser et al. 2024a]. This file chooses the solver that suits the system and the
policy.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from ..model.cycle import Cycle, check_cycle
from ..model.memory import warns_of_memory
from ..model.policies import Constant, Policy, check_policy
from ..model.result import Result
from ..model.system import System, check_system, require_independent
from ..ruin.refinement import one_warning
from .correlated.mission import Mission
from .evolution import Curves, Evolution, NormalOperation, refined, require_room
from .long_run import LongRun
from .phases import CycleOperation, CycleSetup
from .policy.rates import PolicyRates
from .rates import ConstantRates, KeyRates
from .sizing import Levels, Sizing


class _Solution(NamedTuple):
    """The accurate curves, and a way to follow the distribution behind them again."""

    curves: Curves
    evolution: Callable[[], Evolution]


@one_warning()
@warns_of_memory
def analyze(
    system: System, policy: Policy, horizon: int, *, cycle: Cycle | None = None
) -> Result:
    """Compute how a system fares under a policy, without sampling.

    The grid is refined until the probabilities are accurate to 1e-5 and the mean power
    to 0.1 %. If the largest grid is not enough, an :class:`AccuracyWarning` says so.
    With a :class:`GaussMarkov` channel these are 1e-3 and 1 %, and a cycle is refused.
    With a ``tilt`` under a policy that is not constant, they are 1e-3 and 1 % too.

    Parameters
    ----------
    system
        The link, its traffic and its alerts.
    policy
        Any function ``policy(budget, gain) -> power`` of NumPy arrays, in bits and
        linear units. It may jump, and may be silent (power 0), but must not be random
        or have a memory; one that is seen to gets an :class:`AccuracyWarning`.
        It is probed on a mesh that is refined around its jumps; a spike narrower than
        a quarter of a message, or a 64th of the budget, can be missed.
    horizon
        The last slot, at most 1,000,000.
    cycle
        Alerts and what follows them. Without one the system stays in the normal
        phase, as in the paper.

    Returns
    -------
    Result
        The outage probability, the probability of ruin and the means, for t = 0 ...
        horizon.

    Raises
    ------
    TooLarge
        If the grid would take too much memory or time.

    Examples
    --------
    >>> import keybudget as kb
    >>> result = analyze(kb.System(), kb.Constant(10), horizon=200)
    >>> print(f"outage {result.outage[200]:.4f}, ruin {result.ruin[200]:.4f}")
    outage 0.0441, ruin 0.0277
    """
    check_system(system)
    check_policy(system, policy)
    horizon = check_horizon(horizon)
    arguments = {"system": system, "policy": policy, "horizon": horizon, "cycle": cycle}
    return _result(_solve(system, policy, horizon, cycle), arguments)


def _solve(
    system: System, policy: Policy, horizon: int, cycle: Cycle | None
) -> _Solution:
    if cycle is not None:
        check_solvable_cycle(system, cycle, "analyze")
        return _with_cycle(system, policy, cycle, horizon)
    if not system.channel.is_independent:
        return _Solution(*Mission(system, policy, horizon).solve())
    sizing = Sizing(system, policy)
    if sizing.power is not None:
        return _constant_power(ConstantRates(sizing, sizing.power), horizon)
    return _any_policy(sizing, policy, horizon)


def check_horizon(horizon: int) -> int:
    """Return a ``horizon`` argument as a whole number within the limit."""
    instead = "for the long run at constant power use ultimate_ruin"
    return _checks.count("horizon", horizon, 0, 10**6, instead)


def check_solvable_cycle(system: System, cycle: Cycle, what: str) -> None:
    """Require a cycle that fits the system, and fading that allows for one."""
    check_cycle(system, cycle)
    require_independent(system, f"{what} with a cycle", traffic=False)


def estimated_peak(
    system: System, power_db: float, horizon: int, cycle: Cycle | None = None
) -> float:
    """The largest α(t) at a constant power, from the coarsest grid alone."""
    policy = Constant(power_db)
    if not system.channel.is_independent:
        mission = Mission(system, policy, horizon)
        return float(mission.survey(horizon, mission.safe_level()).curves.outage.max())
    sizing = Sizing(system, policy)
    grid: Evolution
    if cycle is None:
        long_run = LongRun(ConstantRates(sizing, policy.power), horizon)
        levels, slots = long_run.levels, long_run.slots
        grid = NormalOperation(long_run.rates, levels, sizing.first_n, slots)
    else:
        setup = CycleSetup(system, policy, cycle, horizon)
        grid = CycleOperation(setup, sizing.first_n, horizon)
    mean = grid.means(short=grid.chain.level < system.min_level)
    return float((mean["ruin"] + mean["short"]).max())


# Each of the three cases says how to compute the curves on a grid with n cells to a
# message, up to some slot. Then ``refined`` chooses the grids.


def _constant_power(rates: ConstantRates, horizon: int) -> _Solution:
    def on_grid(n: int, slots: int) -> Curves:
        return _normal_operation(rates, n, slots).curves()

    long_run = LongRun(rates, horizon)
    if long_run.saves_work:
        curves, n = long_run.curves()
    else:
        curves, n = refined(on_grid, rates.sizing, horizon)
    return _Solution(curves, partial(_normal_operation, rates, n, horizon))


def _any_policy(sizing: Sizing, policy: Policy, horizon: int) -> _Solution:
    rates = PolicyRates(sizing, policy, sizing.levels(horizon).above_zero())
    require_room(rates, rates.levels, 2 * sizing.first_n, horizon)  # refuse at once
    # Those levels allow for full power, which few policies keep up. The coarsest grid
    # shows how high the budget really gets, and the finer ones stop there.
    coarsest = _normal_operation(rates, sizing.first_n, horizon)
    coarsest_curves = coarsest.curves()
    highest = coarsest.generate.highest_level()

    def on_grid(n: int, slots: int) -> Curves:
        if n == sizing.first_n:
            return coarsest_curves
        return _normal_operation(rates, n, slots, highest).curves()

    curves, n = refined(on_grid, sizing, horizon)
    return _Solution(curves, partial(_normal_operation, rates, n, horizon, highest))


def _with_cycle(
    system: System, policy: Policy, cycle: Cycle, horizon: int
) -> _Solution:
    setup = CycleSetup(system, policy, cycle, horizon)

    def on_grid(n: int, slots: int) -> Curves:
        return CycleOperation(setup, n, slots).curves()

    curves, n = refined(on_grid, setup.normal.sizing, horizon)
    return _Solution(curves, partial(CycleOperation, setup, n, horizon))


def _normal_operation(
    rates: KeyRates, n: int, horizon: int, highest: float = math.inf
) -> NormalOperation:
    """Normal operation on the levels that the horizon needs, up to the highest."""
    low, high = rates.sizing.levels(horizon).above_zero()
    return NormalOperation(rates, Levels(low, int(min(high, highest))), n, horizon)


def _result(solution: _Solution, arguments: dict[str, Any]) -> Result:
    """Extrapolation can overshoot by a hair, so keep each curve within its range."""
    curves = solution.curves
    ruin = np.maximum.accumulate(curves.ruin.clip(0, 1))
    any_alive = curves.phases.any(axis=0)
    return Result(
        outage=curves.outage.clip(ruin, 1),
        ruin=ruin,
        mean_alert_outage=curves.mean_alert_outage.clip(ruin, 1),
        mean_budget=curves.mean_budget.clip(0),
        mean_power=np.where(any_alive, curves.mean_power.clip(0), np.nan),
        phases=curves.phases.clip(0, 1) if len(curves.phases) > 1 else None,
        _quantiles=partial(_quantiles, solution.evolution, ruin),
        _arguments=arguments,
    )


def _quantiles(evolution: Callable[[], Evolution], ruin: Array, shares: Array) -> Array:
    return evolution().quantiles(ruin, shares)
