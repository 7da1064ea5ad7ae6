"""What one slot does to the joint distribution of the fading and the budget.

In the fading's state x the budget moves as in ``evolution.py``, with the key rate of
that state. Then the fading moves on by its transition matrix Π, as in chapter 17:

    m(t + 1, x') = Σ_x Π(x, x') · (p · M + (1 - p) · G_x) m(t, x).
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._checks import Array
from ..evolution import after_slot, split
from ..extended_chain import ExtendedChain
from .fading import FadingStates
from .rates import Outcomes, StateRates

_UNUSED = 1e-14  # a rarer move stays out of the matrices
_STENCIL = 3  # the most cells among which one outcome is shared

#: From key rates in cells: the first cell that each reaches, and its share of each.
Sharing = Callable[[Array], tuple[Array, list[Array]]]


def _from_cell(rate: Array) -> tuple[Array, list[Array]]:
    """Share among three cells so as to keep the step's mean and its variance.

    These are the weights of quadratic interpolation, and the last is slightly negative.
    Two cells would add variance, and so need a grid finer than the key rate itself.
    """
    whole = np.floor(rate)
    x = rate - whole
    return whole, [(1 - x) * (2 - x) / 2, x * (2 - x), x * (x - 1) / 2]


def _from_atom(offset: float, rate: Array) -> tuple[Array, list[Array]]:
    """Share between a pair of cells so as to keep the mean; silence stays an atom.

    Pairs never straddle a multiple of the message length, where the metrics jump. The
    atom lies ``offset`` cells above the start of its own pair.
    """
    pair = 2 * np.floor((offset + rate) / 2)
    upper = offset + rate - pair - 0.5
    return pair, [(rate > 0) * (1 - upper), (rate > 0) * upper]


class _Table(NamedTuple):
    """Key generation at some budgets, a row each, with a column for each state."""

    moves: sparse.csr_array  # a state has several columns, for 0, 1, ... cells up
    silence: Array
    rate: Array
    power: Array


class JointTransition:
    """One slot. The mass's axes are the traffic's state, the fading's, and the chain's.

    Mass that would rise past the chain's top cell ends in it.

    Parameters
    ----------
    highest_rate
        The largest key rate in bits that need be followed.
    exponent
        The γ with which ``rates`` are tilted. A message then weighs exp(γ · L).
    absorbing
        Whether mass in the top cell stays there, being safe for good.

    Attributes
    ----------
    rate, power
        A key slot's mean earnings and the mean power, by the fading's state and the
        chain's.
    """

    def __init__(
        self,
        states: FadingStates,
        chain: ExtendedChain,
        rates: StateRates,
        highest_rate: float,
        exponent: float = 0.0,
        absorbing: bool = False,
    ) -> None:
        self.states, self.chain, self.absorbing = states, chain, absorbing
        self.highest_rate, self.exponent = highest_rate, exponent
        self.span = math.ceil(highest_rate / chain.width) + _STENCIL + 1

        outcomes, weights = rates.for_cells(states, chain)
        tables, all_weights = [self._tabulate(outcomes, _from_cell)], [weights]
        origins = [np.arange(chain.cells)]  # the cell from which moves are counted
        for atoms in chain.atoms:
            budgets = atoms.levels * chain.system.message_length
            outcomes, weights = rates.for_atoms(states, budgets)
            position = (atoms.levels - chain.low) * chain.n
            offset = position[-1] % 2  # the same for all these atoms, as n is even
            tables.append(self._tabulate(outcomes, partial(_from_atom, offset)))
            all_weights.append(weights)
            origins.append(np.rint(position - offset).astype(int))
        self.origin = np.concatenate(origins)

        weights = sparse.block_diag(all_weights, "csr")
        completed = 1 - chain.system.key_yield.abort
        self.rate = completed * (weights @ np.vstack([t.rate for t in tables])).T.copy()
        self.power = (weights @ np.vstack([t.power for t in tables])).T.copy()
        silence = (weights @ np.vstack([t.silence for t in tables])).T
        moves = sparse.vstack([t.moves for t in tables], "csc")
        # One matrix for each of Bob's bins keeps the scratch arrays small.
        bins, columns = states.bins, states.bins * self.span
        self.matrices = [
            self._matrix(
                weights @ moves[:, k * columns : (k + 1) * columns],
                silence[k * bins : (k + 1) * bins],
            )
            for k in range(bins)
        ]

    def __call__(self, slot: int, mass: Array) -> Array:
        """The mass after this slot: first the budget moves, and then the fading."""
        chain, arrivals = self.chain, self.chain.system.arrivals
        quiet, sending = split(arrivals, slot, mass)
        for matrix, in_bin in zip(
            self.matrices, quiet.reshape(self.states.bins, -1), strict=True
        ):
            in_bin[:] = matrix @ in_bin
        if self.exponent:
            sending *= math.exp(self.exponent * chain.system.message_length)
        if self.absorbing:  # in the top cell a message changes nothing
            at_top = sending[:, chain.cells - 1].copy()
            sending[:, chain.cells - 1] = 0
        after = after_slot(chain, quiet, sending)
        if self.absorbing:
            after[-1, :, chain.cells - 1] += at_top
        return self.states.advance(after)

    def start(self) -> Array:
        """The mass at t = 0: the initial budget, and the fading's stationary law."""
        mass = np.outer(self.states.stationary, self.chain.start())
        return np.multiply.outer(self.chain.system.arrivals.start, mass)

    def _tabulate(self, samples: Iterable[Outcomes], share: Sharing) -> _Table:
        count, moves, silence, rates, powers = self.states.count, [], [], [], []
        for state, chance, rate, power in samples:
            first, shares = share(rate.clip(max=self.highest_rate) / self.chain.width)
            column = state * self.span + first.astype(np.intp)
            row = np.zeros(count * self.span)
            for k, part in enumerate(shares):
                row += np.bincount(column + k, chance * part, row.size)
            moves.append(sparse.csr_array(np.where(abs(row) > _UNUSED, row, 0)[None]))
            silence.append(np.bincount(state, chance * (rate == 0), count))
            rates.append(np.bincount(state, chance * rate, count))
            powers.append(np.bincount(state, chance * power, count))
        return _Table(
            sparse.vstack(moves), np.array(silence), np.array(rates), np.array(powers)
        )

    def _matrix(self, moves: sparse.csr_array, silence: Array) -> sparse.csr_array:
        """Key generation in one bin of Bob's: a block for each of Eve's."""
        chain, abort = self.chain, self.chain.system.key_yield.abort
        size, top = chain.level.size, chain.cells - 1
        earning = moves.tocoo()
        eve_bin, move = np.divmod(earning.col, self.span)
        reached = np.minimum(self.origin[earning.row] + move, top)
        entries = [(eve_bin, earning.row, reached, (1 - abort) * earning.data)]

        # Mass that earns nothing stays, and from a split cell it goes to an atom.
        stays = abort + (1 - abort) * silence * (np.arange(size) >= chain.cells)
        eve_bin, state = np.nonzero(stays)
        entries.append((eve_bin, state, state, stays[eve_bin, state]))
        eve_bin, same = np.arange(len(silence)), np.ones(len(silence), int)
        for cell, share, atoms in chain.parts:
            moved = share * stays[:, atoms.first]
            entries.append((eve_bin, same * cell, same * cell, -moved))
            entries.append((eve_bin, same * cell, same * atoms.first, moved))

        block, source, target, chance = map(np.concatenate, zip(*entries, strict=True))
        if self.absorbing:
            target[source == top] = top
        places = (block * size + np.array([target, source])).astype(np.int32)
        return sparse.csr_array((chance, tuple(places)), (silence.size, silence.size))
