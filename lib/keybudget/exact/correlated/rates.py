"""The key rate in each state of the fading, at a constant power or under any policy."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from ..._checks import Array
from ...model.channels import key_rate
from ...model.earnings import Yield
from ..chain import Chain
from ..policy.gains import Nodes
from ..policy.quadrature import POINTS, cell_averages
from ..policy.rates import PolicyRates
from .fading import FadingStates

_EVE_PANELS = 12  # in all, but one a bin at least: the rate is smooth in her gain
# From a single budget the metrics jump at some gain of Bob's, and only dense nodes find
# it. With 12 bins these figures put about 1e-3 on a node.
BOB_PANELS = 4  # in each of his bins; from a single budget, times the number of bins
_FIRST_ATOM_PANELS = 96  # for each bin; the atoms below hold less mass, and get fewer
_FEWEST_PANELS = 24
_MOST_PANELS = 2304  # in all bins; more would take gigabytes, and add nothing


class Outcomes(NamedTuple):
    """What a key slot can bring at one budget, unless it aborts, as flat arrays."""

    state: Array
    chance: Array  # given the state
    rate: Array
    power: Array


class Mixture(NamedTuple):
    """Outcomes at some budgets, and their weights in each of some cells or atoms."""

    outcomes: Iterable[Outcomes]
    weights: sparse.csr_array


class StateRates(Protocol):
    """The law of the key rate at each budget, given the state of the fading."""

    def silence_thresholds(self) -> Array:
        """The budgets in bits at which the chance of silence jumps."""

    def for_cells(self, states: FadingStates, chain: Chain) -> Mixture:
        """The outcomes in the chain's cells."""

    def for_atoms(self, states: FadingStates, budgets: Array) -> Mixture:
        """The outcomes at single budgets, from the likeliest down."""


class ConstantStateRates:
    """A constant power has the same outcomes at every budget.

    With an ``exponent`` γ their chances are multiplied by exp(-γ · rate).
    """

    def __init__(self, key_yield: Yield, power: float, exponent: float = 0.0) -> None:
        self.key_yield, self.power, self.exponent = key_yield, power, exponent

    def outcomes(self, states: FadingStates, panels: int) -> Outcomes:
        """The outcomes, from so many panels in each of Bob's bins."""
        scores, chances = states.points(panels)
        gain = states.channel.bob_gain(scores).ravel()
        bob_bin = np.arange(states.bins).repeat(scores.shape[1])
        power = np.full(gain.size, self.power)
        plain = _with_eve(states, self.key_yield, bob_bin, chances.ravel(), gain, power)
        return plain._replace(chance=plain.chance * np.exp(-self.exponent * plain.rate))

    def silence_thresholds(self) -> Array:
        return np.zeros(0)

    def for_cells(self, states: FadingStates, chain: Chain) -> Mixture:
        return self._for_all(chain.cells, self.outcomes(states, BOB_PANELS))

    def for_atoms(self, states: FadingStates, budgets: Array) -> Mixture:
        panels = min(BOB_PANELS * states.bins, _MOST_PANELS // states.bins)
        return self._for_all(budgets.size, self.outcomes(states, panels))

    def _for_all(self, count: int, outcomes: Outcomes) -> Mixture:
        return Mixture([outcomes], sparse.csr_array(np.ones((count, 1))))


class PolicyStateRates:
    """Any policy, sampled on the same mesh as for independent slots."""

    def __init__(self, independent: PolicyRates) -> None:
        self.independent = independent
        self.key_yield = independent.sizing.system.key_yield

    def silence_thresholds(self) -> Array:
        return self.independent.silence_thresholds()

    def for_cells(self, states: FadingStates, chain: Chain) -> Mixture:
        panels, nodes = self.independent.mesh
        ends = panels.low + panels.width
        used = np.flatnonzero((panels.low < chain.edges[-1]) & (ends > chain.edges[0]))
        outcomes = (
            _by_state(states, self.key_yield, nodes[panel].rows(k, k + 1))
            for panel in used
            for k in range(POINTS)
        )
        return Mixture(outcomes, cell_averages(panels.select(used), chain.edges))

    def for_atoms(self, states: FadingStates, budgets: Array) -> Mixture:
        def at(k: int) -> Outcomes:
            panels = max(_FIRST_ATOM_PANELS * states.bins // (k + 1), _FEWEST_PANELS)
            rule = self.independent.rule
            nodes, _ = rule.nodes(budgets[k : k + 1], np.array([panels]))
            return _by_state(states, self.key_yield, nodes)

        weights = sparse.eye_array(budgets.size, format="csr")
        return Mixture(map(at, range(budgets.size)), weights)


def _by_state(states: FadingStates, key_yield: Yield, nodes: Nodes) -> Outcomes:
    """Sort nodes of Bob's gain into bins. One on an edge is shared between two."""
    # Cut the axis of probability into pieces, each within one node and one bin.
    node_ends, bin_ends = np.cumsum(nodes.weight)[:-1], np.cumsum(states.chances)[:-1]
    cuts = np.unique(np.concatenate([[0, 1], node_ends, bin_ends]).clip(0, 1))
    node = np.searchsorted(node_ends, cuts[:-1], "right")
    bob_bin = np.searchsorted(bin_ends, cuts[:-1], "right")
    chance = np.diff(cuts) / states.chances[bob_bin]
    gain, power = nodes.gain[node], nodes.power[node]
    return _with_eve(states, key_yield, bob_bin, chance, gain, power)


def _with_eve(
    states: FadingStates,
    key_yield: Yield,
    bob_bin: Array,
    chance: Array,
    gain: Array,
    power: Array,
) -> Outcomes:
    """Pair each of Bob's gains with each of Eve's."""
    scores, eve_chances = states.points(max(_EVE_PANELS // states.bins, 1))
    eve = states.channel.eve_gain(gain, scores).ravel()
    eve_bin = np.arange(states.bins).repeat(scores.shape[1])
    return Outcomes(
        state=np.add.outer(states.bins * bob_bin, eve_bin).ravel(),
        chance=np.outer(chance, eve_chances).ravel(),
        rate=key_yield.kept(key_rate(gain[:, None], eve, power[:, None])).ravel(),
        power=power.repeat(eve.size),
    )
