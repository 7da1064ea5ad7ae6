"""How far a grid of budgets must reach, and how fine the first one should be."""

import math
from typing import NamedTuple

from ..model.policies import Policy, constant_power
from ..model.system import System
from ..ruin.grid import FFT_FROM, require_room
from ..ruin.laws import as_law
from ..ruin.sketch import Steps

TOLERANCE = 1e-5  # on a probability
INSTEAD = "shorten the horizon, or use simulate"

_RATE_TAIL = 1e-12  # the chance of a key rate that is too high to be followed
_MOST_FIRST_CELLS = 64  # to a message; refinement adds more only if it needs them
# From a start inside a cell the error falls less regularly, so its estimate gets a
# margin of safety.
_OFF_GRID_CAUTION = 3
# Under a policy the law of a credit is known at Bob's nodes only, as a log's is at its
# pairs. This leaves a third of the promised 1e-3 to the grid.
_CREDIT_TOLERANCE_FACTOR = 30
_WORK_PER_CELL = 40  # operations in a slot, besides the convolution
_ARRAYS_PER_CELL = 16  # the limit on cells allows for about this many numbers each


class Levels(NamedTuple):
    """A range of budgets, in whole messages."""

    low: int
    high: int

    def above_zero(self) -> "Levels":
        """The part that a system can reach without being ruined."""
        return Levels(max(self.low, 0), self.high)


class Sizing:
    """What is known of the budget's steps before a policy is asked for any power.

    Attributes
    ----------
    power
        The policy's linear power if it is constant, and otherwise ``None``.
    law, highest_rate, rate
        A slot's earnings at the most power that the policy can choose: their law, their
        largest value in bits, and a rough copy of the law.
    best_steps, worst_steps, silent_steps
        Rough laws of the budget's changes: at the most, the least and no power. A clock
        counts as random traffic, whose sums stray further.
    tolerance_factor, tolerance
        By how much the usual tolerances are widened, and that of a probability.
    """

    def __init__(self, system: System, policy: Policy) -> None:
        self.system, self.power = system, constant_power(policy)
        most_power = system.max_power if self.power is None else self.power
        self.law = as_law(system.earnings.law(most_power))
        _, self.highest_rate = self.law.support(_RATE_TAIL)
        self.rate = self.law.sketch(0, self.highest_rate)

        arrivals = system.arrivals
        self.best_steps = Steps(
            self.rate, -system.message_length, arrivals.load, arrivals.autocorrelation
        )
        self.silent_steps = self.best_steps._replace(drawn=self.rate.scaled(0))
        self.worst_steps = self.silent_steps if self.power is None else self.best_steps

        self.tolerance_factor = self.law.tolerance_factor
        if self.power is None and system.key_yield.tilt is not None:
            self.tolerance_factor = _CREDIT_TOLERANCE_FACTOR
        self.tolerance = TOLERANCE * self.tolerance_factor
        if system.initial_level % 1:
            self.tolerance /= _OFF_GRID_CAUTION

    @property
    def rate_scale(self) -> float:
        """A typical key rate, even if the overhead leaves next to nothing of it."""
        return self.rate.mean + self.system.key_yield.overhead

    @property
    def first_n(self) -> int:
        """The cells to a message from which refinement starts."""
        cells = math.ceil(self.system.message_length / self.rate.cell_width)
        return min(max(cells, 1), _MOST_FIRST_CELLS)

    def deepest_fall(self, horizon: int) -> float:
        """The bits by which the budget is all but sure never to fall."""
        return self.worst_steps.scaled(-1).reach(horizon)

    def levels(self, horizon: int) -> Levels:
        """The budgets that the walk stays between, ignoring ruin."""
        start, length = self.system.initial_budget, self.system.message_length
        lowest = start - self.deepest_fall(horizon)
        highest = start + self.best_steps.reach(horizon)
        return Levels(math.floor(lowest / length) - 1, math.ceil(highest / length) + 1)

    def require_room(
        self, n: int, levels: Levels, horizon: int, table_width: float = 0
    ) -> None:
        """Refuse too large a grid. ``table_width`` is as in :class:`KeyRates`."""
        cells = n * (levels.high - levels.low)
        width = self.system.message_length / n
        span, columns = self.highest_rate / width, table_width / width
        memory = max(cells, span, cells * columns / _ARRAYS_PER_CELL)
        per_cell = _WORK_PER_CELL + max(columns, min(span, FFT_FROM))
        require_room(memory, cells * horizon * per_cell, INSTEAD)
