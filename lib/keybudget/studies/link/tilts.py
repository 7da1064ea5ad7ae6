"""How an initial key is divided between the budget and an entropy pool (chapter 20).

A small tilt θ earns more in each slot, but needs a larger reserve for the pool. The
total has a flat minimum in θ, so Chernoff's bound is good enough to find it.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..._checks import MAX_DB
from ...agreement import pool_size
from .plan import EXPONENTS, Plan, chernoff, peak

_TILTS = 1e-3, 100  # from a pool of 23,000 bits a symbol to the most that Yield takes
_STEEPER = 1, 1.2, 1.5, 2  # the bound overstates the budget, and so understates θ
_TOLERANCE_DB = 0.3  # over which the best tilt hardly changes


class _Ample(NamedTuple):
    key: float  # in bits; by Chernoff's bound it is enough
    tilt: float


def pooled(plan: Plan, power_db: float) -> Plan:
    """The plan with the tilt that needs the least key at this power in dB.

    That tilt does not depend on the plan's own key. A plan without a pool is returned
    as it is.
    """
    return _tilted(plan, _ample(plan, power_db).tilt) if plan.has_pool else plan


def with_pool(plan: Plan) -> Plan:
    """The plan with the tilt that lets its key do with the least power.

    If that tilt misses the target at the maximum power, the result is ``pooled`` for
    that power. So whatever a search finds with ``pooled`` is accepted here.
    """
    if not plan.has_pool:
        return plan
    most_db = plan.system.max_power_db

    def spare_key(power_db: float) -> float:
        return plan.key - _ample(plan, power_db).key if power_db > -MAX_DB else -1

    def rough_outage(case: Plan) -> float:
        return peak(replace(case, is_trial=True), most_db, rough=True).outage

    if spare_key(most_db) >= 0:
        least_db = optimize.bisect(spare_key, -MAX_DB, most_db, xtol=_TOLERANCE_DB)
        best = pooled(plan, min(least_db + _TOLERANCE_DB, most_db))
    else:
        tilt = _ample(plan, most_db).tilt
        best = min((_tilted(plan, x * tilt) for x in _STEEPER), key=rough_outage)
    meets = peak(best, most_db).outage <= plan.outage_target
    return best if meets else pooled(plan, most_db)


def _tilted(plan: Plan, tilt: float, digits: int = 2) -> Plan:
    """The plan with this tilt, rounded, and its reserve moved out of the budget."""
    tilt = min(float(f"{tilt:.{digits}g}"), _TILTS[1])
    reserve = plan.bits(pool_size(tilt, plan.pool_risk, plan.horizon).reserve)
    coded = plan.changed(key_yield=replace(plan.system.key_yield, tilt=tilt))
    return replace(coded, reserve=math.ceil(reserve)).with_key(plan.key)


def _ample(plan: Plan, power_db: float) -> _Ample:
    """The least key that Chernoff's bound accepts at a power in dB, and its tilt."""
    bare = _tilted(replace(plan, is_trial=False).with_key(1), 1)  # for the cache
    return _least_over_tilts(bare, power_db)


@lru_cache
def _least_over_tilts(plan: Plan, power_db: float) -> _Ample:
    def log_key(log_tilt: float) -> float:
        case = _tilted(plan, math.exp(log_tilt), digits=17)
        falls = (chernoff(case, power_db) - math.log(plan.outage_target)) / EXPONENTS
        messages = plan.system.min_level + max(falls.min(), 0)
        return math.log(plan.bits(messages * plan.system.message_length) + case.reserve)

    bounds = np.log(_TILTS)
    found = optimize.minimize_scalar(log_key, bounds=bounds, options={"xatol": 0.1})
    return _Ample(math.exp(found.fun), math.exp(found.x))
