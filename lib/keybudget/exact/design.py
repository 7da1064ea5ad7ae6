"""Design questions at constant power: Lemma 1, the theorems, required power and key.

From the paper [Besser et al. 2024a], with η(t) of (5.1):

    Lemma 1, (3.1):      p_crit = E[R] / (E[R] + L)
    Theorem 1, (5.3):    max(η, ψ) ≤ α ≤ min(η + ψ, 1)
    Theorem 2, (5.5):    α(t) → ψ(∞)

More power or more key never raises α (Proposition 6.1). So ``search.py`` can seek the
least of either that meets a target, in the limit (6.2) or in every slot (6.4).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize, special

from .. import _checks, ruin
from .._checks import MAX_DB, Array
from ..model.cycle import Cycle
from ..model.policies import Constant, check_policy
from ..model.system import MAX_BUDGET, System, check_system, require_independent
from ..ruin.laws import as_law
from ..ruin.refinement import one_warning, refine
from . import renewal
from .analysis import analyze, check_horizon, check_solvable_cycle, estimated_peak
from .correlated import ultimate as correlated
from .evolution import NormalOperation
from .rates import ConstantRates
from .search import least
from .sizing import Sizing

__all__ = [
    "OutOfReach",
    "balance_power_db",
    "critical_probability",
    "min_initial_budget",
    "min_power_db",
    "outage_bounds",
    "ultimate_ruin",
    "usage_walk",
]

OutageAt = Callable[[System, float], float]  # of a system, at a power in dB

# The searches run over whole steps of these sizes, which move α by less than its error.
_STEPS_PER_DB = 100_000
_STEPS_PER_MESSAGE = 10_000  # α jumps at whole messages, so those are among the steps


class OutOfReach(ValueError):
    """A target that cannot be met.

    Parameters
    ----------
    message
        What was asked for, and what would help.
    best
        The best value that can be had of the quantity that the target is for. It is
        kept as the attribute ``best``.

    Examples
    --------
    >>> try:
    ...     min_power_db(System(), outage_target=0.005)
    ... except OutOfReach as error:
    ...     print(f"{error.best:.4f}")
    0.0101
    """

    def __init__(self, message: str, best: float = math.nan) -> None:
        super().__init__(message)
        self.best = best


def _critical(system: System, power: float) -> float:
    """Equation (3.1)."""
    rate = system.earnings.mean(power)
    return rate / (rate + system.message_length)


def is_overloaded(system: System, power_db: float) -> bool:
    """Whether p is at least p_crit, but for rounding, so that ruin is certain."""
    critical = critical_probability(system, power_db)
    p = system.message_probability
    return p > 0 and critical <= p * (1 + 1e-12)


def usage_walk(system: System, power_db: float) -> ruin.Walk:
    """The key usage at constant power, L or minus the earnings, as a random walk.

    Parameters
    ----------
    system
        The link. Its slots and its messages must be independent.
    power_db
        The constant power in dB.

    Returns
    -------
    Walk
        The steps Z of (2.1) in bits per symbol, for the solvers of
        :mod:`keybudget.ruin`.

    Examples
    --------
    >>> round(ruin.lundberg_exponent(usage_walk(System(), power_db=10)), 6)
    0.044695
    """
    require_independent(system, "usage_walk")
    step = as_law(system.earnings.law(Constant(power_db).power)).negated()
    return ruin.Walk(step, system.message_length, system.message_probability)


def critical_probability(system: System, power_db: float) -> float:
    """p_crit, the message probability at which the budget has no drift (Lemma 1).

    Parameters
    ----------
    system
        The link. Its own message probability plays no part.
    power_db
        The constant power in dB.

    Returns
    -------
    float
        E[R] / (E[R] + L), equation (3.1). From this load on, ruin is certain.

    Examples
    --------
    >>> round(critical_probability(System(), power_db=10), 3)
    0.398
    """
    check_system(system)
    return _critical(system, Constant(power_db).power)


def balance_power_db(system: System) -> float:
    """The constant power in dB at which the budget has no drift ("Const. Budget").

    Parameters
    ----------
    system
        The link, its traffic and its alerts.

    Returns
    -------
    float
        The power in dB that solves (9.1). Without messages it is no power at all, minus
        infinity in dB.

    Raises
    ------
    OutOfReach
        If the maximum power earns less key than the messages use.

    Examples
    --------
    >>> round(balance_power_db(System()), 2)
    3.12
    """
    check_system(system)
    p, most = system.message_probability, system.max_power_db
    if p == 0:
        return -math.inf
    if (best := critical_probability(system, most)) < p:
        raise OutOfReach(
            f"no power balances message_probability = {p:g}: the most that "
            f"max_power_db = {most:g} can balance is {best:.6g}",
            best,
        )

    def excess(power_db: float) -> float:
        return _critical(system, 10 ** (power_db / 10)) - p

    least_db = -3000  # the least power that a float holds
    return optimize.brentq(excess, least_db, most, xtol=1e-13, maxiter=500)


@one_warning()
def ultimate_ruin(system: System, power_db: float) -> float:
    """ψ(∞), which is also the limit of the outage probability (Theorem 2).

    The relative error is below 1e-4, rising to 1e-3 for values near 1e-12. With a
    :class:`GaussMarkov` channel it is below 2 % for values down to 1e-9, and
    fading too slow to be solved in some seconds is refused. With bursty or periodic
    traffic, a value below 1e-15 can be given as 0.

    Parameters
    ----------
    system
        The link, its traffic and its alerts.
    power_db
        The constant power in dB.

    Returns
    -------
    float
        The probability that the key budget ever runs out.

    Examples
    --------
    >>> round(ultimate_ruin(System(), power_db=10), 4)
    0.0398
    """
    if is_overloaded(system, power_db):
        return 1.0
    if system.message_probability == 0:
        return 0.0
    if not system.channel.is_independent:
        return correlated.ultimate_ruin(system, power_db)
    if not system.arrivals.is_independent:
        return renewal.ultimate_ruin(system, power_db)
    return ruin.ultimate(usage_walk(system, power_db), system.initial_budget)


def outage_bounds(system: System, power_db: float, horizon: int) -> tuple[Array, Array]:
    """Theorem 1's lower and upper bound on α(t), for t = 0 ... horizon.

    Parameters
    ----------
    system
        The link. Its slots and its messages must be independent.
    power_db
        The constant power in dB.
    horizon
        The last slot, at most 1,000,000.

    Returns
    -------
    lower, upper
        Two arrays over t: max(η, ψ) and min(η + ψ, 1), equation (5.3).

    Examples
    --------
    >>> lower, upper = outage_bounds(System(), power_db=10, horizon=200)
    >>> print(f"{lower[200]:.4f} to {upper[200]:.4f}")
    0.0327 to 0.0604
    """
    require_independent(system, "outage_bounds")
    policy, horizon = Constant(power_db), check_horizon(horizon)
    sizing = Sizing(system, policy)
    rates = ConstantRates(sizing, policy.power)

    def solve(n: int, horizon: int) -> Array:
        levels = sizing.levels(horizon)
        free = NormalOperation(rates, levels, n, horizon)  # it goes on below zero
        real = NormalOperation(rates, levels.above_zero(), n, horizon)
        eta = free.means(short=free.chain.level < system.min_level)["short"]
        return np.array([eta, real.means()["ruin"]])

    # A slot on a small grid costs mostly overhead, so two finer grids beat three.
    n, allowed = 2 * sizing.first_n, sizing.tolerance
    curves, _ = refine(solve, n, horizon, lambda _: allowed, "outage_bounds")
    eta, psi = curves.clip(0, 1)
    return np.maximum(eta, psi), np.minimum(eta + psi, 1)  # equation (5.3)


@one_warning()
def min_power_db(
    system: System,
    outage_target: float,
    horizon: int | None = None,
    cycle: Cycle | None = None,
) -> float:
    """The least constant power in dB whose outage probability meets a target.

    A mission can need more power than the limit does, because α(t) can overshoot its
    limit.

    Parameters
    ----------
    system
        The link, its traffic and its alerts.
    outage_target
        The most that the outage probability α may be, between 0 and 1.
    horizon
        The last slot of the mission. The target holds in *every* slot up to it, whereas
        :func:`best_ramp` and :func:`optimal_policy` hold theirs in the last slot. With
        ``None`` it holds in the limit, (6.2).
    cycle
        Alerts and what follows them, which needs a horizon. The power is then that of
        the normal phase, and of restoration too unless the cycle names a policy for
        that.

    Returns
    -------
    float
        The power in dB. If any power will do, it is -100 dB, the lowest that the
        library takes.

    Raises
    ------
    OutOfReach
        If the maximum power misses the target.

    Examples
    --------
    >>> round(min_power_db(System(), 0.05), 2)
    9.16
    >>> round(min_power_db(System(), 0.05, horizon=250), 2)
    10.17
    """
    check_system(system)
    target = _checks.probability("outage_target", outage_target, "()")
    outage, estimate = outage_and_estimate(system, horizon, cycle)
    most_db = system.max_power_db

    def power_db(step: int) -> float:
        return min(step / _STEPS_PER_DB, most_db)

    steps = range(int(-MAX_DB * _STEPS_PER_DB), math.ceil(most_db * _STEPS_PER_DB) + 1)
    found = least(
        lambda step: outage(system, power_db(step)),
        lambda step: estimate(system, power_db(step)),
        target,
        steps,
        start=steps[-1],
        stride=10 * _STEPS_PER_DB,
    )
    if found is None:
        best = outage(system, most_db)
        in_outage = horizon is not None and system.initial_level < system.min_level
        raise OutOfReach(
            f"outage_target = {target:g} is out of reach: the best is {best:.6g}, at "
            f"max_power_db = {most_db:g}"
            + (
                ", since initial_budget is below the minimum budget"
                if in_outage
                else ""
            ),
            best,
        )
    return power_db(found)


@one_warning()
def min_initial_budget(
    system: System,
    power_db: float,
    outage_target: float,
    horizon: int | None = None,
    cycle: Cycle | None = None,
) -> float:
    """The required initial budget: the least one whose outage meets a target.

    Parameters
    ----------
    system
        The link. Its own initial budget plays no part.
    power_db
        The constant power in dB.
    outage_target
        The most that the outage probability α may be, between 0 and 1.
    horizon
        The last slot of the mission. The target holds in *every* slot up to it, so the
        answer is at least the minimum budget. With ``None`` it holds in the limit.
    cycle
        Alerts and what follows them, which needs a horizon. The answer is then at most
        the cycle's ``capacity``, and is also the budget that is restored unless the
        cycle names another.

    Returns
    -------
    float
        The budget in bits per symbol, rounded up to a ten-thousandth of a message.

    Raises
    ------
    OutOfReach
        If no budget meets the target, as in the limit when ruin is certain.

    Examples
    --------
    >>> round(min_initial_budget(System(), power_db=10, outage_target=0.01), 1)
    100.9
    >>> round(min_initial_budget(System(), 10, 0.05, horizon=250), 1)
    70.4
    """
    check_system(system)
    policy = Constant(power_db)
    check_policy(system, policy)
    target = _checks.probability("outage_target", outage_target, "()")
    most = MAX_BUDGET
    if isinstance(cycle, Cycle) and cycle.capacity is not None:
        most = cycle.capacity
        system = replace(system, initial_budget=most)  # its own need not fit the store
    outage, estimate = outage_and_estimate(system, horizon, cycle)
    if horizon is None and is_overloaded(system, power_db):
        raise OutOfReach(
            f"outage_target = {target:g} is out of reach: ruin is certain with any "
            f"budget, since message_probability = {system.message_probability:g} is "
            f"not below {critical_probability(system, power_db):.6g}, the critical one "
            f"at power_db = {power_db:g}; raise the power, or give a horizon",
            best=1.0,
        )

    def starting_at(step: int) -> System:
        budget = step / _STEPS_PER_MESSAGE * system.message_length
        return replace(system, initial_budget=min(budget, most))

    floor = 0 if horizon is None else system.min_level
    reserve = _likely_reserve(system, policy, target, horizon)
    largest = min(math.ceil(most / system.message_length * _STEPS_PER_MESSAGE), 2**53)
    found = least(
        lambda step: outage(starting_at(step), power_db),
        lambda step: estimate(starting_at(step), power_db),
        target,
        range(min(max(floor * _STEPS_PER_MESSAGE, 1), largest), largest + 1),
        start=math.ceil((floor + reserve) * _STEPS_PER_MESSAGE),
        stride=_STEPS_PER_MESSAGE,
    )
    if found is None:
        best = outage(replace(system, initial_budget=most), power_db)
        raise OutOfReach(
            f"outage_target = {target:g} is out of reach: the best is {best:.6g}, with "
            f"the largest initial_budget, {most:g} bit"
            + ("" if most == MAX_BUDGET else ", which is the cycle's capacity"),
            best,
        )
    return starting_at(found).initial_budget


def _likely_reserve(
    system: System, policy: Constant, target: float, horizon: int | None
) -> float:
    """A guess at the messages that are needed above the least budget that could do."""
    system = replace(system, channel=system.channel.without_correlation(), traffic=None)
    length = system.message_length
    if horizon is None:  # Lundberg's bound, which overshoots by less than a message
        gamma = ruin.lundberg_exponent(usage_walk(system, policy.power_db))
        return -math.log(target) / max(gamma * length, 1e-15)
    # The worst slot's quantile of a normal law with the walk's mean and variance.
    step, t = Sizing(system, policy).best_steps.single, np.arange(horizon + 1)
    falls = -special.ndtri(target) * step.deviation * np.sqrt(t) - step.mean * t
    return falls.max() / length


def outage_and_estimate(
    system: System, horizon: int | None, cycle: Cycle | None = None
) -> tuple[OutageAt, OutageAt]:
    """The outage probability that must meet a target, and a cheap estimate of it."""
    if cycle is not None:
        check_solvable_cycle(system, cycle, "a design")
        if horizon is None:
            raise ValueError(
                "a cycle needs a horizon: in the long run a finite key store is sure "
                "to run dry, and critical_alert_probability says what alerts do"
            )
    if horizon is None:  # equation (6.2)
        independent = system.channel.is_independent
        return ultimate_ruin, ultimate_ruin if independent else _estimated_limit
    slots = check_horizon(horizon)

    def peak(system: System, power_db: float) -> float:  # equation (6.4)
        if system.initial_level < system.min_level:
            return 1.0
        result = analyze(system, Constant(power_db), slots, cycle=cycle)
        return float(result.outage.max())

    return peak, partial(estimated_peak, horizon=slots, cycle=cycle)


def _estimated_limit(system: System, power_db: float) -> float:
    if is_overloaded(system, power_db):
        return ultimate_ruin(system, power_db)
    return correlated.estimated_ruin(system, power_db)
