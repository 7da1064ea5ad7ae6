"""A quick estimate of outage and power, for a policy that ignores Bob's gain.

Such a policy has one power P(b) for each budget. By (2.1), row b of its transition
matrix Q leads to b - L with probability p, and otherwise to b + R at that power. The
distributions of R are tabulated once, and serve every trial. The mass at time t is

    m(t) = m(0) · Q^t,

from which α(t) follows by (4.4). There is one grid, and no extrapolation.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._checks import Array
from ..exact.chain import Chain
from ..exact.correlated.fading import FadingStates
from ..exact.correlated.mission import CorrelatedOperation
from ..exact.correlated.rates import ConstantStateRates, Mixture
from ..exact.correlated.sizing import gauss_markov
from ..exact.correlated.step import JointTransition
from ..exact.evolution import Evolution, NormalOperation
from ..exact.extended_chain import ExtendedChain
from ..exact.phases import CycleOperation, CycleSetup
from ..exact.policy.rates import MovesByCell
from ..exact.sizing import Levels, Sizing
from ..model.channels import from_db, to_db
from ..model.cycle import Cycle
from ..model.policies import Constant
from ..model.system import MAX_BUDGET, System
from ..ruin.laws import as_law
from .decision_grids import budget_grid, gain_grid, power_grid

_ENTRIES = 5500  # of the matrix, if whole messages allow; the sensor's α is good to 5 %
_RARE = 1e-6  # a key rate with a smaller tail counts as the highest that is followed
_SQUARINGS = 3  # of the matrix; the distribution then advances by 8 slots at a time
_BINS = 4  # of each correlated gain, which is enough to compare shapes
_MEMORY = 4  # bursts and fades spread the budget like a mission so many times as long
_NEGLIGIBLE = 1e-30  # keeps a chance from underflowing, which is slow


class Estimate(NamedTuple):
    """α for t = 0 ... horizon, and the survivors' mean power before the horizon."""

    outage: Array
    mean_power: float


class CoarseChain:
    """The budget's Markov chain on one coarse grid, for any powers by budget.

    Slots must be independent, and without alerts.

    Attributes
    ----------
    budgets
        The centres of the cells, in bits. Key beyond the last one is lost.
    powers_db
        The tabulated powers, from one that earns next to nothing up to the maximum.
    """

    def __init__(
        self, system: System, horizon: int, cycle: Cycle | None = None
    ) -> None:
        self.system, self.horizon, self.cycle = system, horizon, cycle
        gains, _ = gain_grid(system, fineness=1)
        powers = power_grid(system, horizon, gains[-1], fineness=1)[1:]
        self.powers_db = to_db(powers)

        low, high = self.levels = self._levels()
        laws = self.laws = [as_law(system.earnings.law(power)) for power in powers]
        _, highest_rate = laws[-1].support(_RARE)
        n = self.n = self._cells(high - low, highest_rate / system.message_length)
        cell = np.arange((high - low) * n)
        level = low + (cell + 0.5) / n
        self.budgets = level * system.message_length
        self._short = level < system.min_level
        self._start = int((system.initial_level - low) * n)

        width = system.message_length / n
        most = max(min(math.ceil(highest_rate / width), cell.size), 1)
        #: for each power, the chance to rise by 0, 1, ... cells
        self.rises = np.array([law.moves(width, 0, most) for law in laws])
        self._ruin = system.message_probability * (cell < n)
        #: for each cell, where a message leads and where those rises lead
        targets = np.column_stack([cell - n, cell[:, None] + np.arange(most + 1)])
        self._targets = targets.clip(0, cell.size - 1)

    def _levels(self) -> Levels:
        return budget_grid(self.system, self.horizon, fineness=1)[0]

    def _cells(self, levels: int, highest_rise: float) -> int:
        """As many to a message as the matrix has room for. Both are in messages."""
        n = np.arange(1, _ENTRIES)
        in_a_row = 2 + highest_rise * n  # a message, and the rises by 0, 1, ... cells
        return max(int(np.count_nonzero(levels * n * in_a_row <= _ENTRIES)), 1)

    def evaluate(self, power_db: Array) -> Estimate:
        """Follow the distribution, given the power at each of ``budgets``."""
        alive = np.ones(self.budgets.size)
        quantities = [self._ruin, self._short, from_db(power_db), alive]
        ruined_next, short, power, survival = self._means(
            self._matrix(power_db), np.column_stack(quantities)
        )
        outage = np.cumsum(ruined_next) - ruined_next + short  # equation (4.4)
        per_survivor = power / np.maximum(survival, _NEGLIGIBLE)
        mean_power = per_survivor[: max(self.horizon, 1)].mean()
        return Estimate(outage.clip(0, 1), float(mean_power))

    def _matrix(self, power_db: Array) -> sparse.csr_array:
        """The chance to move from the row's cell to the column's in one slot."""
        rises = [np.interp(power_db, self.powers_db, rise) for rise in self.rises.T]
        p, (cells, entries) = self.system.message_probability, self._targets.shape
        chances = np.column_stack([p - self._ruin, (1 - p) * np.transpose(rises)])
        chances[chances < _NEGLIGIBLE] = 0
        sources = np.arange(cells).repeat(entries)
        places = sources, self._targets.ravel()
        return sparse.csr_array((chances.ravel(), places), (cells, cells))

    def _means(self, matrix: sparse.csr_array, quantities: Array) -> Array:
        """E[quantity] over t, a row for each column of ``quantities``; 0 after ruin.

        The distribution leaps several slots at a time. The slots in between are
        covered by each quantity's mean 0, 1, ... slots ahead of every cell.
        """
        leap = 2**_SQUARINGS
        ahead = [quantities]
        for _ in range(leap - 1):
            ahead.append(matrix @ ahead[-1])
        for _ in range(_SQUARINGS):
            matrix = matrix @ matrix
        forward = matrix.T.tocsr()

        table, means = np.hstack(ahead), []
        mass = np.zeros(self.budgets.size)
        mass[self._start] = 1
        for _ in range(self.horizon // leap + 1):
            means.append(mass @ table)
            mass = forward @ mass
        return np.reshape(means, (-1, quantities.shape[1]))[: self.horizon + 1].T


class CoarseSolver(CoarseChain):
    """The same for traffic, slow fading or a cycle: the exact solver, on that grid.

    It is some ten times slower, as it cannot leap.
    """

    def __init__(self, system: System, horizon: int, cycle: Cycle | None) -> None:
        super().__init__(system, horizon, cycle)
        self.sizing = Sizing(system, Constant(system.max_power_db))
        #: for each tabulated power, the chance to earn more than each of some bits
        self.tails = cache(lambda *bits: [law.sf(np.array(bits)) for law in self.laws])

    def _levels(self) -> Levels:
        _, high = budget_grid(self.system, _MEMORY * self.horizon, fineness=1)[0]
        if self.cycle is None:
            return Levels(0, high)
        restored = self.system.level(self.cycle.restoration_target(self.system))
        capacity = self.system.level(self.cycle.capacity or MAX_BUDGET)
        return Levels(0, math.ceil(min(max(high, restored), capacity)))

    def _cells(self, levels: int, highest_rise: float) -> int:
        # JointTransition needs an even number.
        return 2 * math.ceil(super()._cells(levels, highest_rise) / 2)

    def evaluate(self, power_db: Array) -> Estimate:
        curves = self._operation(power_db).curves()
        mean_power = curves.mean_power[: max(self.horizon, 1)].mean()
        return Estimate(curves.outage.clip(0, 1), max(float(mean_power), _NEGLIGIBLE))

    def _operation(self, power_db: Array) -> Evolution:
        system, n, top = self.system, self.n, self.levels.high
        rates = _MixedRates(self, power_db)
        if self.cycle is not None:
            most = min(top * system.message_length, self.cycle.capacity or math.inf)
            cycle = replace(self.cycle, capacity=most)
            full_power = Constant(system.max_power_db)
            setup = CycleSetup(system, full_power, cycle, None, rates)
            return CycleOperation(setup, n, self.horizon)
        if system.channel.is_independent:
            return NormalOperation(rates, self.levels, n, self.horizon, capacity=top)
        states = FadingStates(gauss_markov(system), _BINS)
        chain = ExtendedChain(system, n, self.levels)
        step = JointTransition(
            states, chain, _MixedStateRates(rates), rates.table_width
        )
        return CorrelatedOperation(step, self.horizon)


class _MixedRates:
    """The ``KeyRates`` of one trial: at each budget, a mix of two tabulated powers."""

    def __init__(self, table: CoarseSolver, power_db: Array) -> None:
        self.table, self.power_db = table, power_db
        self.sizing, self.table_width = table.sizing, table.sizing.highest_rate

    def weights(self, budgets: Array) -> Array:
        """The weight of each tabulated power, with a row for each budget."""
        power_db = np.interp(budgets, self.table.budgets, self.power_db)
        columns = np.arange(self.table.powers_db.size)
        position = np.interp(power_db, self.table.powers_db, columns)
        return np.maximum(1 - abs(position[:, None] - columns), 0)

    def _power(self, budgets: Array) -> Array:
        return from_db(np.interp(budgets, self.table.budgets, self.power_db))

    def silence_thresholds(self) -> Array:
        return np.zeros(0)

    def from_cells(self, chain: Chain) -> tuple[MovesByCell, Array]:
        budgets = chain.budget[: chain.cells]
        moves = MovesByCell(self.weights(budgets) @ self.table.rises)
        return moves, self._power(budgets)

    def from_budgets(self, budgets: Array, limits: Array) -> tuple[Array, Array]:
        return self.weights(budgets) @ self.table.tails(*limits), self._power(budgets)


class _MixedStateRates:
    """The same mixtures as ``StateRates``, for correlated fading."""

    def __init__(self, independent: _MixedRates) -> None:
        self.independent, self.table = independent, independent.table

    def silence_thresholds(self) -> Array:
        return self.independent.silence_thresholds()

    def for_cells(self, states: FadingStates, chain: Chain) -> Mixture:
        return self.for_atoms(states, chain.budget[: chain.cells])

    def for_atoms(self, states: FadingStates, budgets: Array) -> Mixture:
        weights = self.independent.weights(budgets)
        used = weights.any(axis=0)
        outcomes = (
            ConstantStateRates(self.table.system.key_yield, power).outcomes(states, 2)
            for power in from_db(self.table.powers_db[used])
        )
        return Mixture(outcomes, sparse.csr_array(weights[:, used]))


def coarse_chain(system: System, horizon: int, cycle: Cycle | None) -> CoarseChain:
    """The quickest estimate that suits the system."""
    if (
        cycle is None
        and system.channel.is_independent
        and system.arrivals.is_independent
    ):
        return CoarseChain(system, horizon)
    return CoarseSolver(system, horizon, cycle)
