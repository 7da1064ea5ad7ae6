"""What a finite key store and a policy that falls silent add to the basic chain.

Both give single budgets a probability of their own, and so need further atoms. A key
store of capacity C turns b + R into min(b + R, C), as in chapter 11, and silence means
R = 0. With neither, the states are those of ``chain.py``.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._checks import Array
from ..model.system import System
from .chain import Atoms, Chain
from .sizing import Levels

_ON_EDGE = 1e-3  # of a cell; a threshold this near to an edge need not split the cell
_IMPOSSIBLE = 1e-40  # a rarer number of messages stays out of a sparse matrix


class CellPart(NamedTuple):
    """The part of a cell on one side of a silence threshold."""

    cell: int
    share: float  # of the cell's width
    atoms: Atoms  # the first is at the part's centre, and holds its silent mass


class ExtendedChain(Chain):
    """The chain with atoms for a full key store, and for budgets at which it is silent.

    Parameters
    ----------
    capacity
        The most that the key store holds, in messages.
    silence_thresholds
        Budgets in bits at which a policy jumps to or from silence. Mass on the silent
        side of such a cell must stay on that side, so it is kept in atoms.

    Attributes
    ----------
    full, room
        The state of a full store, if any, and the share of each cell that fits in it.
    parts
        The two parts of each cell that a threshold splits.
    """

    def __init__(
        self,
        system: System,
        n: int,
        levels: Levels,
        capacity: float = math.inf,
        silence_thresholds: Iterable[float] = (),
    ) -> None:
        super().__init__(system, n, levels)
        self.full = self._add_atoms(capacity).first if capacity <= levels.high else None
        self.room = ((capacity - self.low) * n - np.arange(self.cells)).clip(0, 1)
        self.parts = self._split_cells(silence_thresholds)

    def _split_cells(self, thresholds: Iterable[float]) -> list[CellPart]:
        positions = [budget / self.width - self.low * self.n for budget in thresholds]
        cuts = {int(position): position % 1 for position in positions}  # one a cell
        parts = []
        for cell, cut in cuts.items():
            if 0 <= cell < self.cells - self.n and _ON_EDGE < cut < 1 - _ON_EDGE:
                for start, end in ((0, cut), (cut, 1)):
                    centre = self.low + (cell + (start + end) / 2) / self.n
                    parts.append(CellPart(cell, end - start, self._add_atoms(centre)))
        return parts

    def message_matrix(self, chances: Array) -> sparse.csr_array:
        """The matrix that sends k messages with probability ``chances[k]``."""
        states = self.level.size
        stride = np.where(np.arange(states) < self.cells, -self.n, 1)
        counts = np.flatnonzero(chances > _IMPOSSIBLE)
        which, source = np.nonzero(self.level - counts[:, None] > self.low)
        messages = counts[which]
        target = source + messages * stride[source]
        return sparse.csr_array((chances[messages], (target, source)), (states, states))

    def at_least(self, budget: float) -> Array:
        """The share of each state's mass that has at least this budget in bits."""
        level = self.system.level(budget)
        above = np.arange(self.cells) + self.room - (level - self.low) * self.n
        shares = (above / np.maximum(self.room, 1e-9)).clip(0, 1)
        return np.append(shares, self.level[self.cells :] >= level)
