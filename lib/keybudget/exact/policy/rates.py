"""The key rate's distribution at each budget, under a policy that is not constant.

By (1.2), the chance to earn more than x bits at the budget b is

    Pr(log2(1 + P·h / (1 + P·y)) > x),    with P = policy(b, h),

over Bob's gain h and Eve's gain y. ``gains.py`` computes it at the budgets of
``mesh.py``, and each cell gets the mean of the quartic through five such budgets.
"""

import math
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._checks import Array
from ...model.policies import Policy
from ...ruin.grid import coarsened, deposit
from ..chain import Chain
from ..rates import ConstantRates, KeyRates, Moves
from ..sizing import Levels, Sizing
from .gains import gain_rule
from .mesh import Mesh, probe_policy
from .quadrature import POINTS, cell_averages

_USUAL_REFINEMENT = 4  # most jobs end on this grid, whose laws give the coarser ones
_UNUSED = 1e-13  # moves that are rarer than this from every cell are left out
# Panels in Bob's score for the atoms. They hold all the early mass, so each gets 16
# times the mesh's usual 24; if there are many, they share about a second's work.
_ATOM_PANELS, _FEWEST_PANELS, _MOST_PANELS = 6000, 24, 384
# A silence threshold is a jump in the chance of silence between two very close budgets.
_SILENCE_JUMP = 0.02  # a smaller jump moves too little mass to matter
_CLOSE = 1e-3  # of the mean rate: the mesh gets that fine only at a true jump
_ON_EDGE = 1e-6  # of a message; on a multiple of its length, every grid has an edge
_MOST_THRESHOLDS = 8  # each adds atoms, and so time


def key_rates(sizing: Sizing, policy: Policy, levels: Levels) -> KeyRates:
    """The key rate's law at these levels. A constant power needs no probing."""
    if sizing.power is not None:
        return ConstantRates(sizing, sizing.power)
    return PolicyRates(sizing, policy, levels)


class MovesByCell:
    """Every cell has a law of its own, so moving the mass is a banded product."""

    def __init__(self, chances: Array) -> None:
        self.chances = chances
        cells, span = chances.shape
        # Row i holds the chances to arrive in cell i from the cells i - span + 1 ... i.
        self._arrivals = np.zeros((cells + span, span))
        for k in range(span):
            self._arrivals[k : k + cells, span - 1 - k] = chances[:, k]
        # Row i shows the mass of those cells, once that is written between the zeros.
        self._padded = np.zeros(cells + 2 * span)
        self._sources = sliding_window_view(self._padded, span)

    def __call__(self, mass: Array, first: int) -> Array:
        span = self._arrivals.shape[1]
        reached = mass.size + span - 1
        self._padded[span - 1 : reached] = mass
        self._padded[reached : reached + span - 1] = 0
        arrivals = self._arrivals[first : first + reached]
        return np.einsum("ij,ij->i", self._sources[:reached], arrivals)


class PolicyRates:
    """The key rate under any policy. It is probed once, and serves every grid.

    The policy is first probed at every quarter of a message length, or at every
    64th to 128th of the budget if that is wider, and at every eighth of a standard
    deviation of the gain's normal score. A feature narrower than that can be missed.
    """

    def __init__(self, sizing: Sizing, policy: Policy, levels: Levels) -> None:
        self.sizing, self.levels = sizing, levels
        self.rule = gain_rule(sizing.system, policy, sizing.rate_scale)
        self._laws_by_n: dict[int, Array] = {}  # holds only the latest

    @cached_property
    def mesh(self) -> Mesh:
        return probe_policy(self.rule, self.sizing, self.levels)

    @cached_property
    def table_width(self) -> float:
        return min(max(x.max() for x in self._at_most), self.sizing.highest_rate)

    @cached_property
    def _at_most(self) -> list[Array]:
        """What each node would earn without Eve. If that is 0, it counts as silent."""
        earnings = self.sizing.system.earnings
        return [earnings.at_most(x.gain, x.power) for x in self.mesh.nodes]

    def silence_thresholds(self) -> Array:
        budgets = self.mesh.panels.nodes.ravel()
        panels = zip(self.mesh.nodes, self._at_most, strict=True)
        silence = np.concatenate([nodes.mean(bits == 0) for nodes, bits in panels])
        middles, jumps = (budgets[:-1] + budgets[1:]) / 2, abs(np.diff(silence))
        close = _CLOSE * self.sizing.tolerance_factor * self.sizing.rate_scale
        level = middles / self.sizing.system.message_length
        jumps[(np.diff(budgets) > close) | (abs(level - level.round()) < _ON_EDGE)] = 0
        largest = np.argsort(jumps)[-_MOST_THRESHOLDS:]
        return middles[largest[jumps[largest] > _SILENCE_JUMP]]

    def from_cells(self, chain: Chain) -> tuple[Moves, Array]:
        # First the law at each budget of the mesh, then its average over each cell.
        table = self._laws(chain.n)
        used = np.flatnonzero(table.max(axis=0) > _UNUSED)[-1] + 1
        table = table[:, :used] / table[:, :used].sum(axis=1, keepdims=True)
        table = self.sizing.system.key_yield.with_aborts(table)
        power = np.concatenate([nodes.mean(nodes.power) for nodes in self.mesh.nodes])
        average = cell_averages(self.mesh.panels, chain.edges)
        return MovesByCell(average @ table), average @ power

    def _laws(self, n: int) -> Array:
        """The chance to gain 0, 1, ... cells, a row for each budget of the mesh."""
        if n < _USUAL_REFINEMENT * self.sizing.first_n:
            return coarsened(self._laws(2 * n))
        if n not in self._laws_by_n:
            width = self.sizing.system.message_length / n
            span = math.floor(self.table_width / width) + 2
            laws = []
            for nodes in self.mesh.nodes:
                rate, weight = self.rule.rates(nodes)
                cells = np.minimum(rate, self.table_width) / width
                position = span * nodes.row[:, None] + cells
                laws.append(deposit(position.ravel(), weight.ravel(), POINTS * span))
            self._laws_by_n = {n: np.reshape(laws, (-1, span))}
        return self._laws_by_n[n]

    def from_budgets(self, budgets: Array, limits: Array) -> tuple[Array, Array]:
        panels = np.clip([_ATOM_PANELS // budgets.size], _FEWEST_PANELS, _MOST_PANELS)
        tails, powers = [], []
        for budget in budgets:
            nodes, _ = self.rule.nodes(np.array([budget]), panels)
            tails.append(self.rule.tails(nodes, limits))
            powers.append(nodes.weight @ nodes.power)
        completed = 1 - self.sizing.system.key_yield.abort
        return completed * np.array(tails), np.array(powers)
