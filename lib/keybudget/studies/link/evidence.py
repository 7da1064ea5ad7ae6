"""How much a log's finite size and its memory add to the power and key needed."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from ..._checks import MAX_DB, Array
from ...logs import traces
from ...model.channels import from_db, to_db
from ...model.gauss_markov import GaussMarkov
from ...model.measured import Measured
from ...model.policies import Constant
from ...model.rayleigh import Rayleigh
from ...simulation.monte_carlo import simulate
from .choices import ConstantPower, Judge, by_analysis, least_key, least_power
from .plan import Plan, analysed, replayed, unless_too_large
from .sources import UNHEARD_DB

CONFIDENCE = 0.9
_LOWEST_SHIFT_DB, _HIGHEST_SHIFT_DB = -40, 100  # of Bob's readings
_SLOW_FADING = 0.9  # with a higher autocorrelation, analyze needs very many states
_LONG_MESSAGE = 10  # slots of key generation; a longer one needs a fine grid
_TRIAL_RUNS = 2000  # of a replay that only guides a search


class MeanRate(NamedTuple):
    """The mean key rate of a log, to within a margin, and its effective sample size."""

    mean: float
    margin: float
    effective_size: float


class Needs(NamedTuple):
    """The least power with the plan's key, and the least key at its power."""

    power_db: float
    key: float


class Cases(NamedTuple):
    """The needs by five readings of one log."""

    independent: Needs
    independent_high: Needs
    independent_low: Needs
    replayed: Needs
    replayed_low: Needs


class FittedModel(NamedTuple):
    """A Gauss–Markov model of a log, and the plan's α(t) under it."""

    channel: GaussMarkov
    outage: Array
    simulated: bool


class LogEvidence(NamedTuple):
    """What a log says about its own reliability."""

    rates: Array  # what each row earns at ``weighed_db``, unless it aborts
    rate: MeanRate
    bob_correlation: float  # of a reading in dB with the next
    eve_correlation: float
    low: Plan  # with Bob as weak as the confidence interval allows
    cases: Cases
    independent: Array  # α(t) of the plan, with the rows drawn at random
    replayed: Array  # the same with the rows in their order
    fitted: FittedModel


def by_replay(plan: Plan, power_db: float, rough: bool) -> float:
    """The judge that takes a log's rows in their order."""
    if plan.starts_in_outage:
        return 1.0
    runs = min(plan.runs, _TRIAL_RUNS) if rough else plan.runs
    return replayed(replace(plan, runs=runs), Constant(power_db)).max()


def by_both(plan: Plan, power_db: float, rough: bool) -> float:
    """The worse of analysis and replay."""
    return max(by_analysis(plan, power_db, rough), by_replay(plan, power_db, rough))


def log_evidence(plan: Plan, constant: ConstantPower) -> LogEvidence | None:
    """Repeat the design for a higher and a lower rate, and in the order of the log.

    The result is None if the channel is not a log.
    """
    log = plan.system.channel
    if not isinstance(log, Measured):
        return None
    design_db, policy = weighed_db(plan), Constant(plan.planned_db)
    rates = _earned(plan, design_db)
    rate = mean_rate(rates)
    high = _with_mean_rate(plan, design_db, rate.mean + rate.margin)
    low = with_low_rate(plan)

    independent = Needs(constant.least_db, least_key(plan, plan.planned_db))
    independent_low = _needs(independent, low, by_analysis)
    cases = Cases(
        independent,
        independent_high=_needs(independent, high, by_analysis),
        independent_low=independent_low,
        replayed=_needs(independent, plan, by_replay),
        replayed_low=_needs(independent_low, low, by_replay),
    )
    return LogEvidence(
        rates,
        rate,
        bob_correlation=_with_the_next(log.bob_db[log.bob_db > UNHEARD_DB]),
        eve_correlation=_with_the_next(log.eve_db),
        low=low,
        cases=cases,
        independent=analysed(plan.system, policy, plan.sampling[0]).outage,
        replayed=replayed(plan, policy),
        fitted=_fitted_model(plan, log),
    )


def weighed_db(plan: Plan) -> float:
    """The power in dB at which a log's rate is weighed: the least, or the maximum."""
    least_db = least_power(plan)
    return least_db if math.isfinite(least_db) else plan.system.max_power_db


@lru_cache
def with_low_rate(plan: Plan, rough: bool = False) -> Plan:
    """The plan with Bob as weak as the confidence interval of its log's rate allows.

    If ``rough``, the rate is weighed at the maximum power, which takes no search.
    """
    power_db = plan.system.max_power_db if rough else weighed_db(plan)
    rate = mean_rate(_earned(plan, power_db))
    return _with_mean_rate(plan, power_db, rate.mean - rate.margin)


def mean_rate(rates: Array) -> MeanRate:
    """Student's interval, with the effective sample size in place of the count."""
    size = traces.effective_size(rates)
    freedom = max(size - 1, 1)
    quantile = stats.t.ppf((1 + CONFIDENCE) / 2, freedom)
    return MeanRate(rates.mean(), quantile * rates.std() / math.sqrt(freedom), size)


def fit(log: Measured, power_db: float) -> GaussMarkov:
    """Match Eve's mean gain, the mean key rate at this power, and the memory.

    The key rate sets the budget's drift, and Bob's mean gain can be a poor guide to it
    if the fading is not Rayleigh's. The autocorrelation is the mean of the two links'.
    """
    gains = from_db([log.bob_db, log.eve_db])
    eve_db = float(to_db(gains[1].mean()).clip(-MAX_DB, MAX_DB))
    lag_one = np.mean([_with_the_next(series) for series in gains])

    def rate(bob_db: float) -> float:
        return float(Rayleigh(bob_db, eve_db).mean_rate(power_db))

    aim = np.clip(log.mean_rate(power_db), rate(-MAX_DB), rate(MAX_DB))
    bob_db = optimize.brentq(lambda bob_db: rate(bob_db) - aim, -MAX_DB, MAX_DB)
    return GaussMarkov(bob_db, eve_db, max(float(lag_one), 0))


def _fitted_model(plan: Plan, log: Measured) -> FittedModel:
    """Put the model in place of the log. It is simulated where analysis is slow."""
    channel, (slots, runs) = fit(log, plan.planned_db), plan.sampling
    system, policy = replace(plan.system, channel=channel), Constant(plan.planned_db)
    earned = plan.system.earnings.mean(system.max_power)
    slow = plan.is_long or plan.symbols or channel.autocorrelation > _SLOW_FADING
    if not slow and system.message_length <= _LONG_MESSAGE * earned:
        outcome = unless_too_large(lambda: analysed(system, policy, slots))
        if outcome is not None:
            return FittedModel(channel, outcome.outage, simulated=False)
    result = simulate(system, policy, slots, runs, plan.seed, progress=False)
    return FittedModel(channel, result.outage, simulated=True)


def _with_the_next(series: Array) -> float:
    return traces.autocorrelation(series)[1] if series.size > 1 else 0.0


def _needs(guess: Needs, plan: Plan, judge: Judge) -> Needs:
    return Needs(
        least_power(plan, judge, guess.power_db),
        least_key(plan, plan.planned_db, judge, guess.key),
    )


def _earned(plan: Plan, power_db: float) -> Array:
    log = plan.system.channel
    assert isinstance(log, Measured)
    bob, eve = from_db([log.bob_db, log.eve_db])
    return plan.system.earnings.bits(bob, eve, from_db(power_db))


def _with_mean_rate(plan: Plan, power_db: float, rate: float) -> Plan:
    """The plan with Bob's gain moved until the mean key rate is this one, or nearly."""

    def excess(shift_db: float) -> float:
        return _earned(plan.with_stronger_bob(shift_db), power_db).mean() - rate

    if excess(_LOWEST_SHIFT_DB) >= 0:
        return plan.with_stronger_bob(_LOWEST_SHIFT_DB)
    shift_db = optimize.brentq(excess, _LOWEST_SHIFT_DB, _HIGHEST_SHIFT_DB)
    return plan.with_stronger_bob(shift_db)
