"""Questions about the whole cycle: recovery, the critical alert rate, the lifetime.

These are the questions of chapter 11. The time to recover is a first passage to the
normal phase in the chain of ``phases.py``. The critical alert probability is the root
of the drift (11.1). With a finite key store, the mean times T to ruin from all states
solve the linear system

    T(i) = d(i) + Σ_j Q(i, j) · T(j),

where a step from state i takes d(i) slots on average, and leads to j with probability
Q(i, j). Ruin can be so rare that this system is all but singular, so ``_mean_time``
solves it between returns to one state, by a renewal argument [Feller 1971].
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

from .._checks import Array
from ..model.cycle import Cycle, check_cycle
from ..model.memory import warns_of_memory
from ..model.policies import Policy, check_policy
from ..model.system import System, require_independent
from ..ruin.grid import require_room
from ..ruin.refinement import one_warning, refine, warn
from .analysis import check_horizon
from .design import critical_probability, is_overloaded
from .phases import CycleOperation, CycleSetup

__all__ = ["critical_alert_probability", "mean_time_to_ruin", "recovery_time"]

_LIFETIME_TOLERANCE = 1e-3  # relative
_LOG_ENDLESS = 550  # beyond exp(550) slots the chance of ruin underflows

INSTEAD = "lower the capacity, or use analyze over a mission"

_IMPOSSIBLE = 1e-40  # a rarer length of alert stays out of the matrix
_TRUSTED = 1e10  # slots between returns; a linear solve then still has six digits
_UNDERFLOW = 1e-250


@one_warning()
@warns_of_memory
def recovery_time(system: System, cycle: Cycle, horizon: int) -> Array:
    """The distribution function of the time from an alert's end to normal operation.

    An alert of at least one slot strikes the system at its initial budget. Further
    alerts can delay the recovery, and ruin can prevent it, so the curve need not reach
    1.

    Parameters
    ----------
    system
        The link. Its slots and its messages must be independent.
    cycle
        Alerts and what follows them. It must name its ``restoration`` policy.
    horizon
        The most slots to wait, counted from the alert's end.

    Returns
    -------
    ndarray
        For t = 0 ... horizon, the probability of being back in the normal phase within
        t slots, to 1e-5.

    Examples
    --------
    >>> import keybudget as kb
    >>> cycle = kb.Cycle(0.005, restoration=kb.Constant(30))
    >>> print(f"{recovery_time(kb.System(), cycle, horizon=100)[100]:.2f}")
    0.83
    """
    require_independent(system, "recovery_time")
    check_cycle(system, cycle)
    if cycle.restoration is None:
        raise ValueError(
            "cycle.restoration must be a policy, such as Constant(30), not None"
        )
    horizon = check_horizon(horizon)
    setup = CycleSetup(system, cycle.restoration, cycle, horizon)

    def solve(n: int, horizon: int) -> Array:
        return CycleOperation(setup, n, horizon).recovery()

    n, allowed = setup.normal.sizing.first_n, setup.normal.sizing.tolerance
    curve, _ = refine(solve, n, horizon, lambda _: allowed, "recovery_time")
    return np.maximum.accumulate(curve.clip(0, 1))


def critical_alert_probability(
    system: System, power_db: float, degraded_slots: int = 0
) -> float:
    """The alert probability from which on ruin is certain, with any key store.

    Restoration plays no part, since a budget that is to last for ever must leave its
    range.

    Parameters
    ----------
    system
        The link, its traffic and its alerts.
    power_db
        The constant power of the normal phase, in dB.
    degraded_slots
        The slots without key generation that follow each alert.

    Returns
    -------
    float
        The probability per slot at which the drift (11.1) is zero. It is 0 if ruin is
        certain without alerts, and 1 if even the most frequent alerts are borne.

    Examples
    --------
    >>> print(f"{critical_alert_probability(System(), power_db=10):.4f}")
    0.0158
    """
    critical = critical_probability(system, power_db)
    slots = Cycle(degraded_slots=degraded_slots).degraded_slots  # checks the argument
    with np.errstate(all="ignore"):  # SciPy also finds the kurtosis, which may be 0/0
        mean_alert = float(system.alert_duration.mean())
    if is_overloaded(system, power_db) or not math.isfinite(mean_alert):
        return 0.0
    p = system.message_probability
    mean_rate = critical / (1 - critical)  # in messages, by equation (3.1)
    takes_a_slot = float(system.alert_tail(np.array(0)))

    def drift(q: float) -> float:
        """Equation (11.1), in messages."""
        calm = 1 - q * takes_a_slot
        return (1 - p) * mean_rate * calm ** (slots + 1) - p * calm - q * mean_alert

    return 1.0 if drift(1) >= 0 else optimize.brentq(drift, 0, 1, xtol=1e-300)


@one_warning()
@warns_of_memory
def mean_time_to_ruin(system: System, policy: Policy, cycle: Cycle) -> float:
    """The mean number of slots until ruin with a finite key store, to 0.1 %.

    Parameters
    ----------
    system
        The link. Its slots and its messages must be independent.
    policy
        The policy of the normal phase, as for :func:`analyze`.
    cycle
        Alerts and what follows them. It must have a ``capacity``.

    Returns
    -------
    float
        The mean in slots. One beyond about 1e238 is given as infinite.

    Examples
    --------
    >>> import keybudget as kb
    >>> cycle = kb.Cycle(0.005, restoration=kb.Constant(30), capacity=200)
    >>> print(f"{mean_time_to_ruin(kb.System(), kb.Constant(10), cycle):.3g}")
    2.46e+04
    """
    require_independent(system, "mean_time_to_ruin")
    check_policy(system, policy)
    check_cycle(system, cycle)
    if cycle.capacity is None:
        raise ValueError(
            "cycle.capacity must be a number of bits, not None: an unlimited key store "
            "may never be ruined, so use analyze for its survival over a mission"
        )
    setup = CycleSetup(system, policy, cycle, horizon=None)
    if system.message_probability == 0 and setup.onset == 0:
        return math.inf
    require_room(setup.levels.high, 0, INSTEAD)

    def solve(n: int, _: int) -> Array:
        return np.log([lifetime_on_grid(setup, n)])

    n = max(setup.normal.sizing.first_n, setup.restoring.sizing.first_n)
    allowed = _LIFETIME_TOLERANCE * setup.normal.sizing.tolerance_factor**0.5
    (log_time,), _ = refine(solve, n, 0, lambda _: allowed, "mean_time_to_ruin")
    return math.exp(log_time) if log_time < _LOG_ENDLESS else math.inf


class _Interlude(NamedTuple):
    """From an alert's start until restoration begins, further alerts included.

    No key is generated in that time, so each field is a series whose term k stands for
    k messages sent so far.
    """

    ends: Array  # the chance to end there
    slots: Array  # the mean number of slots spent there
    messages: Array  # the mean number of messages sent from there


class _SemiMarkov(NamedTuple):
    """A chain whose steps take time. Column j of ``step`` says where state j leads."""

    step: sparse.csr_array
    start: Array
    duration: Array  # the mean slots of a step from each state
    ruin: Array  # the chance that this step ends in ruin


def lifetime_on_grid(setup: CycleSetup, n: int) -> float:
    """The mean time to ruin. A step is a slot with no alert, or a whole interlude."""
    _require_room(setup, n)
    generate, restore = setup.transitions(setup.levels, n, horizon=0)
    chain, onset = generate.chain, setup.onset
    p = setup.system.message_probability
    interlude = _interlude(setup, setup.levels.high + 1)

    message = chain.message_matrix(np.array([0, p]))
    normal = (1 - onset) * (message + (1 - p) * generate.matrix())
    restoring = (1 - onset) * (message + (1 - p) * restore.matrix())
    struck = onset * chain.message_matrix(interlude.ends)
    restored = chain.at_least(setup.cycle.restoration_target(setup.system))
    done, undone = sparse.diags_array(restored), sparse.diags_array(1 - restored)
    # There are two copies of the states: the normal phase, then restoration.
    step = sparse.block_array(
        [
            [normal + done @ struck, done @ (restoring + struck)],
            [undone @ struck, undone @ (restoring + struck)],
        ],
        format="csr",
    )
    duration = 1 - onset + onset * chain.message_matrix(interlude.slots).sum(axis=0)
    ruin = (1 - onset) * p * chain.leaves_by_message
    ruin += onset * (chain.leaves_by_message @ chain.message_matrix(interlude.messages))

    # In the order of their budgets, the states that can occur give a banded matrix.
    states = chain.level.size
    used = np.append(np.arange(states), states + np.flatnonzero(restored < 1))
    used = used[np.argsort(chain.level[used % states], kind="stable")]
    process = _SemiMarkov(
        step=step[used][:, used],
        start=1.0 * (used == chain.initial),
        duration=duration[used % states],
        ruin=ruin[used % states],
    )
    return _mean_time(process, home=used == chain.full)


def _require_room(setup: CycleSetup, n: int) -> None:
    """Refuse a banded matrix whose factors would be too large or too slow."""
    levels = setup.levels.high
    rate = max(setup.normal.sizing.highest_rate, setup.restoring.sizing.highest_rate)
    rise = n * rate / setup.system.message_length
    fall = n * setup.alert_lasts(levels, _IMPOSSIBLE).size
    band = min(levels * (rise + 2), rise + fall)
    cells = levels * n
    # The limit on cells allows for 16 numbers each, and the factors take about ten
    # operations for each entry and diagonal.
    require_room(cells * band / 16, 10 * cells * band**2, INSTEAD)


def _interlude(setup: CycleSetup, terms: int) -> _Interlude:
    p, onset = setup.system.message_probability, setup.onset

    def then(first: Array, second: Array) -> Array:
        """The series of one thing after another, whose messages add up."""
        return np.convolve(first, second)[:terms]

    nothing = np.append(1.0, np.zeros(terms - 1))
    in_alert = then(setup.alert_lasts(terms, 0), nothing)
    # One alert and its degraded slots, for as long as no further alert strikes.
    in_degraded = np.zeros(terms)
    through = np.append(0, -np.diff(in_alert))
    for _ in range(setup.cycle.degraded_slots):
        in_degraded += through
        through = (1 - onset) * then(through, np.array([1 - p, p]))
    # Where the first and any further alerts start: a renewal equation.
    starts = nothing.copy()
    for k in range(1, terms):
        starts[k] = onset * in_degraded[1 : k + 1] @ starts[k - 1 :: -1]
    calm = (1 - onset) * in_degraded
    return _Interlude(
        ends=then(starts, through),
        slots=then(starts, in_alert + calm),
        messages=then(starts, in_alert + p * calm),
    )


def _mean_time(process: _SemiMarkov, home: Array) -> float:
    """The mean time to ruin, by renewal at the state that ``home`` marks.

    The lifetime can dwarf the precision of a linear solve. So stop at each return
    home, and count the returns: that needs no subtraction.
    """
    step, start, duration, ruin = process
    for _ in range(2):
        stopped = sparse.eye_array(start.size) - sparse.diags_array(1.0 - home) @ step
        solver = splu(sparse.csc_array(stopped), "NATURAL", diag_pivot_thresh=0)
        # The mean visits to each state, before the first return and between two.
        first, again = solver.solve(start), solver.solve(1.0 * home)
        returns = (home @ step @ first) / max(ruin @ again, _UNDERFLOW)
        lifetime = abs(duration @ first + returns * (duration @ again))
        visits = abs(first) + abs(again)
        if duration @ visits < _TRUSTED:
            return lifetime
        # Returns are too rare, but even a spoilt solve shows where the chain dwells.
        home = np.arange(start.size) == visits.argmax()
    warn(
        "mean_time_to_ruin is past 1e10 slots and the budget has no level to which it "
        "returns often, so rounding may spoil the result"
    )
    return lifetime
