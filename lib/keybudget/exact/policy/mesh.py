"""The budgets at which a policy is probed: panels on which its key rate is smooth."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ...ruin.refinement import AccuracyWarning
from ..sizing import Levels, Sizing
from .gains import GainRule, Nodes
from .quadrature import POINTS, Panels, roughness, subdivide

_PANELS_PER_OCTAVE = 16  # the first panels are a message wide, or this fine if wider
_GAIN_PANELS = 24  # a node every eighth of a standard deviation of Bob's score
_GAIN_PANELS_NEAR_START = 120  # where the distribution is still sharp, errors show
_BATCH = 16  # panels at a time, to keep the arrays small
# A panel is halved while its roughness is above these, which the tests hold against
# finer grids. A narrow panel counts for less, as little mass ever lies in it.
_ROUGH_RATE = 1e-4  # of the mean rate at full power
_ROUGH_POWER = 1e-2  # of the panel's largest mean power
# A policy that is rough everywhere is given up at these, before memory runs out.
_MAX_PANELS = 2000
_MAX_NODES = 20_000_000


class Mesh(NamedTuple):
    """Panels of budgets, and for each the nodes in Bob's gain of its five budgets."""

    panels: Panels
    nodes: list[Nodes]


def probe_policy(rule: GainRule, sizing: Sizing, levels: Levels) -> Mesh:
    """Halve the panels around every jump or kink of the policy in the budget."""
    prober = _Prober(rule, sizing)
    first = _first_panels(levels, sizing.system.message_length)
    panels, kept, resolved = subdivide(first, prober, _MAX_PANELS)
    if not (resolved and prober.resolved):
        warnings.warn(  # at once, as such a job may take minutes
            "the policy has too many jumps to locate them all, so the result may "
            "miss its stated accuracy; check it by simulation",
            AccuracyWarning,
            stacklevel=2,
        )
    return Mesh(panels, [prober.found[number] for number in kept])


def _first_panels(levels: Levels, message_length: float) -> Panels:
    edges = [levels.low]
    while edges[-1] < levels.high:
        octave = 2 ** int(math.log2(max(edges[-1], 1)))
        edges.append(edges[-1] + max(octave // _PANELS_PER_OCTAVE, 1))
    budgets = message_length * np.array(edges)
    return Panels(np.zeros(budgets.size - 1, int), budgets[:-1], np.diff(budgets))


class _Prober:
    """Evaluates panels for ``subdivide``, and keeps their nodes in ``found``."""

    def __init__(self, rule: GainRule, sizing: Sizing) -> None:
        self.rule, self.sizing = rule, sizing
        self.found: list[Nodes] = []
        self.resolved = True  # no jump has had to be left unlocated

    def __call__(self, panels: Panels) -> tuple[Array, Array]:
        """Each panel's number in ``found``, and whether it is rough."""
        first, rates, powers = len(self.found), [], []
        for batch in np.array_split(panels.nodes, math.ceil(panels.row.size / _BATCH)):
            nodes = self._nodes(batch.ravel())
            rates.append(nodes.mean(self.rule.typical_rate(nodes.gain, nodes.power)))
            powers.append(nodes.mean(nodes.power))
            self.found += [
                nodes.rows(k, k + POINTS) for k in range(0, batch.size, POINTS)
            ]
        rate = np.concatenate(rates).reshape(-1, POINTS)
        power = np.concatenate(powers).reshape(-1, POINTS)

        mean_rate = self.sizing.rate_scale
        step = min(self.sizing.system.message_length, 2 * mean_rate)
        weight = np.minimum(panels.width / step, 1) / self.sizing.tolerance_factor
        rough = weight * roughness(rate) > _ROUGH_RATE * mean_rate
        rough |= weight * roughness(power) > _ROUGH_POWER * power.max(axis=1)
        if rough.any() and sum(nodes.row.size for nodes in self.found) > _MAX_NODES:
            self.resolved = False
        return np.arange(first, len(self.found)), rough & self.resolved

    def _nodes(self, budgets: Array) -> Nodes:
        system = self.sizing.system
        one_step = self.sizing.highest_rate / 2 + system.message_length
        near_start = abs(budgets - system.initial_budget) < one_step
        panels = np.where(near_start, _GAIN_PANELS_NEAR_START, _GAIN_PANELS)
        nodes, resolved = self.rule.nodes(budgets, panels)
        wanted = self.rule.panels_for_rates(nodes, panels)
        if (wanted > panels).any():
            nodes, resolved = self.rule.nodes(budgets, wanted)
        self.resolved &= resolved
        return nodes
