"""A link with its target, and how it fares at a constant power."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ... import _checks
from ..._checks import MAX_DB, Array
from ...exact.analysis import analyze
from ...exact.correlated.ultimate import ROUGH_BINS, exponent
from ...exact.design import outage_and_estimate
from ...logs import traces
from ...model.earnings import Yield
from ...model.measured import Measured
from ...model.policies import Constant, Policy
from ...model.rayleigh import Rayleigh
from ...model.system import System, check_system
from ...ruin.grid import TooLarge
from ...ruin.laws import as_law
from ...ruin.refinement import warn
from .sources import LARGEST_DB, UNHEARD_DB

T = TypeVar("T")

# With these two beside the powers in dB, the larger need is always the maximum.
NO_POWER, OUT_OF_REACH = -math.inf, math.inf

SECURITY = 1e-10  # chapter 16's risk for one block, and the most that we grant a pool
MOST_FOLLOWED = 10_000  # slots; a longer mission is judged by the long run
_MOST_CODED = 2000  # the same with a real code, which needs far finer grids
LONGEST = 10**12  # slots: thirty years of milliseconds
_SAMPLED_SLOTS, _SAMPLED_RUNS = 25_000, 2000  # of a long mission: seconds of work
_LEAST_TARGET = 1e-4  # ten times the error of analyze
_FEWEST_SETTLING = 100  # slots; bursts and slow fading blur a quicker start
_QUICK_SETTLING = 1000  # slots, which analyze follows in under a second
_SETTLED = 10  # times the settling slots, after which next to no ruin is still to come
_LONG_PERIOD = 10  # slots; the work under slow fading grows with the period
_CRUMB = 1e-6  # messages: a budget that is next to none, since a System needs some
EXPONENTS = np.geomspace(1e-9, 30, 200)  # per message, for Chernoff's bound
_BISECTIONS = 60  # which leave nothing that even the longest horizon would show
_REMEMBERED = 512  # cases of each kind: more than one report needs


@dataclass(frozen=True)
class Plan:
    """What the designer proposes and asks for.

    Parameters
    ----------
    system
        The link, its traffic and its alerts, in bits a symbol.
    power_db
        The constant power that the designer has in mind.
    outage_target, horizon
        α(t) must be at most the target in every slot up to the horizon.
    runs, seed
        For each simulation or replay.
    symbols
        The symbols in a slot. With them, every amount of *key* is in real bits.
    reserve
        The bits of the initial key that start the entropy pool, beside the budget.
    slot_seconds, unit
        The length of a slot if it is known, and the unit of the powers.
    is_trial
        Whether it is only one of many that a search tries.
    security, pool_risk
        The security parameter of a block, and the chance that the pool is exhausted.
    bandwidth_hz, bob_loss_db
        The symbols a second, and the path loss behind Bob's gain, if they were given.
    """

    system: System
    power_db: float = 10
    outage_target: float = 0.05
    horizon: int = 1000
    runs: int = 20_000
    seed: int = 1
    symbols: int | None = None
    reserve: int = 0
    slot_seconds: float | None = None
    unit: str = "dB"
    is_trial: bool = False
    security: float = SECURITY
    pool_risk: float = SECURITY
    bandwidth_hz: float | None = None
    bob_loss_db: float | None = None
    _key: float | None = None  # as it was set, which may be less than the reserve

    def __post_init__(self) -> None:
        check_system(self.system)
        _checks.decibels("power_db", self.power_db)
        _checks.probability("outage_target", self.outage_target, "()")
        _checks.number("outage_target", self.outage_target, _LEAST_TARGET, 1, "[)")
        if self.slot_seconds is not None:
            _checks.number("slot_seconds", self.slot_seconds, 1e-9, 1e9)
        for name, low, high in (
            ("horizon", 1, LONGEST),
            ("runs", 100, 1_000_000),
            ("seed", 0, 2**127),
        ):
            whole = _checks.count(name, getattr(self, name), low, high)
            object.__setattr__(self, name, whole)

    @property
    def planned_db(self) -> float:
        """The planned power, or the maximum if that is less."""
        return min(self.power_db, self.system.max_power_db)

    @property
    def correlated(self) -> bool:
        """Whether the channel's own law links one slot to the next. No log's does."""
        return not self.system.channel.is_independent

    @property
    def has_log(self) -> bool:
        """Whether the channel is a log, and so can be replayed."""
        return isinstance(self.system.channel, Measured)

    @property
    def has_pool(self) -> bool:
        """Whether Eve's gain is never known, so that key takes an entropy pool."""
        return self.system.key_yield.tilt is not None

    @property
    def is_long(self) -> bool:
        """Whether the mission has too many slots to follow one by one."""
        return self.horizon > (_MOST_CODED if self.symbols else MOST_FOLLOWED)

    @property
    def sampling(self) -> tuple[int, int]:
        """The slots and the runs of a simulation or a replay."""
        if self.is_long:
            return min(self.horizon, _SAMPLED_SLOTS), min(self.runs, _SAMPLED_RUNS)
        return self.horizon, self.runs

    def bits(self, per_symbol: float) -> float:
        """An amount of the system's key, in the designer's bits."""
        return per_symbol * (self.symbols or 1)

    @property
    def key(self) -> float:
        """The initial key: the initial budget and the pool's reserve."""
        return self._key or self.bits(self.system.initial_budget) + self.reserve

    @property
    def starts_in_outage(self) -> bool:
        """Whether α(0) = 1, which no power can mend."""
        system = self.system
        return self.key <= self.reserve or system.initial_level < system.min_level

    def changed(self, **values: Any) -> "Plan":
        """The plan with other values in its system."""
        return replace(self, system=replace(self.system, **values))

    def with_key(self, key: float) -> "Plan":
        """The plan with another initial key."""
        budget = (key - self.reserve) / self.bits(1)
        crumb = _CRUMB * self.system.message_length
        return replace(self.changed(initial_budget=max(budget, crumb)), _key=key)

    def with_stronger_bob(self, shift_db: float) -> "Plan":
        """The plan with Bob's gain raised by so many dB, and Eve's as it is."""
        channel = self.system.channel
        if isinstance(channel, Measured):
            shifted = channel.bob_db + shift_db * (channel.bob_db > UNHEARD_DB)
            bob_db = shifted.clip(UNHEARD_DB, LARGEST_DB)
            return self.changed(channel=Measured(bob_db, channel.eve_db))
        assert isinstance(channel, Rayleigh)
        mean_db = min(channel.bob_db + shift_db, MAX_DB)
        return self.changed(channel=replace(channel, bob_db=mean_db))

    def without_generation(self) -> "Plan":
        """The plan for a link that earns nothing, and so needs no entropy pool."""
        deaf = self.changed(channel=Rayleigh(-MAX_DB), key_yield=Yield(overhead=1))
        return replace(deaf, reserve=0).with_key(self.key)

    def at(self, power_db: float) -> tuple[System, Constant]:
        """What to evaluate for a constant power, which may be ``NO_POWER``."""
        if power_db == NO_POWER:
            return self.without_generation().system, Constant(-MAX_DB)
        return self.system, Constant(power_db)


class Outcome(NamedTuple):
    """α(t) over the mission, and the survivors' mean power."""

    outage: Array
    mean_power_db: float


class Peak(NamedTuple):
    """The largest α(t) of a mission, and a slot that a simulation can check."""

    outage: float
    slot: int
    is_bound: bool = False  # then the true value may be less
    is_lower_bound: bool = False  # then it may be more


@lru_cache(_REMEMBERED)
def analysed(system: System, policy: Policy, horizon: int) -> Outcome:
    """The outcome without sampling."""
    result = analyze(system, policy, horizon)
    return Outcome(result.outage, result.mean_power_db)


@lru_cache(_REMEMBERED)
def replayed(plan: Plan, policy: Policy) -> Array:
    """α(t) with the rows of the plan's log in their order."""
    return traces.replay(plan.system, policy, *plan.sampling, plan.seed)


def highest(outage: Array) -> Peak:
    """The peak of a curve; of equal ones, the last."""
    return Peak(float(outage.max()), outage.size - 1 - int(outage[::-1].argmax()))


@lru_cache(_REMEMBERED)
def peak(plan: Plan, power_db: float, rough: bool = False) -> Peak:
    """The largest α(t) at a constant power; if ``rough``, by the coarsest grids."""
    if power_db == NO_POWER:
        plan = plan.without_generation()
    if plan.starts_in_outage:
        return Peak(1.0, 0)
    if plan.is_long:
        return _long_peak(plan, power_db, rough)
    return _followed_peak(*plan.at(power_db), plan.horizon, rough)


def _followed_peak(system: System, policy: Constant, slots: int, rough: bool) -> Peak:
    if rough:
        _, estimate = outage_and_estimate(system, slots)
        return Peak(estimate(system, policy.power_db), slots)
    return highest(analysed(system, policy, slots).outage)


def _long_peak(plan: Plan, power_db: float, rough: bool) -> Peak:
    """The largest α(t) of a long mission at a power in dB, or a bound on it.

    α(t) tends to ultimate ruin (Theorem 2), but may overshoot it while it settles. We
    follow those slots if they are few. Otherwise the limit can show that the target is
    missed, and the chance of ever falling below the minimum budget that it is met.
    """
    system, target, last = plan.system, plan.outage_target, plan.sampling[0]
    surplus = system.initial_level - system.min_level
    log_chance = np.min(chernoff(plan, power_db) - EXPONENTS * surplus, initial=0)
    falls_in_time = Peak(math.exp(log_chance), last, is_bound=True)
    if power_db == NO_POWER:
        return falls_in_time

    settling = _settling_slots(system, power_db)
    limit = _ruin(system, power_db, rough) if settling <= plan.horizon else 0.0

    def bound() -> Peak:
        if limit == 1 or (limit > target and plan.horizon >= _SETTLED * settling):
            return min(falls_in_time, Peak(limit, last, is_lower_bound=limit < 1))
        budget = (surplus + _CRUMB) * system.message_length
        ever_falls = _ruin(replace(system, initial_budget=budget), power_db, rough)
        return min(falls_in_time, Peak(ever_falls, last, is_bound=True))

    def followed() -> Peak:
        slots = min(math.ceil(settling), plan.horizon)
        return max(_followed_peak(*plan.at(power_db), slots, rough), Peak(limit, last))

    quick = settling <= _QUICK_SETTLING
    if limit > target:  # a search need not know by how much, and no peak exceeds 1
        worth_following = quick and not plan.is_trial and limit < 1
    else:  # following many slots is slow, and worth it only to avoid a false "cannot"
        decisive = power_db == system.max_power_db and not plan.is_trial
        worth_following = quick or (
            decisive and settling <= MOST_FOLLOWED and bound().outage > target
        )
    return (unless_too_large(followed) if worth_following else None) or bound()


def _ruin(system: System, power_db: float, rough: bool) -> float:
    """Ultimate ruin at a power in dB; if ``rough``, by the coarsest grids.

    Under slow fading it is C · exp(-γ · initial budget). With a long period the solver
    takes seconds for the factor C, or refuses, so we take C as 1 and warn.
    """
    if system.channel.is_independent or system.arrivals.period < _LONG_PERIOD:
        exact, estimate = outage_and_estimate(system, None)
        return (estimate if rough else exact)(system, power_db)
    warn("with slow fading and so long a period, ruin is judged by its exponent alone")
    bins = ROUGH_BINS if rough else 2 * ROUGH_BINS
    gamma = exponent(system, bins, Constant(power_db).power)
    return math.exp(-gamma * system.initial_budget)


def _settling_slots(system: System, power_db: float) -> float:
    """The slots after which α(t) has passed any peak.

    The runs that make an early peak lose key at about the pace of the drift, or of the
    messages if that is slower. We allow twice the time for them to lose all of it.
    """
    p = system.message_probability
    income = system.earnings.mean(Constant(power_db).power) / system.message_length
    pace = min(abs((1 - p) * income - p), p)  # in messages a slot
    slots = 2 * (system.initial_level + 1) / pace if pace else math.inf
    return max(slots, _FEWEST_SETTLING)


def chernoff(plan: Plan, power_db: float) -> Array:
    """For each of ``EXPONENTS`` s, a c with Pr(the budget falls by u) ≤ exp(c - s·u).

    The fall is in messages, at any time in the mission. If exp(s·usage - λ·slots) has
    a mean of at most 1 from one message to the next, it is a supermartingale, and
    Doob's inequality gives c = λ·horizon plus a term for the way to the first message.
    """
    system, log_gap = plan.system, plan.system.arrivals.log_gap
    if system.message_probability == 0:
        return np.full(EXPONENTS.size, -700.0)  # next to nothing, and still a number
    earning = np.ones(EXPONENTS.size)  # E[exp(-s·earnings)]; slow fading counts as none
    if power_db != NO_POWER and not plan.correlated:
        law = as_law(system.earnings.law(Constant(power_db).power))
        usage = law.sketch(*law.support()).scaled(-1 / system.message_length)
        earning = np.exp(usage.cumulant(EXPONENTS)).clip(1e-200, 1)

    def growth(rate: Array, first: bool = False) -> Array:
        return EXPONENTS - rate + log_gap(earning * np.exp(-rate), first)

    low, rate = np.zeros(EXPONENTS.size), EXPONENTS  # λ lies between these
    for _ in range(_BISECTIONS):
        middle = (low + rate) / 2
        enough = growth(middle) <= 0
        low, rate = np.where(enough, low, middle), np.where(enough, middle, rate)
    return growth(rate, first=True) + rate * plan.horizon


def unless_too_large(job: Callable[[], T]) -> T | None:
    """The result of a job that the report can do without, or None if it is refused."""
    try:
        return job()
    except TooLarge:
        return None
