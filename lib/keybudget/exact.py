"""The exact evaluator: it follows the budget's distribution, without sampling."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from . import _checks, _grid
from ._chain import Chain, Earning, budget_range, first_cells
from ._checks import Array
from ._rates import Rates, rates_of
from .policies import Policy, check_policy
from .result import Result
from .system import System, check_system

TOLERANCE = 1e-5


def check_horizon(horizon: int) -> int:
    """Return a ``horizon`` argument as a whole number within the limit."""
    instead = "for the long run at constant power use ultimate_ruin"
    return _checks.count("horizon", horizon, 0, 10**6, instead)


def _follow(earn: Earning, horizon: int) -> Iterator[Array]:
    """The budget's distribution at t = 0 ... horizon."""
    p, mass = earn.chain.system.message_probability, earn.chain.start()
    for _ in range(horizon):
        yield mass
        mass = p * earn.chain.spend(mass) + (1 - p) * earn(mass)
    yield mass


def _means(earn: Earning, horizon: int, *values: Array) -> Array:
    """The mass that has left the chain, then each of the values' means, over t."""
    rows = np.array([earn.chain.last, *values], dtype=float)
    means = np.array([rows @ mass for mass in _follow(earn, horizon)]).T
    # Summing what leaves, not subtracting what stays, keeps small values accurate.
    means[0, 1:] = earn.chain.system.message_probability * np.cumsum(means[0, :-1])
    means[0, 0] = 0
    return means


def _earning(rates: Rates, horizon: int, span: tuple[int, int], n: int) -> Earning:
    return Earning(Chain(rates.system, n, *span), rates, horizon)


def _quantiles(
    rates: Rates, horizon: int, span: tuple[int, int], n: int, shares: Array
) -> Array:
    earn = _earning(rates, horizon, span, n)
    return np.array([earn.chain.quantiles(m, shares) for m in _follow(earn, horizon)]).T


def analyze(system: System, policy: Policy, horizon: int) -> Result:
    """Compute how a system fares under a policy, without sampling.

    The grid is refined until the probabilities are accurate to 1e-5 and the mean power
    to 0.1 %. If the largest grid is not enough, an :class:`AccuracyWarning` says so.

    Parameters
    ----------
    system
        The link, its traffic and its alerts.
    policy
        Any function ``policy(budget, gain) -> power`` of NumPy arrays, in bits and
        linear units. It may jump, and may be silent (power 0), but must not be random.
        It is probed on a mesh that is refined around its jumps; a spike narrower than
        a quarter of a message, or a 64th of the budget, can be missed.
    horizon
        The last slot, at most 1,000,000.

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
    rates = rates_of(system, policy)
    low, high = budget_range(rates, horizon)
    span = max(low, 0), high
    rates.cover(span[0] * system.message_length, high * system.message_length)

    def solve(n: int) -> Array:
        earn = _earning(rates, horizon, span, n)
        level, budget = earn.chain.level, earn.chain.budget
        short, alert = level < system._min_messages, system.alert_outage(budget)
        means = _means(earn, horizon, short, alert, budget, earn.power, level > 0)
        means[1:3] += means[0]
        means[4] /= np.where(means[5] > 1e-250, means[5], np.inf)
        return means

    def tolerance(means: Array) -> Array:
        allowed = np.full(means.shape, TOLERANCE * rates.slack)
        allowed[3] *= 10 * max(means[3].max(), system.message_length)
        allowed[4] = 1e-3 * rates.slack**0.5 * (means[4] + 1e-3 * means[4].max())
        allowed[4, (means[5] < 1e-4) | (allowed[4] <= 0)] = np.inf
        return allowed

    means, n = _grid.refine(solve, first_cells(rates), tolerance, "analyze")
    ruin = np.maximum.accumulate(means[0].clip(0, 1))
    return Result(
        outage=means[1].clip(ruin, 1),
        ruin=ruin,
        mean_alert_outage=means[2].clip(ruin, 1),
        mean_budget=means[3].clip(0),
        mean_power=np.where(means[4:].any(axis=0), means[4].clip(0), np.nan),
        _quantiles=partial(_quantiles, rates, horizon, span, n),
    )


def ruin_and_shortfall(rates: Rates, horizon: int) -> tuple[Array, Array]:
    """ψ(t), and the chance that a walk which ignores ruin is below the minimum."""
    low, high = budget_range(rates, horizon)

    def solve(n: int) -> Array:
        free = _earning(rates, horizon, (low, high), n)
        short = _means(free, horizon, free.chain.level < rates.system._min_messages)[1]
        stopped = _earning(rates, horizon, (max(low, 0), high), n)
        return np.array([_means(stopped, horizon)[0], short])

    curves, _ = _grid.refine(
        solve, first_cells(rates), lambda _: TOLERANCE * rates.slack, "outage_bounds"
    )
    return curves[0].clip(0, 1), curves[1].clip(0, 1)
