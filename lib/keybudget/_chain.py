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
    Atoms are the budgets reached from the start by messages alone. They can lie
    exactly on an edge, where it matters on which side they count. Mass that falls to
    ``low`` leaves the chain: with ``low`` = 0, that is ruin.
    """

    def __init__(self, system: System, n: int, low: int, high: int) -> None:
        self.system, self.n, self.low = system, n, low
        self.width = system.message_length / n
        self.cells = (high - low) * n
        _grid.require_room(self.cells, 0, INSTEAD)
        self.edges = self.width * np.arange(low * n, high * n + 1)
        start = _grid.snap(system.initial_budget / system.message_length)
        self.atoms = start - np.arange(math.ceil(start) - low)
        #: each state's budget in messages, and in bits
        self.level = np.append(low + (np.arange(self.cells) + 0.5) / n, self.atoms)
        self.budget = self.level * system.message_length
        #: the states from which a message leaves the chain
        self.last = self.level <= low + 1

    def start(self) -> Array:
        """The distribution at t = 0."""
        mass = np.zeros(self.level.size)
        mass[self.cells] = 1
        return mass

    def spend(self, mass: Array) -> Array:
        """The distribution after a message."""
        after, cells = np.zeros_like(mass), self.cells
        after[..., : cells - self.n] = mass[..., self.n : cells]
        after[..., cells + 1 :] = mass[..., cells:-1]
        return after

    def quantiles(self, mass: Array, shares: Array) -> Array:
        """Quantiles in bits, counting the mass that has left as lowest."""
        below = np.append(0, np.cumsum(np.maximum(mass[: self.cells], 0)))
        atoms, held = self.budget[self.cells :][::-1], mass[self.cells :][::-1]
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
        span = math.ceil(rates.highest / chain.width) + 2
        if isinstance(rates, PolicyRates):
            _grid.require_room(cells * span / 16, cells * span * horizon, INSTEAD)
        _grid.require_room(span, cells * (40 + min(span, 400)) * horizon, INSTEAD)
        self.moves, power = rates.moves(chain.edges, chain.width)
        if self.moves.ndim == 2:  # turn the rows from "where to" into "where from"
            span = self.moves.shape[1]
            self.arrivals = np.zeros((cells + span, span))
            for k in range(span):
                self.arrivals[k : k + cells, span - 1 - k] = self.moves[:, k]

        # From an atom the exact distribution function says which cell comes next.
        # The first edge is the atom itself: without any gain, it stays an atom.
        place = (chain.atoms - chain.low) * chain.n
        offset, count = place[-1] % 1, math.ceil(rates.highest / chain.width) + 1
        gains = chain.width * np.maximum(np.arange(count) - offset, 0)
        tails, atom_power = rates.exact(chain.budget[cells:], gains)
        chances = np.broadcast_to(-np.diff(tails, append=0), (place.size, count))
        target = np.rint(place - offset).astype(int)[:, None] + np.arange(count)
        source = np.arange(place.size).repeat(count)
        index = target.ravel().clip(max=cells - 1), source
        self.leaves = sparse.csc_array((chances.ravel(), index), (cells, place.size))
        self.stays = 1 - tails[:, 0]
        #: the mean power in each state
        self.power = np.append(power, atom_power)

    def __call__(self, mass: Array) -> Array:
        """The distribution after key generation."""
        cells, after = self.chain.cells, np.zeros(mass.size)
        # Only the stretch of cells that holds any mass needs moving.
        least = _NEGLIGIBLE * mass.max()
        held = mass[:cells] > least
        low, high = held.argmax(), cells - held[::-1].argmax()
        if held[low]:
            moved = self._move(mass[low:high], low)[: cells - low]
            after[low : low + moved.size] = moved
        if mass[cells:].max() > least:
            after[:cells] += self.leaves @ mass[cells:]
            after[cells:] = self.stays * mass[cells:]
        return after

    def _move(self, mass: Array, low: np.intp) -> Array:
        if self.moves.ndim == 1:
            return _grid.convolve(mass, self.moves)
        span = self.moves.shape[1]
        padded = np.zeros(mass.size + 2 * (span - 1))
        padded[span - 1 : span - 1 + mass.size] = mass
        windows = sliding_window_view(padded, span)
        return np.einsum("ij,ij->i", windows, self.arrivals[low : low + len(windows)])
