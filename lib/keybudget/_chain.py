"""The budget as a Markov chain on cells, with exact values kept apart as atoms."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from . import _grid
from ._checks import Array
from ._rates import PolicyRates, Rates
from .system import System

INSTEAD = "shorten the horizon, or use simulate"
_NEGLIGIBLE = 1e-17


def first_cells(rates: Rates) -> int:
    """The number of cells a message from which to start refining."""
    width = _grid.natural_width(*rates.sketch)
    return min(max(math.ceil(rates.system.message_length / width), 1), 64)


def budget_range(rates: Rates, horizon: int) -> tuple[int, int]:
    """The budgets, in whole messages, that the walk stays between, ignoring ruin."""
    system, (values, weights) = rates.system, rates.sketch
    length, p = system.message_length, system.message_probability
    steps, chances = np.append(values, -length), np.append((1 - p) * weights, p)
    rise = _grid.reach(steps, chances, horizon)
    if isinstance(rates, PolicyRates):  # it may stay silent
        steps[:-1] = 0
    fall = _grid.reach(-steps, chances, horizon)
    start = system.initial_budget
    return math.floor((start - fall) / length) - 1, math.ceil(
        (start + rise) / length
    ) + 1


class Chain:
    """The states of the budget between ``low`` and ``high`` messages' worth of key.

    A distribution is an array of masses along its last axis: first the cells, ``n`` to
    a message, so that ruin and the minimum budget fall on their edges, then the atoms.
    Atoms are the budgets reached by messages alone, from the start or a full store.
    They can lie exactly on an edge, where it matters on which side they count. Mass
    that falls to ``low`` leaves the chain: with ``low`` = 0, that is ruin.
    """

    def __init__(
        self, system: System, n: int, low: int, high: int, capacity: float = math.inf
    ) -> None:
        self.system, self.n, self.low = system, n, low
        self.width, self.cells = system.message_length / n, (high - low) * n
        _grid.require_room(self.cells, 0, INSTEAD)
        self.edges = self.width * np.arange(low * n, high * n + 1)
        tops = [_grid.snap(system.initial_budget / system.message_length)]
        tops += [capacity] if capacity <= high else []
        self.ladders = [top - np.arange(math.ceil(top) - low) for top in tops]
        #: each state's budget in messages, and in bits
        centres = low + (np.arange(self.cells) + 0.5) / n
        self.level = np.concatenate([centres, *self.ladders])
        self.budget = self.level * system.message_length
        #: the states from which a message leaves the chain
        self.last = self.level <= low + 1
        #: the state of a full store, if any, and the share of each cell that fits in it
        self.full = self.cells + self.ladders[0].size if len(tops) > 1 else None
        self.room = ((capacity - low) * n - np.arange(self.cells)).clip(0, 1)

    def start(self) -> Array:
        """The distribution at t = 0."""
        mass = np.zeros(self.level.size)
        mass[self.cells] = 1
        return mass

    def spend(self, mass: Array) -> Array:
        """The distribution after a message."""
        after, cells = np.zeros(mass.shape), self.cells
        after[..., : cells - self.n] = mass[..., self.n : cells]
        after[..., cells + 1 :] = mass[..., cells:-1]
        if self.full is not None:
            after[..., self.full] = 0
        return after

    def spending(self, chances: Array) -> sparse.csr_array:
        """The matrix that sends k messages with probability ``chances[k]``."""
        source = np.arange(self.level.size)
        stride = np.where(source < self.cells, -self.n, 1)
        messages = np.flatnonzero(chances > 1e-40)[:, None]
        k, source = np.nonzero(self.level - messages > self.low)
        k = messages[k, 0]
        index = source + k * stride[source], source
        return sparse.csr_array((chances[k], index), (self.level.size,) * 2)

    def at_least(self, budget: float) -> Array:
        """The share of each state's mass that has at least this budget in bits."""
        level = _grid.snap(budget / self.system.message_length)
        above = np.arange(self.cells) + self.room - (level - self.low) * self.n
        shares = (above / np.maximum(self.room, 1e-9)).clip(0, 1)
        return np.append(shares, self.level[self.cells :] >= level)

    def quantiles(self, mass: Array, shares: Array) -> Array:
        """Quantiles in bits, counting the mass that has left as lowest."""
        below = np.append(0, np.cumsum(np.maximum(mass[: self.cells], 0)))
        order = self.cells + np.argsort(self.budget[self.cells :])
        atoms, held = self.budget[order], mass[order]
        # With the atoms taken out, the distribution function is piecewise linear.
        shares = shares - 1 + below[-1] + held.sum()
        before = np.cumsum(held) - held
        starts = np.interp(atoms, self.edges, below) + before
        passed = np.searchsorted(starts, shares)
        rest = shares - np.append(0, before + held)[passed]
        cell = np.searchsorted(below[1:-1], rest)
        inside = (rest - below[cell]) / np.maximum(mass[cell], 1e-300)
        budgets = self.edges[cell] + self.width * inside.clip(0, 1)
        bounds = np.concatenate([self.edges[:1], atoms, self.edges[-1:]])
        return budgets.clip(bounds[passed], bounds[passed + 1])


class Earning:
    """What a slot of key generation does to a distribution on a chain."""

    def __init__(self, chain: Chain, rates: Rates, horizon: int) -> None:
        self.chain, cells = chain, chain.cells
        self.span = span = math.ceil(rates.highest / chain.width) + 2
        if isinstance(rates, PolicyRates):
            _grid.require_room(cells * span / 16, cells * span * horizon, INSTEAD)
        _grid.require_room(span, cells * (40 + min(span, 400)) * horizon, INSTEAD)
        self.moves, power = rates.moves(chain.edges, chain.width)
        if self.moves.ndim == 2:  # turn the rows from "where to" into "where from"
            span = self.moves.shape[1]
            self.arrivals = np.zeros((cells + span, span))
            for k in range(span):
                self.arrivals[k : k + cells, span - 1 - k] = self.moves[:, k]

        ladders = [self._from_atoms(rates, ladder) for ladder in chain.ladders]
        leaves, stays, powers = zip(*ladders, strict=True)
        self.leaves, self.stays = sparse.hstack(leaves, "csc"), np.concatenate(stays)
        #: the mean power in each state
        self.power = np.concatenate([power, *powers])

    def _from_atoms(
        self, rates: Rates, ladder: Array
    ) -> tuple[sparse.csc_array, Array, Array]:
        """For each atom: the chance of each cell, the chance to stay, the power.

        The exact distribution function says which cell comes next. The first edge is
        the atom itself: without any gain, it stays an atom.
        """
        chain = self.chain
        place, count = (ladder - chain.low) * chain.n, self.span
        offset = place[-1] % 1
        gains = chain.width * np.maximum(np.arange(count) - offset, 0)
        tails, power = rates.exact(ladder * chain.system.message_length, gains)
        tails = np.broadcast_to(tails, (place.size, count))
        chances = -np.diff(tails, prepend=tails[:, :1], append=0)
        target = np.rint(place - offset).astype(int)[:, None] + np.arange(-1, count)
        if chain.n > 1:
            # Mass that stays in the atom's cell lies above the atom, so above the
            # centre. Restore its mean, but not across a multiple of the message length.
            moved, down = chances[:, 1] * offset / 2, (target[0, 2] % chain.n == 0)
            chances[:, 1 - down] -= moved
            chances[:, 2 - down] += moved
        inside = (target >= 0) & (target < chain.cells)
        index = target[inside], np.nonzero(inside)[0]
        leaves = sparse.csc_array((chances[inside], index), (chain.cells, place.size))
        return leaves, 1 - tails[:, 0], power

    def __call__(self, mass: Array) -> Array:
        """The distribution after key generation."""
        cells, after = self.chain.cells, np.zeros(mass.size)
        # Only the stretch of cells that holds any mass needs moving.
        least = _NEGLIGIBLE * mass.max()
        held = abs(mass[:cells]) > least
        low, high = held.argmax(), cells - held[::-1].argmax()
        if held[low]:
            moved = self._move(mass[low:high], low)[: cells - low]
            after[low : low + moved.size] = moved
        if mass[cells:].max() > least:
            after[:cells] += self.leaves @ mass[cells:]
            after[cells:] = self.stays * mass[cells:]
        if self.chain.full is not None:
            after[:cells] *= self.chain.room
            after[self.chain.full] += mass.sum() - after.sum()
        return after

    def matrix(self) -> sparse.csr_array:
        """The same step as a matrix, for a chain with a finite store."""
        chain, cells = self.chain, self.chain.cells
        moves = np.broadcast_to(self.moves, (cells, self.moves.shape[-1])).T
        band = sparse.dia_array((moves, -np.arange(len(moves))), (cells, cells))
        room, stays = sparse.diags_array(chain.room), sparse.diags_array(self.stays)
        kept = sparse.block_array([[room @ band, room @ self.leaves], [None, stays]])
        spilt = 1 - kept.sum(axis=0)
        source = np.flatnonzero(spilt > 1e-14)
        index = np.full(source.size, chain.full), source
        return sparse.csr_array((spilt[source], index), kept.shape) + kept

    def _move(self, mass: Array, low: np.intp) -> Array:
        if self.moves.ndim == 1:
            return _grid.convolve(mass, self.moves)
        span = self.moves.shape[1]
        padded = np.zeros(mass.size + 2 * (span - 1))
        padded[span - 1 : span - 1 + mass.size] = mass
        windows = sliding_window_view(padded, span)
        return np.einsum("ij,ij->i", windows, self.arrivals[low : low + len(windows)])
