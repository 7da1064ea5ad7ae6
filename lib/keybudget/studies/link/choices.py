"""The least power and key that meet a plan's target, and what a policy saves."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..._checks import MAX_DB
from ...control.optimal import optimal_policy
from ...control.ramp import Ramp, best_ramp
from ...exact.design import OutOfReach, min_initial_budget, min_power_db
from ...exact.search import least
from ...model.policies import Constant
from .plan import (
    NO_POWER,
    OUT_OF_REACH,
    Outcome,
    Plan,
    analysed,
    peak,
    unless_too_large,
)

# The outage probability of a plan at a power in dB, or roughly if the last is true.
Judge = Callable[[Plan, float, bool], float]

_STEPS_PER_DB = 10
_FIRST_STRIDE = 10  # steps from a guess: one decibel, or a message or two
_ROUNDING = 1e-9  # of a step
WORTH_SAVING_DB = 0.1  # the step to which powers are rounded
# The verdict stands without the policies, and should not wait minutes for them. Their
# cost grows with the horizon, and with the ratio of a message to a slot's earnings.
_MOST_WORK = 50_000


def by_analysis(plan: Plan, power_db: float, rough: bool) -> float:
    """The usual judge: the worst slot, without sampling."""
    return peak(plan, power_db, rough).outage


def first_meeting(
    case: Callable[[int], tuple[Plan, float]],
    among: range,
    judge: Judge,
    start: int = 0,
    stride: int = _FIRST_STRIDE,
) -> int | None:
    """The first of some cases, each a plan and a power, that meets the target."""
    if not among:
        return None

    def outage(k: int, rough: bool = False) -> float:
        plan, power_db = case(k)
        return judge(replace(plan, is_trial=plan.is_long), power_db, rough)

    target = case(among[0])[0].outage_target
    return least(outage, partial(outage, rough=True), target, among, start, stride)


@lru_cache
def least_power(plan: Plan, judge: Judge = by_analysis, near: float = 0) -> float:
    """The least constant power, in tenths of a dB; ``near`` is a guess."""
    most_db, target = plan.system.max_power_db, plan.outage_target
    if peak(plan, NO_POWER).outage <= target:
        return NO_POWER
    if judge(plan, most_db, False) > target:
        return OUT_OF_REACH

    def power_db(step: int) -> float:
        return min(step / _STEPS_PER_DB, most_db)

    if judge is by_analysis and not plan.is_long:
        exact_db = min_power_db(plan.system, target, plan.horizon)
        step = math.ceil(exact_db * _STEPS_PER_DB - _ROUNDING)
    else:
        steps = range(int(-MAX_DB * _STEPS_PER_DB), math.ceil(most_db * _STEPS_PER_DB))
        start = round(np.clip(near, -MAX_DB, most_db) * _STEPS_PER_DB)
        found = first_meeting(lambda k: (plan, power_db(k)), steps, judge, start)
        step = steps.stop if found is None else found
    own_db = plan.planned_db  # rounding must not ask for more, if that will do
    if power_db(step - 1) < own_db < power_db(step):
        return own_db if judge(plan, own_db, False) <= target else power_db(step)
    return power_db(step)


@lru_cache
def least_key(
    plan: Plan, power_db: float, judge: Judge = by_analysis, near: float | None = None
) -> float:
    """The least initial key, to under half a message; ``near`` is a guess."""
    system, target = plan.system, plan.outage_target
    message = plan.bits(system.message_length)
    size = 10.0 ** math.floor(math.log10(message / 2))  # of a step
    fewest = plan.bits(system.min_budget) + plan.reserve

    def key(step: int) -> float:
        return max(step * size, fewest)

    if judge is by_analysis and not plan.is_long and near is None:
        budget = min_initial_budget(system, power_db, target, plan.horizon)
        step = math.ceil((plan.bits(budget) + plan.reserve) / size - _ROUNDING)
        if 0 < system.level(budget) <= system.min_level:
            return fewest
    else:
        enough = min(fewest + (plan.horizon + 1) * message, plan.bits(1e12))
        steps = range(max(int(fewest // size), 1), int(enough // size))
        start = round((near or fewest + message) / size)
        stride = max(_FIRST_STRIDE, start // 10)
        found = first_meeting(
            lambda k: (plan.with_key(key(k)), power_db), steps, judge, start, stride
        )
        step = steps.stop if found is None else found
    if (step - 1) * size < plan.key < key(step):  # as for the power
        return plan.key if judge(plan, power_db, False) <= target else key(step)
    return key(step)


class Choice(NamedTuple):
    """A constant power, and the initial key in bits that it requires."""

    power_db: float
    least_budget: float


class ConstantPower(NamedTuple):
    """The least power with the plan's key, and the required key at three powers."""

    least_db: float  # with a log's rows at random; it can be NO_POWER or OUT_OF_REACH
    planned: Choice
    design: Choice  # at the decided power, or at the maximum if there is none
    maximum: Choice


class Scheme(NamedTuple):
    """An outcome, with its label and the name of its style in a figure."""

    label: str
    style: str
    outcome: Outcome


class PowerControl(NamedTuple):
    """Policies and constant powers with the same aims, all with independent slots."""

    least_db: float
    schemes: list[Scheme]  # none for a long mission
    ramp: Ramp | None = None  # if it saves anything to speak of


def power_control(plan: Plan) -> PowerControl:
    """Tune a ramp for every slot, and the optimal policy for the last one."""
    plan = plan.changed(channel=plan.system.channel.without_correlation())
    system, horizon, least_db = plan.system, plan.horizon, least_power(plan)
    if plan.is_long:
        return PowerControl(least_db, [])
    constant = analysed(*plan.at(min(least_db, system.max_power_db)), horizon)
    if least_db == NO_POWER:
        silent = Outcome(constant.outage, NO_POWER)
        return PowerControl(least_db, [Scheme("No key generated", "constant", silent)])
    if least_db == OUT_OF_REACH:
        return PowerControl(least_db, [Scheme("Max. power", "max. power", constant)])

    schemes, ramp = [Scheme("Constant, every slot", "constant", constant)], None
    ratio = system.message_length / system.earnings.mean(system.max_power)
    work = horizon * max(ratio, ratio**-2)
    if work > _MOST_WORK or not system.arrivals.is_independent:
        return PowerControl(least_db, schemes)
    if tuned := unless_too_large(partial(_ramp, plan, least_db)):
        schemes.append(Scheme("Ramp, every slot", "ramp", tuned[1]))
        if constant.mean_power_db - tuned[1].mean_power_db >= WORTH_SAVING_DB:
            ramp = tuned[0]
    if plan.symbols is None:  # with a real code, the solver takes several times as long
        schemes += unless_too_large(partial(_for_the_last_slot, plan, least_db)) or []
    return PowerControl(least_db, schemes, ramp)


def _ramp(plan: Plan, least_db: float) -> tuple[Ramp, Outcome]:
    system = plan.system
    try:
        rule = best_ramp(system, plan.outage_target, plan.horizon, every_slot=True)
    except OutOfReach:  # the target lies within the solver's error of the best outage
        rule = Ramp(system.min_budget, least_db, slope=0, floor_db=least_db)
    return rule, analysed(system, rule, plan.horizon)


def _for_the_last_slot(plan: Plan, least_db: float) -> list[Scheme]:
    def last(case: Plan, power_db: float, _: bool) -> float:
        return analysed(*case.at(power_db), plan.horizon).outage[-1]

    system, horizon = plan.system, plan.horizon
    optimal = optimal_policy(system, plan.outage_target, horizon)
    rival = Constant(min(least_power(plan, last, least_db), least_db))
    return [
        Scheme("Constant, last slot", "ink", analysed(system, rival, horizon)),
        Scheme("Optimal, last slot", "optimal", analysed(system, optimal, horizon)),
    ]
