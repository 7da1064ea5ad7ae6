"""Power control as a Markov decision process on a grid, and its Bellman step.

With the price λ of outage and the discount β, the value V solves (10.3):

    V(b) = λ·1{b < b_min} + β·p·V(b - L) + E[min over P of Q(b, h, P)],

where h is Bob's gain and Q(b, h, P) = P + β·(1 - p)·E[V(b + R) | h].
Policy iteration [Puterman 1994] finds V.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from .. import _checks
from .._checks import Array
from ..model.system import System, require_independent
from ..ruin.grid import TooLarge, deposit
from ..ruin.refinement import AccuracyWarning
from .decision_grids import EVE_SPACING, budget_grid, gain_grid, power_grid
from .table import TablePolicy, best_powers

__all__ = ["DecisionProcess", "Solution"]

_MAX_CHOICES = 6e7  # budgets × gains × powers
_MAX_OUTCOMES = 1.2e10  # of all choices together: some seconds for a Bellman step
_MAX_ITERATIONS = 200  # policy iteration usually settles in about ten
_SLOTS_PER_CHOICE = 25  # energy_bound keeps a choice for a 25th of the slots to go


class _Transitions(NamedTuple):
    """The Markov chain that one choice of powers makes of the budget's cells."""

    moves: sparse.csr_array  # from the row's cell to the column's
    ruin: Array  # the chance of ruin in the slot
    power: Array  # the mean over Bob's gain


class Solution(NamedTuple):
    """The optimum of a :class:`DecisionProcess` at one price of outage.

    Attributes
    ----------
    policy
        An ordinary policy, which smooths the best powers on the grid.
    value
        V, the discounted cost still to come from each budget of the grid.
    ruin_value
        The same for a ruined system.
    outage, mean_power
        α at the horizon, and the survivors' mean linear power before it, on the grid.
        :func:`~keybudget.analyze` gives the policy's accurate figures.
    """

    policy: TablePolicy
    value: Array
    ruin_value: float
    outage: float
    mean_power: float


class DecisionProcess:
    """The choice of power, on grids of budgets, of Bob's gains and of powers.

    A slot costs its linear power, plus a price if the system is in outage. The grid
    of budgets ends where the mission is unlikely to go, and key beyond it is lost.

    Parameters
    ----------
    system
        The link, its traffic and its alerts.
    horizon
        N, the length of the mission in slots, at most 100,000.
    fineness
        From 0.25 to 4. With 2, every grid has half its usual spacing.

    Attributes
    ----------
    budgets
        The centres of the budget cells, in bits.
    gains, weights
        Bob's linear gains, and their probabilities.
    powers
        The linear powers to choose from. The first is silence.
    discount
        β = N / (N + 1), as if the mission had a geometric length with mean N.

    Examples
    --------
    >>> import keybudget as kb
    >>> process = DecisionProcess(kb.System(), horizon=200)
    >>> best = process.solve(price=100)
    >>> value, _ = process.bellman(best.value, best.ruin_value, price=100)
    >>> bool(np.allclose(value, best.value))
    True
    """

    def __init__(self, system: System, horizon: int, fineness: float = 1) -> None:
        require_independent(system, "DecisionProcess")
        self.system = system
        self.horizon = _checks.count("horizon", horizon, 0, 10**5, "use min_power_db")
        self._fineness = _checks.number("fineness", fineness, 0.25, 4)
        self.discount = self.horizon / (self.horizon + 1)

        self.gains, self.weights = gain_grid(system, self._fineness)
        self.powers = power_grid(system, self.horizon, self.gains[-1], self._fineness)
        levels, self._n = budget_grid(system, self.horizon, self._fineness)
        cells = (levels.high - levels.low) * self._n
        #: for each gain and power, the chance to rise by 0, 1, ... cells
        self._rises = self._rise_laws(cells)
        span = self._rises.shape[-1]
        #: for each cell, where those rises lead
        self._targets = np.minimum(np.arange(cells)[:, None] + range(span), cells - 1)

        level = levels.low + (np.arange(cells) + 0.5) / self._n
        self.budgets = level * system.message_length
        self._short = level < system.min_level
        self._start = self._start_weights((system.initial_level - levels.low) * self._n)
        # Policy iteration starts from the last choice, and at first from full power.
        self._choice = np.full((cells, self.gains.size), self.powers.size - 1)

    def _rise_laws(self, cells: int) -> Array:
        eve, chances = self.system.channel.eve_grid(
            self.gains, EVE_SPACING / self._fineness
        )
        eve = np.broadcast_to(eve, (self.gains.size, chances.size))
        # The axes are Bob's gain, the power and Eve's gain.
        bob, power = self.gains[:, None, None], self.powers[:, None]
        rate = self.system.earnings.bits(bob, eve[:, None], power)
        rate = np.broadcast_to(rate, (*rate.shape[:2], chances.size))
        rise = np.minimum(rate * self._n / self.system.message_length, cells - 1)
        span, laws = int(rise.max()) + 2, self.gains.size * self.powers.size
        if cells * laws > _MAX_CHOICES or cells * laws * span > _MAX_OUTCOMES:
            raise TooLarge(
                f"this needs a table of {cells * laws:.2g} choices with {span} "
                "outcomes each, which is too large; shorten the horizon, lower the "
                "fineness, or use min_power_db"
            )
        position = rise.reshape(laws, -1) + span * np.arange(laws)[:, None]
        table = deposit(position.ravel(), np.tile(chances, laws), span * laws)
        table = table.reshape(self.gains.size, self.powers.size, span)
        return self.system.key_yield.with_aborts(table)

    def _start_weights(self, position: float) -> Array:
        """Weights that read a value off the line through two cells near the start.

        Values jump at whole messages, so both cells lie in the start's own message.
        """
        first = int(position // self._n) * self._n
        cell = int(np.clip(position - 0.5, first, first + self._n - 2))
        beyond_centre = position - (cell + 0.5)
        weights = np.zeros(self.budgets.size)
        weights[cell : cell + 2] = 1 - beyond_centre, beyond_centre
        return weights

    def bellman(
        self, value: ArrayLike, ruin_value: float, price: float
    ) -> tuple[Array, Array]:
        """Look one slot further ahead: the Bellman equation (10.3).

        Parameters
        ----------
        value, ruin_value
            The cost to come after the slot, for each of ``budgets`` and after ruin.
        price
            λ, the cost of a slot in outage, in units of linear power.

        Returns
        -------
        value
            The least cost to come before the slot, for each of ``budgets``.
        power
            The power that attains it, with a row a budget and a column a gain.
        """
        value = _checks.array("value", value)
        if value.shape != self.budgets.shape:
            raise ValueError(
                f"value must hold one number for each of the {self.budgets.size} "
                f"budgets, not an array of shape {value.shape}"
            )
        later = self.discount * _checks.number("ruin_value", ruin_value)
        cost = _checks.number("price", price, 0) * self._short
        best, choice = self._minimise(self.discount * value, later)
        return cost + best, self.powers[choice]

    def _costs(self, value: Array) -> Iterator[Array]:
        """For each gain, Q of (10.3) less that of silence, by budget and power."""
        change = value[self._targets] - value[:, None]
        change *= 1 - self.system.message_probability
        return (self.powers + change @ rises.T for rises in self._rises)

    def _minimise(self, value: Array, ruin_value: float) -> tuple[Array, Array]:
        """The last two terms of (10.3), and the numbers of the powers that give them.

        Both values must be discounted already.
        """
        p = self.system.message_probability
        after_message = np.append(np.full(self._n, ruin_value), value[: -self._n])
        best = p * after_message + (1 - p) * value  # the cost of silence
        cells, choices = np.arange(value.size), []
        for weight, costs in zip(self.weights, self._costs(value), strict=True):
            choice = costs.argmin(axis=1)
            best += weight * costs[cells, choice]
            choices.append(choice)
        return best, np.transpose(choices)

    def _transitions(self, choice: Array) -> _Transitions:
        """The chain under the powers with these numbers, by budget and gain."""
        p, (cells, span) = self.system.message_probability, self._targets.shape
        # Each cell's law of the rise is a mixture over the gains of the chosen laws.
        laws = self._rises.reshape(-1, span)
        chosen = choice + self.powers.size * np.arange(self.gains.size)
        mixture = _by_rows((1 - p) * self.weights, chosen, len(laws))

        ruin = p * (np.arange(cells) < self._n)
        after_message = np.maximum(np.arange(cells) - self._n, 0)
        chances = np.column_stack([p - ruin, mixture @ laws])
        moves = _by_rows(
            chances, np.column_stack([after_message, self._targets]), cells
        )
        moves.eliminate_zeros()
        return _Transitions(moves, ruin, self.powers[choice] @ self.weights)

    def solve(self, price: float) -> Solution:
        """Find the policy with the least discounted cost per slot lived, at this price.

        A ruined system pays the price in every slot, and on top of it that least
        cost per slot, so that dying saves nothing. The method is policy iteration.

        Parameters
        ----------
        price
            λ, the cost of a slot in outage, in units of linear power.

        Returns
        -------
        Solution
            The policy, its values, and how it fares on the grid.
        """
        price, beta = _checks.number("price", price, 0, 1e100), self.discount
        choice = self._choice
        for _ in range(_MAX_ITERATIONS):
            value, ruin_value = self._evaluate(choice, price)
            best, better = self._minimise(beta * value, beta * ruin_value)
            saving = value - (price * self._short + best)
            rounding = 1e-11 * value + 1e-9 * self.powers[1]
            if np.all(saving <= rounding):
                break
            choice = better
        else:
            warnings.warn(
                "policy iteration did not settle, so the policy may not be the best",
                AccuracyWarning,
                stacklevel=2,
            )
        self._choice = choice
        table = best_powers(self.powers, self._costs(beta * value))
        policy = TablePolicy(price, self.budgets, self.gains, table)
        return Solution(policy, value, ruin_value, *self._mission(choice))

    def _evaluate(self, choice: Array, price: float) -> tuple[Array, float]:
        """Policy evaluation: the value of each budget, and of ruin, under a choice."""
        moves, ruin, power = self._transitions(choice)
        beta, for_ever = self.discount, self.horizon + 1  # 1 + β + β² + ...
        matrix = sparse.eye_array(ruin.size) - beta * moves
        discounted_sum = splu(matrix.tocsc(), "NATURAL", diag_pivot_thresh=0).solve
        cost_alive = discounted_sum(power + price * self._short)
        slots_ruined = discounted_sum(beta * for_ever * ruin)
        slots_alive = discounted_sum(np.ones(ruin.size))

        cost = max(self._start @ (cost_alive + price * slots_ruined), 0)
        per_slot_lived = cost / (self._start @ slots_alive)  # equation (10.2)
        ruined_pays = price + per_slot_lived
        return cost_alive + ruined_pays * slots_ruined, for_ever * ruined_pays

    def _mission(self, choice: Array) -> tuple[float, float]:
        """α at the horizon and the survivors' mean power, on the grid."""
        moves, ruin, power = self._transitions(choice)
        forward, mass = moves.T.tocsr(), self._start
        quantities, means = np.array([ruin, power, np.ones(ruin.size)]), []
        for _ in range(self.horizon):
            means.append(quantities @ mass)
            mass = forward @ mass
        ruined, energy, alive = np.reshape(means, (-1, 3)).T
        powers = energy[alive > 0] / alive[alive > 0]
        outage = np.clip(ruined.sum() + mass @ self._short, 0, 1)
        return float(outage), float(max(powers.sum(), 0) / max(powers.size, 1))

    def energy_bound(self, outage_target: ArrayLike, price: float) -> Array:
        """A lower bound on the energy that any policy needs to meet a target.

        The energy is the expected sum of the linear powers in slots 0 to N - 1, with
        nothing for a ruined system. The bound covers policies that use the clock, the
        past or chance. It is (10.6), W - (N + 1) · price · target, where W is the
        least energy plus (N + 1) · price · α(N), found by backward induction.

        Every price gives a bound, and one near the price of the optimal policy gives a
        good one. The grids tend to make it too high, by an error that falls as
        1 / fineness²: 0.05 dB for the paper's example. Compare two finenesses.

        Parameters
        ----------
        outage_target
            One or more limits on α(N).
        price
            λ, the cost of a slot in outage, in units of linear power.

        Returns
        -------
        ndarray
            The bound for each target, in linear power times slots.
        """
        target = _checks.array("outage_target", outage_target, 0, 1)
        penalty = (self.horizon + 1) * _checks.number("price", price, 0, 1e100)
        value, done = penalty * self._short, 0
        while done < self.horizon:
            # Far from the end the best choice changes slowly, so time has a grid too.
            slots = min(
                1 + int(done / (_SLOTS_PER_CHOICE * self._fineness)),
                self.horizon - done,
            )
            value, choice = self._minimise(value, penalty)
            if slots > 1:
                moves, ruin, power = self._transitions(choice)
                for _ in range(slots - 1):
                    value = power + penalty * ruin + moves @ value
            done += slots
        return np.maximum(self._start @ value - penalty * target, 0)[()]


def _by_rows(values: Array, columns: Array, width: int) -> sparse.csr_array:
    """A sparse matrix with equally many entries in each row, at the given columns."""
    rows, entries = columns.shape
    values = np.broadcast_to(values, columns.shape).flatten()
    starts = entries * np.arange(rows + 1)
    return sparse.csr_array((values, columns.ravel(), starts), (rows, width))
