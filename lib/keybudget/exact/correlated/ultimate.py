"""Ultimate ruin under correlated fading, as C · exp(-γ · initial budget).

Weigh each row of the fading's transition matrix by E[exp(γ·Z)] in its state, (17.4).
The adjustment coefficient is the γ > 0 at which that matrix has the Perron root 1,
(17.5), as for any Markov additive process [Asmussen 1989]. With the same weights on the
joint chain of ``step.py``, C is the mean of exp(-γ · deficit) at ruin, as in (3.5).

γ needs many digits but no cells. The factor C needs cells but few digits, and only the
budgets near ruin.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from scipy import optimize
from scipy.sparse import linalg

from ..._checks import Array
from ...model.earnings import Yield
from ...model.gauss_markov import GaussMarkov
from ...model.policies import Constant
from ...model.system import System
from ...model.traffic import Arrivals
from ...ruin.grid import TooLarge
from ...ruin.refinement import refine, warn
from ..evolution import joined, split
from ..extended_chain import ExtendedChain
from ..sizing import Levels
from .fading import FadingStates
from .rates import BOB_PANELS, ConstantStateRates
from .sizing import CorrelatedSizing, gauss_markov
from .step import JointTransition

# On γ · budget, and twice as much on ln C. The errors that remain are at most a third
# of these estimates, which keeps ψ within 2 % down to about 1e-9.
_TOLERANCE, _RELATIVE_TOLERANCE = 5e-3, 1e-3
_UNDERFLOW = 700  # exp(-700) is near the least float, so beyond it ψ is 0
ROUGH_BINS = 6  # enough for γ to a few per cent
_MOST_BINS = 96  # more would take seconds, for digits of a ψ that is all but 0
_EDGE_SPREAD = 2.2  # wider than for a mission, as tilting favours the tails
_LEAST_EXPONENT = 1e-7  # per message; below it, rounding hides the Perron root's dip
_FAR_FROM_RUIN = 6  # lengths over which C forgets its start; exp(-6) is 0.2 %
_RESIDUAL = 1e-6  # of the linear system, which loses up to three digits
_LEAST_ROOT = 1e-200  # a smaller Perron root is 0 for all purposes
# The tilted mass changes by a factor e within 1/γ bits, so a cell may be at most this
# share of that. In wider ones the mass oscillates, and C can even come out negative.
_WIDEST_CELL = 0.5
_MOST_FIRST_CELLS = 32  # to a message; more would use up the work before refining
_HEADROOM = 30  # times 1/γ bits; exp(-30) of the tilted mass climbs that far
# The work is the entries of a distribution times the slots: some seconds in all. A slot
# costs at least as much as some hundred entries.
_MOST_WORK, _SLOT_OVERHEAD = 1.4e8, 500
_MOST_ENTRIES = 900_000  # the solver keeps about 80 distributions, which is 600 MB
# The linear system needs at least so many periods, and so many slots in all. A slow
# channel takes thousands.
_FEWEST_PERIODS, _FEWEST_SLOTS = 6, 30
_PERRON_PRODUCTS = 400  # that the search for γ needs, as a rule
_TOO_SLOW = (
    "ultimate ruin would take too long with fading so slow beside the messages, or "
    "with so long a period; use analyze or simulate over a mission"
)


class _NoFactor(TooLarge):
    """A grid gave no positive C, so only γ is known."""


@dataclass
class _Allowance:
    """The work that one answer may still take."""

    left: float

    def slots(self, size: int) -> int:
        """Through how many slots a distribution of this size can still be moved."""
        return int(self.left / (size + _SLOT_OVERHEAD)) if size <= _MOST_ENTRIES else 0

    def spend(self, slots: int, size: int) -> None:
        self.left -= slots * (size + _SLOT_OVERHEAD)


def exponent(system: System, bins: int, power: float) -> float:
    """The γ > 0 at which the tilted chain's Perron root is 1, (17.5), or else 0.

    It is infinite if the messages can never outrun the key.
    """
    channel, length = gauss_markov(system), system.message_length
    if system.message_probability == 0:
        return math.inf
    return _exponent(channel, system.key_yield, system.arrivals, length, bins, power)


@lru_cache  # a search over the budget asks for the same few again and again
def _exponent(
    channel: GaussMarkov,
    key_yield: Yield,
    arrivals: Arrivals,
    length: float,
    bins: int,
    power: float,
) -> float:
    states = FadingStates(channel, bins, _EDGE_SPREAD)
    rates = ConstantStateRates(key_yield, power)
    state, chance, rate, _ = rates.outcomes(states, BOB_PANELS)
    # In these units the fading's matrix is symmetric, as the fading is reversible.
    root = np.sqrt(np.multiply.outer(arrivals.start, states.stationary))[..., None]
    if _Allowance(_MOST_WORK).slots(root.size) < _PERRON_PRODUCTS * arrivals.period:
        raise TooLarge(_TOO_SLOW)

    def excess(gamma: float) -> float:  # divided by γ, to remove the root at 0
        earning = np.bincount(state, chance * np.exp(-gamma * rate))[:, None]
        earning = key_yield.abort + (1 - key_yield.abort) * earning

        def period(vector: Array) -> Array:
            mass = root * vector.reshape(root.shape)
            for slot in range(1, arrivals.period + 1):
                quiet, sending = split(arrivals, slot, mass)
                sent = math.exp(gamma * length) * sending
                mass = states.advance(joined(arrivals, earning * quiet, sent))
            return (mass / root).ravel()

        if period(root).max() < _LEAST_ROOT:  # too small a matrix to be solved
            return math.log(_LEAST_ROOT) / gamma
        matrix = linalg.LinearOperator((root.size,) * 2, period, dtype=float)
        try:
            (perron,), _ = linalg.eigs(matrix, 1, which="LR", v0=root.ravel())
        except linalg.ArpackError as error:
            raise TooLarge(_TOO_SLOW) from error
        return math.log(perron.real) / gamma

    low = _LEAST_EXPONENT / length
    if excess(low) >= 0:
        return 0.0
    # With random traffic, the messages alone make the root more than 1 here.
    high = (0.01 - math.log(arrivals.load)) / length
    while excess(high) < 0:
        high *= 2
        if high * length > _UNDERFLOW:
            return math.inf
    return optimize.brentq(excess, low, high, xtol=low / 100, rtol=1e-10)


def estimated_ruin(system: System, power_db: float) -> float:
    """ψ(∞) from the coarsest grid, as a guide for the searches."""
    policy = Constant(power_db)
    sizing = CorrelatedSizing(system, policy)
    gamma = exponent(system, ROUGH_BINS, policy.power)
    if gamma * system.initial_budget > _UNDERFLOW:
        return 0.0
    n = _first_n(sizing, gamma)
    try:
        log_factor = _log_factor(
            sizing, policy.power, ROUGH_BINS, n, _Allowance(_MOST_WORK)
        )
    except _NoFactor:
        log_factor = 0.0
    return math.exp(min(log_factor - gamma * system.initial_budget, 0))


def ultimate_ruin(system: System, power_db: float) -> float:
    """ψ(∞) to 2 %, for a system that is not overloaded."""
    policy = Constant(power_db)
    sizing = CorrelatedSizing(system, policy)

    def decay(bins: int, _: int) -> Array:
        if bins > _MOST_BINS:
            raise TooLarge  # upon which refine warns
        gamma = exponent(system, bins, policy.power)
        return np.array([min(gamma * system.initial_budget, 2 * _UNDERFLOW)])

    def allowed(decay: Array) -> Array:
        return np.maximum(_TOLERANCE, _RELATIVE_TOLERANCE * decay)

    name = "ultimate ruin"
    if decay(ROUGH_BINS, 0) >= 2 * _UNDERFLOW:
        return 0.0
    (decayed,), _ = refine(decay, ROUGH_BINS, 0, allowed, name)
    if decayed > _UNDERFLOW:
        return 0.0

    try:
        factor = _refined_log_factor(sizing, policy.power, float(2 * allowed(decayed)))
    except _NoFactor:
        factor = 0.0
        warn(
            "ultimate ruin is only exp(-γ · initial_budget) here. No grid could find "
            "the factor in front, so the value may be wrong by many powers of ten"
        )
    return math.exp(min(factor - decayed, 0))


def _first_n(sizing: CorrelatedSizing, gamma: float) -> int:
    """The cells to a message on the coarsest grid."""
    n, per_message = sizing.first_n, gamma * sizing.system.message_length
    while per_message / n > _WIDEST_CELL and 2 * n <= _MOST_FIRST_CELLS:
        n *= 2
    return n


def _refined_log_factor(
    sizing: CorrelatedSizing, power: float, allowed: float
) -> float:
    """ln C, to within ``allowed``.

    With a strong drift, ruin comes from deep fades, which need many bins. So the bins
    and the cells are refined one at a time, and the two corrections are added.
    """
    allowance, name = _Allowance(_MOST_WORK), "ultimate ruin"

    @cache
    def log_factor(bins: int, n: int) -> Array:
        return np.array([_log_factor(sizing, power, bins, n, allowance)])

    def tolerance(_: Array) -> float:
        return allowed

    first_n = _first_n(sizing, exponent(sizing.system, ROUGH_BINS, power))
    log_factor(2 * ROUGH_BINS, first_n)  # first, as it is the likeliest to be refused
    by_cells, _ = refine(
        lambda n, _: log_factor(ROUGH_BINS, n), first_n, 0, tolerance, name
    )
    by_bins, _ = refine(
        lambda bins, _: log_factor(bins, first_n), ROUGH_BINS, 0, tolerance, name
    )
    (factor,) = by_bins + by_cells - log_factor(ROUGH_BINS, first_n)
    return float(factor)


def _log_factor(
    sizing: CorrelatedSizing, power: float, bins: int, n: int, allowance: _Allowance
) -> float:
    """ln C on one grid. Far from ruin, C no longer depends on the initial budget."""
    system, arrivals = sizing.system, sizing.system.arrivals
    length, gamma = system.message_length, exponent(system, bins, power)
    if not 0 < gamma < math.inf:
        return 0.0
    # After tilting: the chance that a message follows one, and the messages a slot.
    repeats = arrivals.chances(1)[-1] * math.exp(gamma * length)
    fade = _fade_depth(sizing, max(repeats, arrivals.load))
    # Until key is earned, the tilted budget keeps its place between whole messages.
    key_chance = max(1 - repeats, gamma * length / _UNDERFLOW)
    far = max(fade, math.ceil(_FAR_FROM_RUIN / key_chance))
    level = min(system.initial_level, far)
    headroom = min(fade, math.ceil(_HEADROOM / (gamma * length)) + 1)
    levels = Levels(0, math.ceil(level) + headroom)
    sizing.require_joint_room(bins, n, levels, slots=0)
    size = sizing.joint_size(bins, n, levels)
    most_slots = allowance.slots(size)
    if most_slots < max(_FEWEST_PERIODS * arrivals.period, _FEWEST_SLOTS):
        raise TooLarge(_TOO_SLOW)
    nearer = replace(system, initial_budget=level * length)
    log_factor, slots = _log_tilted_ruin(
        nearer, power, bins, n, levels, sizing.highest_rate, most_slots
    )
    allowance.spend(slots, size)  # be it from the cache or not
    return log_factor


@lru_cache  # a search among large budgets asks for the same one again and again
def _log_tilted_ruin(
    system: System,
    power: float,
    bins: int,
    n: int,
    levels: Levels,
    highest_rate: float,
    most_slots: int,
) -> tuple[float, int]:
    """Tilted by γ, all mass is ruined, and C is its mean of exp(-γ · deficit).

    Returns ln C, and the number of slots that it took.
    """
    arrivals, gamma = system.arrivals, exponent(system, bins, power)
    states = FadingStates(gauss_markov(system), bins, _EDGE_SPREAD)
    chain = ExtendedChain(system, n, levels)
    rates = ConstantStateRates(system.key_yield, power, exponent=gamma)
    step = JointTransition(states, chain, rates, highest_rate, exponent=gamma)
    start, period, slots = step.start(), arrivals.period, 0

    def advanced(visits: Array, by: int) -> Array:
        mass = visits.reshape(start.shape)
        for slot in range(1, by + 1):
            mass = step(slot, mass)
        return mass

    # The mass summed over all periods of the traffic solves visits = start + advanced.
    def product(visits: Array) -> Array:
        nonlocal slots
        slots += period
        if slots > most_slots:
            raise TooLarge(_TOO_SLOW)
        return visits - advanced(visits, period).ravel()

    matrix = linalg.LinearOperator((start.size,) * 2, product, dtype=float)
    visits, unfinished = linalg.gcrotmk(
        matrix, start.ravel(), rtol=_RESIDUAL, maxiter=most_slots
    )
    if unfinished:
        raise TooLarge(_TOO_SLOW)
    # A period's message comes in its last slot.
    sending = split(arrivals, period, advanced(visits, period - 1)).sending.sum(axis=0)
    last = chain.leaves_by_message
    factor = sending[last] @ np.exp(gamma * chain.budget[last])
    if not factor > 0:
        raise _NoFactor
    return math.log(factor), slots


def _fade_depth(sizing: CorrelatedSizing, load: float) -> int:
    """Far more messages than one fade or burst takes, or than one slot adds."""
    memory = max(sizing.channel.autocorrelation, sizing.system.arrivals.autocorrelation)
    one_step = sizing.highest_rate / sizing.system.message_length
    return math.ceil(_FAR_FROM_RUIN * (load / (1 - memory) + 1) + one_step)
