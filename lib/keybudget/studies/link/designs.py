"""Whole designs: the one to recommend, its check, the alternatives and the remedies."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._checks import MAX_DB, Array
from ...agreement import pool_size
from ...agreement.hashing import MAX_BITS
from ...control.ramp import Ramp
from ...model.channels import from_db
from ...model.policies import Policy
from ...model.rayleigh import Rayleigh
from ...model.result import wilson
from ...model.system import System
from ...ruin.grid import TooLarge
from ...simulation.monte_carlo import simulate
from ..radio import air_time
from .choices import Choice, ConstantPower, PowerControl, first_meeting
from .decision import accepted_key, as_decided, decide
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
from .tilts import pooled

LARGEST_POOL = MAX_BITS // 2  # bits: an EntropyPool fills at most half a hash's input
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
        The constant power in dB, or a ramp's mean power; -inf if no key is generated.
    key, reserve
        The initial key in bits, and the part of it that starts an entropy pool. The
        pool's tilt is in ``system.key_yield``.
    outage
        The outage probability in the mission's worst slot. With a log it is the worse
        of analysis and replay.
    holds_until
        The last slot up to which the target is known to hold. It is inf if there is no
        end, and -1 if the target is not known to hold throughout the mission. This is
        about the outage alone: the pool and the secrecy are sized for the mission.
    fails_next
        Whether the slot after that one is known to miss the target.
    is_bound, is_lower_bound
        Whether ``outage`` is only an upper or a lower bound, as in a long mission.
    system, policy
        The design for :func:`~keybudget.simulate`, in bits per symbol.
    pool, security
        With ``symbols``: the capacity of the entropy pool in bits, or 0 if there is
        none, and the security parameter of a block.
    public_bits
        With ``symbols``: the mean number of public bits for each message, from the
        syndromes, tags and matrices of the blocks that are attempted.
    duty_cycle
        With ``bandwidth_hz``: the share of the time that making key is on the air. It
        counts the symbols of every key slot, and the public bits at Bob's ergodic
        capacity at ``power_db``, so it is a lower bound.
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
    is_lower_bound: bool = False
    pool: int = 0
    security: float | None = None
    public_bits: float | None = None
    duty_cycle: float | None = None

    def joules_a_day(self) -> float:
        """The energy radiated for key in a day, if 0 dB is 1 mW.

        It counts the ``duty_cycle``, or without one the whole of every key slot.
        """
        watts = float(from_db(max(self.power_db, -3 * MAX_DB))) / 1000
        share = self.duty_cycle or 1 - self.system.message_probability
        return watts * share * _SECONDS_A_DAY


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
    """The design to build, which is that of the cheapest remedy if there are any."""

    design: Design
    check: Check
    alternatives: list[Design]
    remedies: Remedies
    less_may_do: bool  # whether a little less power was rejected by a mere bound


def advise(plan: Plan, constant: ConstantPower, control: PowerControl) -> Advice:
    """Recommend what ``decide`` chooses for the plan, or else for the cheapest remedy.

    A ramp is only ever an alternative, since it is tuned to wear out at the horizon.
    """
    changes, name, (chosen, power_db) = Remedies({}, []), "Recommended", decide(plan)
    if power_db == OUT_OF_REACH:
        changes, name = _remedies(plan, constant), "Cheapest remedy"
        remedied = _changed(plan, changes.cheapest, changes.values[changes.cheapest])
        chosen, power_db = decide(remedied)
    power_db = min(power_db, chosen.system.max_power_db)
    design = _constant(name, chosen, power_db)

    others = [
        _constant("Inputs as they stand", plan, plan.planned_db),
        _with_required_key("Least key at that power", plan, constant.planned),
    ]
    if not plan.has_log:
        row = _with_required_key("Least key at full power", plan, constant.maximum)
        others.append(row)
    if control.ramp is not None and not changes.values:
        others.insert(0, _ramp(plan, control.ramp))
    if design.holds_until < math.inf and _looks_ahead(plan):
        endless = replace(plan, horizon=LONGEST, is_trial=True)
        lasting = unless_too_large(partial(decide, endless))
        if lasting is not None and math.isfinite(lasting.power_db):
            case = replace(lasting.plan, horizon=plan.horizon, is_trial=False)
            row = _constant("For an endless mission", case, lasting.power_db)
            others.insert(0, row)
    possible = [d for d in others if d.reserve < d.key and d.pool <= LARGEST_POOL]
    distinct = {(d.system, d.policy): d for d in reversed([design, *possible])}
    others = [d for d in possible if distinct[d.system, d.policy] is d]

    check = _check(chosen, design, _worst(chosen, power_db))
    less_may_do = False
    if chosen.is_long and power_db > -MAX_DB:
        trial = replace(chosen, is_trial=True)
        less_may_do = peak(trial, round(power_db - 0.1, 1), False).is_bound
    return Advice(design, check, others, changes, less_may_do)


def _looks_ahead(plan: Plan) -> bool:
    """Whether it is cheap and sound to follow a design beyond the horizon."""
    return not (plan.correlated or plan.has_log)


def _worst(plan: Plan, power_db: float) -> Peak:
    """The peak at a power in dB; for a log, the worse of analysis and replay."""
    if plan.has_log and power_db != NO_POWER:
        return max(peak(plan, power_db), highest(replayed(plan, plan.at(power_db)[1])))
    return peak(plan, power_db)


def _with_required_key(name: str, plan: Plan, choice: Choice) -> Design:
    """The design behind a ``required_key``, which came about in one of three ways."""
    keyed, power_db = plan.with_key(choice.least_budget), choice.power_db
    ways = (pooled(keyed, power_db), power_db), (keyed, power_db), (keyed, NO_POWER)
    meeting = (way for way in ways if peak(*way).outage <= plan.outage_target)
    return _constant(name, *next(meeting, ways[0]))


def _constant(name: str, plan: Plan, power_db: float) -> Design:
    """The design with the plan's key and tilt, and this constant power in dB."""
    worst = _worst(plan, power_db)
    design = _design(name, plan, power_db, *plan.at(power_db), worst)
    if worst.outage <= plan.outage_target and _looks_ahead(plan):
        endless = replace(plan, horizon=LONGEST, is_trial=True)
        lasting = unless_too_large(partial(peak, endless, power_db))
        if lasting is not None and lasting.outage <= plan.outage_target:
            return replace(design, holds_until=math.inf)
    return _followed_further(plan, design)


def _ramp(plan: Plan, rule: Ramp) -> Design:
    """The ramp was tuned for independent slots, and is judged on the real ones."""
    system = plan.system
    independent = replace(system, channel=system.channel.without_correlation())
    curve, power_db = analysed(independent, rule, plan.horizon)
    worst = highest(curve)
    if not _looks_ahead(plan):
        worst = max(worst, highest(_sampled(plan, system, rule)))
    return _followed_further(plan, _design("Ramp", plan, power_db, system, rule, worst))


def _design(
    name: str, plan: Plan, power_db: float, system: System, policy: Policy, worst: Peak
) -> Design:
    """A design with its pool and its air time, judged up to the horizon."""
    tilt, pool = system.key_yield.tilt, 0
    if tilt is not None:
        size = pool_size(tilt, plan.pool_risk, plan.horizon)
        pool = math.ceil(plan.bits(size.capacity))
    public_bits = duty_cycle = None
    if plan.symbols and power_db == NO_POWER:
        public_bits, duty_cycle = 0.0, 0.0 if plan.bandwidth_hz else None
    elif plan.symbols:
        cost = air_time(system, power_db, plan.symbols, pool, plan.security)
        public_bits = cost.per_message
        if plan.bandwidth_hz and plan.slot_seconds:
            duty_cycle = cost.duty_cycle(plan.bandwidth_hz, plan.slot_seconds)
    return Design(
        name,
        power_db,
        key=plan.key,
        reserve=plan.reserve if pool else 0,
        outage=worst.outage,
        holds_until=plan.horizon if worst.outage <= plan.outage_target else -1,
        fails_next=False,
        is_bound=worst.is_bound,
        system=system,
        policy=policy,
        is_lower_bound=worst.is_lower_bound,
        pool=pool,
        security=plan.security if plan.symbols else None,
        public_bits=public_bits,
        duty_cycle=duty_cycle,
    )


def _followed_further(plan: Plan, design: Design) -> Design:
    """The design with the slot up to which it holds, sought over twice the mission."""
    if design.holds_until < 0 or plan.is_long or not _looks_ahead(plan):
        return design
    further = partial(analysed, design.system, design.policy, 2 * plan.horizon)
    if (outcome := unless_too_large(further)) is None:
        return design
    missed = np.flatnonzero(outcome.outage[plan.horizon + 1 :] > plan.outage_target)
    until = plan.horizon + (int(missed[0]) if missed.size else plan.horizon)
    return replace(design, holds_until=until, fails_next=bool(missed.size))


def _sampled(plan: Plan, system: System, policy: Policy) -> Array:
    """α(t) by random numbers that no search has seen."""
    fresh = replace(plan, system=system, seed=plan.seed + 1)
    if fresh.has_log:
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


def _remedies(plan: Plan, constant: ConstantPower) -> Remedies:
    """Single changes, each just enough for ``decide`` to find a power."""
    most_db, key = plan.system.max_power_db, accepted_key(plan, constant.maximum)
    found = Remedies({"initial_budget": key}, [])
    factors = {"initial_budget": key / plan.key}
    for name, (values, sizes) in _candidates(plan).items():

        def case(k: int, name: str = name, at: Array = values) -> tuple[Plan, float]:
            changed = _changed(plan, name, float(at[k]))
            return changed, changed.system.max_power_db

        stride = max(values.size // _STRIDES, 1)
        try:
            k = first_meeting(case, range(values.size), as_decided, 0, stride)
        except TooLarge:
            found.too_large.append(name)
            continue
        if k is not None:
            found.values[name], factors[name] = float(values[k]), sizes[k]
    if not plan.is_long:
        targets = _round_numbers_below(_LOOSEST_TARGET, reduction=1e4)[::-1]
        for target in targets[targets >= as_decided(plan, most_db, False)]:
            looser = replace(plan, outage_target=float(target))
            if as_decided(looser, most_db, False) <= target:
                found.values["outage_target"] = float(target)
                break
    return found._replace(cheapest=min(factors, key=factors.__getitem__))


def _candidates(plan: Plan) -> dict[str, tuple[Array, Array]]:
    """For each input: ever more helpful values, and the factor of each change."""
    system, most_db = plan.system, plan.system.max_power_db
    p, message = system.message_probability, plan.bits(system.message_length)
    loads, lengths = _round_numbers_below(p), _round_numbers_below(message)
    if system.arrivals.period > 1:
        loads = 1 / np.unique(np.ceil(1 / loads))
    shortest = message / _MOST_SHORTENING if plan.symbols else 0
    lengths = lengths[lengths >= max(shortest, _SHORTEST_MESSAGE)]
    room_db = 0.0  # for Bob's gain; in a log no input can raise it
    if isinstance(system.channel, Rayleigh):
        loss_db = math.inf if plan.bob_loss_db is None else plan.bob_loss_db
        room_db = min(MAX_DB - system.channel.bob_db, loss_db, _MOST_RAISE_DB)
    gains_db = np.arange(1, math.floor(10 * room_db) + 1) / 10
    powers_db = math.floor(most_db) + np.arange(1, _MOST_RAISE_DB + 1)
    powers_db = powers_db[powers_db <= MAX_DB]
    return {
        "message_probability": (loads, p / loads),
        "message_length": (lengths, message / lengths),
        "bob_gain": (gains_db, from_db(gains_db)),
        "max_power_db": (powers_db, from_db(powers_db - most_db)),
    }


def _changed(plan: Plan, name: str, value: float) -> Plan:
    """The plan after a remedy."""
    if name == "initial_budget":
        return plan.with_key(value)
    if name == "bob_gain":
        return plan.with_stronger_bob(value)
    per_symbol = value / plan.bits(1) if name == "message_length" else value
    return plan.changed(**{name: per_symbol})


def as_input(plan: Plan, name: str, value: float) -> tuple[str, float]:
    """A remedy as the name of one of the report's inputs, and its new value."""
    if name != "bob_gain":
        return name, value
    if plan.bob_loss_db is not None:
        return "bob_loss_db", round(plan.bob_loss_db - value, 10)
    assert isinstance(plan.system.channel, Rayleigh)
    return "bob_db", round(plan.system.channel.bob_db + value, 10)


def _round_numbers_below(value: float, reduction: float = _MOST_REDUCTION) -> Array:
    """The numbers of two significant digits from below this value downwards."""
    fine = value / np.geomspace(1, reduction, 2000)  # less than 1 % apart
    rounded = np.unique([float(f"{x:.2g}") for x in fine])
    return rounded[rounded < value][::-1]
