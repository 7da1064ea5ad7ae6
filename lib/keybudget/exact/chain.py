"""The states of the budget's Markov chain, and what a message does to them.

By (2.1) and (2.2), a slot takes the budget from b to b - L with probability p, and
otherwise to b + R. With n cells to a message, the first move is exactly n cells down.
The second is the business of ``generation.py``. Chapter 3 builds this chain by hand.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.system import System
from .sizing import Levels


class Atoms(NamedTuple):
    """A budget with a probability of its own, and those 1, 2, ... messages below."""

    first: int  # the number of the highest one's state; the others follow
    levels: Array


class Chain:
    """The states of the budget within a range of levels (budgets in messages).

    A distribution is an array with the probability, or *mass*, of each state. First
    come the *cells*, ``n`` to a message, so that ruin and the minimum budget fall on
    their edges. A cell's mass counts as spread evenly over it.

    Then come the *atoms*, single budgets with a probability of their own: those that
    messages alone lead to, from the start. They can lie exactly on an edge,
    where it matters on which side they count.

    Mass that falls to ``levels.low`` leaves the chain, and counts as ruined. That level
    is 0, or else so far below the start that less than 1e-11 ever reaches it.

    Attributes
    ----------
    cells, width, edges
        The number of cells, and their width and edges in bits.
    level, budget
        Of each state, in messages and in bits. A cell has that of its centre.
    leaves_by_message
        The states from which a message leaves the chain.
    """

    def __init__(self, system: System, n: int, levels: Levels) -> None:
        self.system, self.n, self.low = system, n, levels.low
        self.cells = (levels.high - levels.low) * n
        self.width = system.message_length / n
        self.edges = self.width * np.arange(levels.low * n, levels.high * n + 1)
        self.level: Array = self.low + (np.arange(self.cells) + 0.5) / n
        self.atoms: list[Atoms] = []
        self.initial = self._add_atoms(system.initial_level).first

    def _add_atoms(self, level: float) -> Atoms:
        """Add a state for this level, and for each that messages lead to from it."""
        atoms = Atoms(self.level.size, level - np.arange(math.ceil(level) - self.low))
        self.atoms.append(atoms)
        self.level = np.append(self.level, atoms.levels)
        self.budget = self.level * self.system.message_length
        self.leaves_by_message = self.level <= self.low + 1
        return atoms

    def start(self) -> Array:
        """The distribution at t = 0."""
        mass = np.zeros(self.level.size)
        mass[self.initial] = 1
        return mass

    def after_message(self, mass: Array, onto: Array | None = None) -> Array:
        """The distribution after a message: n cells down, or on to the next atom.

        If another distribution is given, the result is added onto that.
        """
        after = np.zeros(mass.shape) if onto is None else onto
        after[..., : self.cells - self.n] += mass[..., self.n : self.cells]
        for first, levels in self.atoms:
            last = first + levels.size - 1
            after[..., first + 1 : last + 1] += mass[..., first:last]
        return after

    def quantiles(self, mass: Array, shares: Array) -> Array:
        """Quantiles in bits of the mass that is still in the chain.

        The distribution function is linear across each cell and jumps at each atom.
        """
        below_edge = np.append(0, np.cumsum(np.maximum(mass[: self.cells], 0)))
        order = self.cells + np.argsort(self.budget[self.cells :])
        atoms = self.budget[order]
        in_first_atoms = np.append(0, np.cumsum(mass[order]))
        wanted = shares * (below_edge[-1] + in_first_atoms[-1])

        # Count the atoms that come before the quantile; the cells make up the rest.
        below_atom = np.interp(atoms, self.edges, below_edge) + in_first_atoms[:-1]
        passed = np.searchsorted(below_atom, wanted)
        rest = wanted - in_first_atoms[passed]
        cell = np.searchsorted(below_edge[1:-1], rest)
        inside = (rest - below_edge[cell]) / np.maximum(mass[cell], 1e-300)
        budgets = self.edges[cell] + self.width * inside.clip(0, 1)
        # A quantile that falls within a jump is that atom.
        bounds = np.concatenate([self.edges[:1], atoms, self.edges[-1:]])
        return budgets.clip(bounds[passed], bounds[passed + 1])
