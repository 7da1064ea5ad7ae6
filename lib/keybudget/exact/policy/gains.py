"""Averaging over the two gains under a policy: by quadrature, or by a finite sum.

At a budget b, with Bob's gains h as *nodes* of probability w(h), and Eve's gains y of
probability v(y | h), the mean of any function f of the key rate is

    Σ_h w(h) Σ_y v(y | h) f(key_rate(h, y, policy(b, h))).

The nodes come five to a *panel*, an interval of Bob's normal score.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..._checks import Array
from ...model.channels import Pairs, key_rate, sinr_for
from ...model.continuous import Continuous
from ...model.policies import Policy, choose
from ...model.system import System
from .quadrature import BOOLE, CLOSE_UP, POINTS, Panels, roughness, subdivide

_LAST_SCORE = 6  # of Bob's gain; the normal law has 1e-9 beyond
_EXTRA_PANELS = 1000  # for each budget: room to locate some dozens of jumps
# A panel is halved while its roughness, weighted by its probability, is above these.
# They leave the result well within its tolerance, as Boole's rule errs far less.
_ROUGH_RATE = 1e-6  # of the mean rate at full power
_ROUGH_POWER = 1e-5  # of the panel's largest power
_ROUGH_CHANCE = 3e-5

# Eve's gain smooths the rate's law between the nodes of Bob's. If she takes less than
# this share of the rate she is too faint for that, and Bob's nodes must be denser.
_FAINT_EVE, _DENSER = 0.03, 3
_SPARSER = 32  # than a close-up, for all panels at once: 64 points to a panel

# The mean over Eve's normal score is a trapezoid rule. At Bob's node j its scores are
#
#     x(j, k) = 0.2 · (k - 27 + s(j)),  k = 0 ... 53,  with s(j) = (-4·j / 89) mod 1.
#
# The rule is valid for any shift s. Letting s fall from node to node, while Bob's gain
# rises, interleaves the key rates of neighbouring nodes. The ratio 4/89 is our choice,
# and no theory fixes it: it is small, and as 89 is a prime, each shift meets each of a
# panel's five unequal weights.
_EVE_SPACING, _EVE_NODES = 0.2, 54  # from -5.4 to 5.4
_PERIOD, _SHIFT_PER_NODE = 89, 4
_SHIFTS = (-_SHIFT_PER_NODE * np.arange(_PERIOD)) % _PERIOD / _PERIOD
_EVE_SCORES = _EVE_SPACING * (np.arange(_EVE_NODES) - _EVE_NODES / 2 + _SHIFTS[:, None])
_EVE_CHANCES = np.exp(-(_EVE_SCORES**2) / 2)
_EVE_CHANCES /= _EVE_CHANCES.sum(axis=1, keepdims=True)


class Nodes(NamedTuple):
    """Values of Bob's gain with their probabilities and powers, for several budgets."""

    row: Array  # the number of the node's budget, in increasing order
    gain: Array
    weight: Array
    power: Array

    def mean(self, values: Array) -> Array:
        """For each budget, the mean of a quantity that is given at the nodes."""
        return np.bincount(self.row, self.weight * values)

    def rows(self, first: int, end: int) -> "Nodes":
        """The nodes of some budgets, which are numbered from 0 again."""
        part = slice(*np.searchsorted(self.row, [first, end]))
        row = self.row[part] - first
        return Nodes(row, self.gain[part], self.weight[part], self.power[part])


class GainRule(Protocol):
    """A way to average over the gains, for a slot that does not abort."""

    def nodes(self, budgets: Array, panels: Array) -> tuple[Nodes, bool]:
        """Nodes from so many panels a budget, and whether all jumps were found."""

    def panels_for_rates(self, nodes: Nodes, panels: Array) -> Array:
        """The panels that :meth:`rates` needs, judging by nodes from ``panels``."""

    def typical_rate(self, gain: Array, power: Array) -> Array:
        """The key rate with a middling Eve, which is enough to judge smoothness."""

    def rates(self, nodes: Nodes) -> tuple[Array, Array]:
        """Earnings and their probabilities, with a row a node and Eve along it."""

    def tails(self, nodes: Nodes, rates: Array) -> Array:
        """The chance to earn more than each rate, from the nodes of one budget."""


def gain_rule(system: System, policy: Policy, rate_scale: float) -> GainRule:
    """The rule that suits the channel. ``rate_scale`` is a typical key rate."""
    channel = system.channel
    if (pairs := channel.pairs()) is not None:
        return PairSum(system, policy, pairs)
    if isinstance(channel, Continuous):
        rule = GainQuadrature if system.key_yield.tilt is None else CreditQuadrature
        return rule(system, channel, policy, rate_scale)
    raise ValueError(
        f"under a policy that is not constant, {type(channel).__name__} must either "
        "list its gains with pairs(), or be a subclass of Continuous with eve_gain and "
        "eve_cdf; simulate needs neither"
    )


class GainQuadrature:
    """For a continuous channel: adaptive quadrature over Bob's normal score."""

    def __init__(
        self, system: System, channel: Continuous, policy: Policy, rate_scale: float
    ) -> None:
        self.system, self.channel = system, channel
        self.policy, self.rate_scale = policy, rate_scale

    def nodes(self, budgets: Array, panels: Array) -> tuple[Nodes, bool]:
        def evaluate(panels: Panels) -> tuple[Array, Array]:
            scores = panels.nodes
            gain = self.channel.bob_gain(scores)
            power = choose(self.system, self.policy, budgets[panels.row, None], gain)
            density = np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
            weight = panels.width[:, None] * BOOLE * density
            chance, rate = weight.sum(axis=1), self.typical_rate(gain, power)
            rough = chance * roughness(rate) > _ROUGH_RATE * self.rate_scale
            rough |= chance * roughness(power) > _ROUGH_POWER * power.max(axis=1)
            return np.stack([gain, weight, power], axis=-1), rough

        width = np.repeat(2 * _LAST_SCORE / panels, panels)
        low = width * np.concatenate([np.arange(k) for k in panels]) - _LAST_SCORE
        even = Panels(np.arange(budgets.size).repeat(panels), low, width)
        limit = (panels + _EXTRA_PANELS).sum()
        final, values, resolved = subdivide(even, evaluate, limit)
        row = final.row.repeat(POINTS)
        gain, weight, power = values.reshape(-1, 3).T.copy()
        return Nodes(row, gain, weight / np.bincount(row, weight)[row], power), resolved

    def panels_for_rates(self, nodes: Nodes, panels: Array) -> Array:
        rate = nodes.mean(self.typical_rate(nodes.gain, nodes.power))
        without_eve = nodes.mean(key_rate(nodes.gain, 0, nodes.power))
        return np.where(
            without_eve - rate < _FAINT_EVE * rate, _DENSER * panels, panels
        )

    def typical_rate(self, gain: Array, power: Array) -> Array:
        return key_rate(gain, self.channel.eve_gain(gain, np.zeros(1)), power)

    def rates(self, nodes: Nodes) -> tuple[Array, Array]:
        # One period of nodes to a block, so that Eve's scores are the same in each.
        size = nodes.gain.size
        blocks = math.ceil(size / _PERIOD), _PERIOD, 1
        gain, power = np.resize(nodes.gain, blocks), np.resize(nodes.power, blocks)
        eve = self.channel.eve_gain(gain, _EVE_SCORES)
        rate = self.system.earnings.bits(gain, eve, power).reshape(-1, _EVE_NODES)
        chance = np.resize(nodes.weight, blocks) * _EVE_CHANCES
        return rate[:size], chance.reshape(-1, _EVE_NODES)[:size]

    def tails(self, nodes: Nodes, rates: Array) -> Array:
        def exceeds(sinr: Array, gain: Array, power: Array) -> Array:
            """R > rate if Eve's gain is below gain / sinr - 1/P, by (1.2)."""
            return self.channel.eve_cdf(
                gain / sinr - 1 / np.maximum(power, 1e-200), gain
            )

        gain = nodes.gain.reshape(-1, POINTS)
        power = nodes.power.reshape(-1, POINTS)
        weight = nodes.weight.reshape(-1, POINTS)
        sinr = np.maximum(sinr_for(self.system.key_yield.rate_for(rates)), 1e-100)
        chances = exceeds(sinr[:, None, None], gain, power)
        by_panel = np.einsum("rpn,pn->rp", chances, weight)  # rate, panel, node
        # If Eve is faint, the chance leaps from 0 to 1 within a panel: look closer.
        rough = roughness(chances) * weight.sum(axis=1) > _ROUGH_CHANCE
        for panel in np.flatnonzero(rough.any(axis=0)):
            which = rough[:, panel]
            # Interpolate the gain, the power and the density, which is the weight
            # without Boole's factors, and take a plain mean over the many points.
            density = (weight[panel] / BOOLE) @ CLOSE_UP
            close = exceeds(
                sinr[which, None], gain[panel] @ CLOSE_UP, power[panel] @ CLOSE_UP
            )
            by_panel[which, panel] = close @ density / density.size
        return by_panel.sum(axis=1)


class CreditQuadrature(GainQuadrature):
    """With a tilt, Bob's gain alone decides, and no gain of Eve's smooths the law."""

    def panels_for_rates(self, nodes: Nodes, panels: Array) -> Array:
        return _DENSER * panels

    def rates(self, nodes: Nodes) -> tuple[Array, Array]:
        rate = self.system.earnings.bits(nodes.gain, 0, nodes.power)
        return rate[:, None], nodes.weight[:, None]

    def tails(self, nodes: Nodes, rates: Array) -> Array:
        # Fill in each panel, so that the leap at each rate is located.
        close_up = CLOSE_UP[:, _SPARSER // 2 :: _SPARSER]
        credit = self.system.earnings.credit(nodes.gain, nodes.power)
        density = (nodes.weight.reshape(-1, POINTS) / BOOLE) @ close_up
        rate = self.system.key_yield.kept(credit.reshape(-1, POINTS) @ close_up)
        return _exceeding(rates, rate, density / density.sum())


class PairSum:
    """For a channel with finitely many pairs of gains: each pair is a node."""

    def __init__(self, system: System, policy: Policy, pairs: Pairs) -> None:
        self.system, self.policy, self.pairs = system, policy, pairs
        self.gains, self.gain_of_pair = np.unique(pairs.bob, return_inverse=True)
        self.median_eve = np.median(pairs.eve)

    def nodes(self, budgets: Array, panels: Array) -> tuple[Nodes, bool]:
        power = choose(self.system, self.policy, budgets[:, None], self.gains)
        nodes = Nodes(
            row=np.arange(budgets.size).repeat(self.pairs.bob.size),
            gain=np.tile(self.pairs.bob, budgets.size),
            weight=np.tile(self.pairs.chances, budgets.size),
            power=power[:, self.gain_of_pair].ravel(),
        )
        return nodes, True

    def panels_for_rates(self, nodes: Nodes, panels: Array) -> Array:
        return panels

    def typical_rate(self, gain: Array, power: Array) -> Array:
        return key_rate(gain, self.median_eve, power)

    def rates(self, nodes: Nodes) -> tuple[Array, Array]:
        eve = np.resize(self.pairs.eve, nodes.gain.size)
        rate = self.system.earnings.bits(nodes.gain, eve, nodes.power)
        return rate[:, None], nodes.weight[:, None]

    def tails(self, nodes: Nodes, rates: Array) -> Array:
        return _exceeding(rates, *self.rates(nodes))


def _exceeding(limits: Array, values: Array, chances: Array) -> Array:
    """The chance of a value above each of some increasing limits."""
    exceeded = np.searchsorted(limits, values.ravel())  # so many of the limits
    by_count = np.bincount(exceeded, chances.ravel(), limits.size + 1)
    return np.cumsum(by_count[::-1])[::-1][1:]
