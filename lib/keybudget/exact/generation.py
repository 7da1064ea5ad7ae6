"""A slot of key generation as a transition of the budget's Markov chain.

The budget goes from b to b + R. On cells of width w, the mass m becomes

    m'(j) = Σ_i m(i) · q_i(j - i),    with q_i(k) = E[max(0, 1 - |R/w - k|)],

since a budget lies anywhere in its cell i. An atom is a point, so the distribution
function of R says into which cell it goes. This is the step of an integrodifference
equation [Lutscher 2019], and of the recursion (3.2) when run forwards in time.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._checks import Array
from .chain import Atoms, Chain
from .extended_chain import ExtendedChain
from .rates import KeyRates

_NEGLIGIBLE = 1e-17  # beside the largest mass, a smaller one is lost to rounding anyway
_ROUNDING = 1e-14  # of a sum of probabilities


class _FromAtoms(NamedTuple):
    """What key generation does to some atoms. Each has a column or an entry."""

    to_cells: sparse.csc_array  # the chance to end in each cell
    stays: Array  # the chance to earn nothing, and so remain an atom
    power: Array


class KeyGeneration:
    """What a slot of key generation does to a distribution on a chain.

    Mass that rises past the chain's last cell is lost, unless the store is finite.

    Attributes
    ----------
    power
        The mean power in each state.
    """

    def __init__(self, chain: ExtendedChain, rates: KeyRates) -> None:
        self.chain, self._highest_rate = chain, rates.sizing.highest_rate
        self._occupied_end = 0  # no cell from here on has held any mass so far
        self.moves, cell_power = rates.from_cells(chain)
        groups = [_from_atoms(chain, rates, atoms) for atoms in chain.atoms]
        self.atoms_to_cells = sparse.hstack([g.to_cells for g in groups], "csc")
        self.atom_stays = np.concatenate([g.stays for g in groups])
        self.power = np.concatenate([cell_power, *(g.power for g in groups)])
        #: from a split cell, silent mass goes to an atom: the cell, atom and share
        self.silent_parts = [
            (cell, atoms.first, share * self.atom_stays[atoms.first - chain.cells])
            for cell, share, atoms in chain.parts
        ]

    def __call__(self, mass: Array) -> Array:
        """The distribution after key generation."""
        chain, cells = self.chain, self.chain.cells
        after = np.zeros(mass.size)
        negligible = _NEGLIGIBLE * mass.max()

        first, end = occupied(mass[:cells], negligible)
        self._occupied_end = max(self._occupied_end, end)
        if first < end:
            moved = self.moves(mass[first:end], first)[: cells - first]
            after[first : first + moved.size] = moved
        if mass[cells:].max() > negligible:
            after[:cells] += self.atoms_to_cells @ mass[cells:]
            after[cells:] = self.atom_stays * mass[cells:]
        for cell, atom, share in self.silent_parts:
            after[cell] -= share * mass[cell]
            after[atom] += share * mass[cell]
        if chain.full is not None:  # whatever does not fit leaves the store full
            after[:cells] *= chain.room
            after[chain.full] += mass.sum() - after.sum()
        return after

    def highest_level(self) -> int:
        """A level above all the mass that this has been applied to, or has made."""
        system = self.chain.system
        held = max(self.chain.edges[self._occupied_end], system.initial_budget)
        return math.ceil((held + self._highest_rate) / system.message_length) + 1

    def matrix(self) -> sparse.csr_array:
        """The same transition as a matrix, for a chain with a finite store."""
        chain, cells = self.chain, self.chain.cells
        span = self.moves.chances.shape[-1]
        diagonals = np.broadcast_to(self.moves.chances, (cells, span)).T
        between_cells = sparse.dia_array((diagonals, -np.arange(span)), (cells, cells))
        stays = sparse.diags_array(self.atom_stays)
        matrix = sparse.block_array(
            [[between_cells, self.atoms_to_cells], [None, stays]]
        )
        for cell, atom, share in self.silent_parts:
            entries = [-share, share], ([cell, atom], [cell, cell])
            matrix += sparse.coo_array(entries, matrix.shape)

        fits = np.append(chain.room, np.ones(self.atom_stays.size))
        matrix = sparse.diags_array(fits) @ matrix
        overflow = 1 - matrix.sum(axis=0)
        source = np.flatnonzero(overflow > _ROUNDING)
        target = np.full(source.size, chain.full)
        return (
            sparse.csr_array((overflow[source], (target, source)), matrix.shape)
            + matrix
        )


def occupied(mass: Array, negligible: float) -> tuple[int, int]:
    """The stretch of cells that holds any mass, as its first cell and its end."""
    holds = abs(mass) > negligible
    first = int(holds.argmax())
    return (first, mass.size - int(holds[::-1].argmax())) if holds[first] else (0, 0)


def _from_atoms(chain: Chain, rates: KeyRates, atoms: Atoms) -> _FromAtoms:
    """An atom is a point, so the key rate's own law says which cell comes next."""
    position = (atoms.levels - chain.low) * chain.n  # in cells
    offset = position[-1] % 1  # within its cell, the same for all these atoms
    own_cell = np.rint(position - offset).astype(int)
    span = math.ceil(rates.sizing.highest_rate / chain.width) + 2

    # The key rates that lead to the atom itself, and then to each edge above it.
    to_edges = chain.width * np.maximum(np.arange(span) - offset, 0)
    tails, power = rates.from_budgets(
        atoms.levels * chain.system.message_length, to_edges
    )
    # Column k stands for a move of k - 1 cells, so the first is empty for now.
    moves = np.arange(-1, span)
    chances = -np.diff(tails, prepend=tails[:, :1], append=0)
    if chain.n > 1:
        _restore_mean(chances, offset, at_top=(own_cell[0] + 1) % chain.n == 0)

    target = own_cell[:, None] + moves
    inside = (target >= 0) & (target < chain.cells)
    atom, _ = np.nonzero(inside)
    shape = chain.cells, position.size
    to_cells = sparse.csc_array((chances[inside], (target[inside], atom)), shape)
    return _FromAtoms(to_cells, stays=1 - tails[:, 0], power=power)


def _restore_mean(chances: Array, offset: float, at_top: bool) -> None:
    """Mend a bias: mass that stays in its atom's cell lies above the cell's centre.

    It is about even from ``offset`` to the cell's top, so its mean is offset / 2 cells
    too high for the centre, and that share of it moves one cell up. In a message's top
    cell this would cross a multiple of the message length, where the metrics jump. So
    there the share moves up from the cell below, whose chance turns a little negative.
    """
    below, own, above = chances[:, :3].T
    source, target = (below, own) if at_top else (own, above)
    moved = own * offset / 2
    source -= moved
    target += moved
