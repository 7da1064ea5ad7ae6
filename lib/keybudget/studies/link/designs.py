"""Whole designs: the one to recommend, its check, the alternatives and the remedies."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._checks import MAX_DB, Array
from ...control.ramp import Ramp
from ...model.channels import from_db
from ...model.measured import Measured
from ...model.policies import Policy
from ...model.result import wilson
from ...model.system import System
from ...ruin.grid import TooLarge
from ...simulation.monte_carlo import simulate
from .choices import (
    ConstantPower,
    PowerControl,
    by_analysis,
    first_meeting,
    least_key,
    least_power,
    with_affordable_pool,
)
from .evidence import LogEvidence, by_both
from .plan import (
    LONGEST,
    NO_POWER,
    OUT_OF_REACH,
    Peak,
    Plan,
    analysed,
    highest,
    peak,
    replayed,
    unless_too_large,
)
from .stored import Stored

_MOST_RAISE_DB = 40  # of a gain or a power; more would be another link
_MOST_REDUCTION = 1000  # of the traffic, likewise
_MOST_SHORTENING = 10  # of a real message
_SHORTEST_MESSAGE = 1  # bit
_LOOSEST_TARGET = 0.5
_STRIDES = 8  # into which a search first divides the values
_SURE = 0.99999  # the confidence at which a check objects, as it looks at many slots
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class Design(Stored):
    """A power or a ramp together with its initial key, and how the two fare.

    Attributes
    ----------
    name
        Its row in the report's table.
    power_db
        The constant power, or a ramp's mean power. It is -inf if no key is generated.
    key, reserve
        The initial key in bits, and the part of it that starts an entropy pool. The
        pool's tilt is in ``system.key_yield``.
    outage
        The outage probability in the mission's worst slot. With a log it is the worse
        of analysis and replay.
    holds_until
        The last slot up to which the target is known to hold. It is inf if there is no
        end, and -1 if the target is not known to hold throughout the mission.
    fails_next
        Whether the slot after that one is known to miss the target.
    is_bound
        Whether ``outage`` is only an upper bound, as it can be for a long mission.
    system, policy
        The design for :func:`~keybudget.simulate`, in bits a symbol.
    """

    name: str
    power_db: float
    key: float
    reserve: int
    outage: float
    holds_until: float
    fails_next: bool
    is_bound: bool
    system: System = field(repr=False)
    policy: Policy = field(repr=False)

    def joules_a_day(self) -> float:
        """The energy radiated for key, if 0 dB is 1 mW and a key slot is used whole."""
        watts = float(from_db(max(self.power_db, -3 * MAX_DB))) / 1000
        return watts * (1 - self.system.message_probability) * _SECONDS_A_DAY


class Check(NamedTuple):
    """A simulation with fresh random numbers, read in the slot that should be worst."""

    slot: int
    outage: float
    error: float  # half the width of a 95 % interval
    passed: bool  # whether no slot exceeds the target by more than chance allows


class Remedies(NamedTuple):
    """New values by the name of the input, and the searches that were too large.

    The name ``bob_gain`` stands for decibels to add to Bob's gain.
    """

    values: dict[str, float]
    too_large: list[str]
    cheapest: str = ""  # the change to the link by the smallest factor


class Advice(NamedTuple):
    """The design to build, which is the cheapest remedy if there are remedies."""

    design: Design
    check: Check
    alternatives: list[Design]
    remedies: Remedies


def advise(
    plan: Plan, constant: ConstantPower, control: PowerControl, log: LogEvidence | None
) -> Advice:
    """Recommend the least constant power with the plan's key, or else a remedy.

    A ramp is only ever an alternative, since it is tuned to wear out at the horizon.
    """
    power_db = constant.least_db if log is None else log.cautious.power_db
    planned_key = constant.planned.least_budget if log is None else log.cautious.key
    changes, chosen, name = Remedies({}, []), plan, "Recommended"
    if power_db == OUT_OF_REACH:
        changes = _remedies(plan, constant, log)
        chosen = _changed(plan, changes.cheapest, changes.values[changes.cheapest])
        power_db, name = chosen.system.max_power_db, "Cheapest remedy"
        if peak(chosen, NO_POWER).outage <= plan.outage_target:
            power_db = NO_POWER
    design = _constant(name, chosen, power_db)
    least = plan.with_key(planned_key)
    others = [
        _constant("Inputs as they stand", plan, plan.planned_db),
        _constant("Least key at that power", least, plan.planned_db),
    ]
    if log is None:
        least = plan.with_key(constant.maximum.least_budget)
        others.append(
            _constant("Least key at full power", least, constant.maximum.power_db)
        )
    if control.ramp is not None and not changes.values:
        others.insert(0, _ramp(plan, control.ramp))
    if design.holds_until < math.inf and _looks_ahead(plan):
        endless = replace(plan, horizon=LONGEST, is_trial=True)
        lasting_db = unless_too_large(partial(least_power, endless))
        if lasting_db is not None and math.isfinite(lasting_db):
            others.insert(0, _constant("For an endless mission", plan, lasting_db))

    distinct = {(d.system, d.policy): d for d in reversed([design, *others])}
    others = [d for d in others if distinct[d.system, d.policy] is d]
    check = _check(chosen, design, _worst(chosen, power_db))
    return Advice(design, check, others, changes)


def _looks_ahead(plan: Plan) -> bool:
    """Whether it is cheap and sound to follow a design beyond the horizon."""
    return not (plan.correlated or isinstance(plan.system.channel, Measured))


def _worst(plan: Plan, power_db: float) -> Peak:
    system, policy = plan.at(power_db)
    if isinstance(system.channel, Measured):
        return max(peak(plan, power_db), highest(replayed(plan, policy)))
    return peak(plan, power_db)


def _constant(name: str, plan: Plan, power_db: float) -> Design:
    system, policy = plan.at(power_db)
    (outage, _, is_bound), target = _worst(plan, power_db), plan.outage_target
    endless = None
    if outage <= target and _looks_ahead(plan):
        endless = unless_too_large(
            partial(peak, replace(plan, horizon=LONGEST, is_trial=True), power_db)
        )
    if endless is not None and endless.outage <= target:
        holds = math.inf, False
    else:
        holds = _holds(plan, system, policy, outage)
    key = plan.key, 0 if power_db == NO_POWER else plan.reserve
    return Design(name, power_db, *key, outage, *holds, is_bound, system, policy)


def _ramp(plan: Plan, rule: Ramp) -> Design:
    """The ramp was tuned for independent slots, and is judged on the real ones."""
    system = plan.system
    independent = replace(system, channel=system.channel.without_correlation())
    curve, power_db = analysed(independent, rule, plan.horizon)
    outage = curve.max()
    if not _looks_ahead(plan):
        outage = max(outage, _sampled(plan, system, rule).max())
    holds = _holds(plan, system, rule, outage)
    key = plan.key, plan.reserve
    return Design("Ramp", power_db, *key, float(outage), *holds, False, system, rule)


def _holds(
    plan: Plan, system: System, policy: Policy, outage: float
) -> tuple[float, bool]:
    """The slot up to which the target holds, sought over twice the mission."""
    if outage > plan.outage_target:
        return -1, False
    if _looks_ahead(plan) and not plan.is_long:
        further = partial(analysed, system, policy, 2 * plan.horizon)
        if outcome := unless_too_large(further):
            missed = np.flatnonzero(
                outcome.outage[plan.horizon + 1 :] > plan.outage_target
            )
            beyond = int(missed[0]) if missed.size else plan.horizon
            return plan.horizon + beyond, bool(missed.size)
    return plan.horizon, False


def _sampled(plan: Plan, system: System, policy: Policy) -> Array:
    """α(t) by random numbers that no search has seen."""
    fresh = replace(plan, system=system, seed=plan.seed + 1)
    if isinstance(system.channel, Measured):
        return replayed(fresh, policy)
    return simulate(system, policy, *plan.sampling, fresh.seed, progress=False).outage


def _check(plan: Plan, design: Design, worst: Peak) -> Check:
    outage, (_, runs) = _sampled(plan, design.system, design.policy), plan.sampling
    known = not worst.is_bound and worst.slot < outage.size
    slot = worst.slot if known else highest(outage).slot
    low, high = wilson(outage, runs, 0.95)
    surely, _ = wilson(outage, runs, _SURE)
    passed = bool(surely.max() <= plan.outage_target)
    return Check(slot, float(outage[slot]), float(high[slot] - low[slot]) / 2, passed)


def _remedies(plan: Plan, constant: ConstantPower, log: LogEvidence | None) -> Remedies:
    """Single changes, each just enough for the maximum power to meet the target."""
    system, most_db = plan.system, plan.system.max_power_db
    judge, key = by_analysis, constant.maximum.least_budget
    if log is not None:
        plan, judge = log.low, by_both
        key = least_key(plan, most_db, judge, near=key)
    if plan.reserve:  # key for every message can be less than key for a pool
        key = min(key, least_key(plan.without_generation(), NO_POWER, near=key))

    p, message = system.message_probability, plan.bits(system.message_length)
    loads, lengths = _round_numbers_below(p), _round_numbers_below(message)
    if plan.symbols:
        lengths = lengths[lengths >= message / _MOST_SHORTENING]
    if system.arrivals.period > 1:
        loads = 1 / np.unique(np.ceil(1 / loads))
    powers_db = math.floor(most_db) + np.arange(1, _MOST_RAISE_DB + 1)
    candidates: dict[str, tuple[Array, Callable[[float], float]]] = {  # and the factor
        "message_probability": (loads, lambda x: p / x),
        "message_length": (
            lengths[lengths >= _SHORTEST_MESSAGE],
            lambda x: message / x,
        ),
        "bob_gain": (
            np.arange(1, 10 * _MOST_RAISE_DB + 1) / 10,
            lambda x: 10 ** (x / 10),
        ),
        "max_power_db": (
            powers_db[powers_db <= MAX_DB],
            lambda x: 10 ** ((x - most_db) / 10),
        ),
    }
    found = Remedies({"initial_budget": key}, [])
    factors = {"initial_budget": key / plan.key}
    for name, (values, factor) in candidates.items():

        def case(
            k: int, name: str = name, values: Array = values
        ) -> tuple[Plan, float]:
            changed = _changed(plan, name, float(values[k]))
            return changed, changed.system.max_power_db

        stride = max(values.size // _STRIDES, 1)
        try:
            k = first_meeting(case, range(values.size), judge, 0, stride)
        except TooLarge:
            found.too_large.append(name)
            continue
        if k is not None:
            found.values[name], factors[name] = float(values[k]), factor(values[k])
    targets = _round_numbers_below(_LOOSEST_TARGET, reduction=1e4)
    if (
        not plan.is_long
        and (looser := targets[targets >= judge(plan, most_db, False)]).size
    ):
        found.values["outage_target"] = float(looser.min())
    return found._replace(cheapest=min(factors, key=factors.__getitem__))


def _changed(plan: Plan, name: str, value: float) -> Plan:
    """The plan after a remedy."""
    if name == "initial_budget":
        return plan.with_key(value)
    if plan.reserve:  # its tilt was chosen for more key than there is
        plan = with_affordable_pool(plan)
    if name == "bob_gain":
        return plan.with_stronger_bob(value)
    per_symbol = value / plan.bits(1) if name == "message_length" else value
    return plan.changed(**{name: per_symbol})


def _round_numbers_below(value: float, reduction: float = _MOST_REDUCTION) -> Array:
    """The numbers of two significant digits from below this value downwards."""
    fine = value / np.geomspace(1, reduction, 2000)  # less than 1 % apart
    rounded = np.unique([float(f"{x:.2g}") for x in fine])
    return rounded[rounded < value][::-1]
