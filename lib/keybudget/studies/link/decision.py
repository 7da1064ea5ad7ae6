"""The one function that decides a design, and the required key that agrees with it."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..._checks import MAX_DB
from .choices import Choice, ConstantPower, by_analysis, least_key, least_power
from .evidence import by_both, by_replay, with_low_rate
from .plan import NO_POWER, Plan, unless_too_large
from .tilts import pooled, with_pool

# The trade-off is drawn at these distances from the lower of the planned and the least
# power. They widen because the curve flattens.
_CURVE_OFFSETS_DB = (-2, 2, -3.5, -5, 6, 12)
_CURVE_GAP_DB = 1  # a point this near to one that is known adds nothing


class Decision(NamedTuple):
    """A plan with its tilt, and its power in dB, ``NO_POWER`` or ``OUT_OF_REACH``."""

    plan: Plan
    power_db: float


@lru_cache
def decide(plan: Plan) -> Decision:
    """Choose the tilt and the least constant power that meet the plan's target.

    A log must meet it at the low end of its rate's confidence interval, with its rows
    drawn at random and also in their order.
    """
    plan = with_pool(plan)
    power_db = least_power(plan)
    if plan.has_log:
        low = with_low_rate(plan)
        power_db = least_power(low, by_analysis, power_db)
        power_db = max(power_db, least_power(low, by_replay, power_db))
    return Decision(plan, power_db)


def as_decided(plan: Plan, power_db: float, rough: bool) -> float:
    """The judge of a remedy: an outage probability at the plan's maximum power in dB.

    If it meets the target and is not ``rough``, then ``decide`` finds a power.
    """
    if plan.has_log:
        return by_both(with_low_rate(plan, rough), power_db, rough)
    return by_analysis(pooled(plan, power_db), power_db, rough)


def required_key(
    plan: Plan, power_db: float, near: float | None = None, rough: bool = False
) -> float:
    """The initial key in bits that a constant power in dB requires.

    ``near`` is a guess. If ``rough``, the grids are coarse and the replays short.
    """
    case, judge = pooled(plan, power_db), by_analysis
    if plan.has_log:
        case, judge = with_low_rate(plan), by_both

    def roughly(trial: Plan, power_db: float, _: bool) -> float:
        return judge(trial, power_db, True)

    keys = [least_key(case, power_db, roughly if rough else judge, near)]
    if plan.has_pool:  # key for every message can be less than key for a pool
        keys.append(least_key(plan.without_generation(), NO_POWER, near=plan.key))
    if power_db >= decide(plan).power_db:
        keys.append(plan.key)
    return min(keys)


def accepted_key(plan: Plan, maximum: Choice | None = None) -> float:
    """The least initial key in bits for which ``decide`` finds a power.

    ``maximum`` holds the required key at the maximum power, if that is known already.
    """
    most_db = plan.system.max_power_db
    key = maximum.least_budget if maximum else required_key(plan, most_db)
    if plan.has_log:  # another key moves the power at which the log is weighed
        return least_key(plan, most_db, as_decided, near=key)
    return key


def constant_power(plan: Plan) -> ConstantPower:
    """Find the required key at the planned, the decided and the maximum power.

    For a log the last two are rough, since a full replay is slow.
    """
    most_db, decided_db = plan.system.max_power_db, decide(plan).power_db
    design_db = decided_db if math.isfinite(decided_db) else most_db
    keys = {plan.planned_db: required_key(plan, plan.planned_db)}
    if design_db not in keys:
        near = plan.key if math.isfinite(decided_db) else keys[plan.planned_db]
        keys[design_db] = required_key(plan, design_db, near, plan.has_log)
    if most_db not in keys:
        keys[most_db] = required_key(plan, most_db, min(keys.values()), plan.has_log)
    choices = (Choice(x, keys[x]) for x in (plan.planned_db, design_db, most_db))
    return ConstantPower(least_power(plan), *choices)


def trade_off(plan: Plan, constant: ConstantPower) -> dict[float, float]:
    """The required key in bits at some powers in dB, in ascending order of the power.

    Beside the known choices, these are rough and serve for drawing only. One that
    would let the plan's key do with less than the decided power is left out.
    """
    keys = dict([constant.planned, constant.design, constant.maximum])
    lowest_db, decided_db = min(keys), decide(plan).power_db
    for offset_db in _CURVE_OFFSETS_DB:
        power_db = float(np.clip(round(lowest_db + offset_db, 1), -MAX_DB, max(keys)))
        nearest_db = min(keys, key=lambda known_db: abs(known_db - power_db))
        if abs(nearest_db - power_db) >= _CURVE_GAP_DB:
            search = partial(required_key, plan, power_db, keys[nearest_db], rough=True)
            if (key := unless_too_large(search)) is not None:
                keys[power_db] = key
    points = sorted(keys.items())
    return {x: key for x, key in points if key > plan.key or x >= decided_db}
