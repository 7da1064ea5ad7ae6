"""The curves up to a horizon: a coarse grid finds the range, and finer ones follow.

Under the fading (17.2), the budget and the two gains together are a Markov chain, whose
sums are a Markov additive process [Asmussen 1989]. ``step.py`` moves their joint
distribution on by a slot, and summing over the gains gives α(t) of (4.4). The bound
(17.6) says how far the grid of budgets must reach.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ...model.policies import Policy
from ...model.system import System
from ..evolution import Curves, Evolution, metrics, refined, running_total
from ..extended_chain import ExtendedChain
from ..policy.rates import PolicyRates
from ..sizing import Levels
from .fading import FadingStates
from .rates import ConstantStateRates, PolicyStateRates, StateRates
from .sizing import CorrelatedSizing
from .step import JointTransition
from .ultimate import ROUGH_BINS, exponent

_NEGLIGIBLE = 1e-6  # a chance that, even if far out, is small beside the tolerance
# These two keep an outage probability far below the tolerance roughly right.
_RARE_EXIT = 1e-12  # the chance to leave the grid at its foot, which counts as ruin
_RARE_RETURN = 1e-3  # the chance to come back from its top to the start
_FIRST_ROOM = 32  # of the largest steps: the first guess at how far the budget rises
# Early in a fade a gain has moved by less than a coarse bin, and coarse grids can agree
# by accident. If the outage is large by then, those slots start from a finer grid.
_SHARP_SHARE, _SHARP_OUTAGE, _SHARP_FINER = 0.3, 0.05, 4

_SETTLED = 1e-8  # with less mass neither ruined nor safe, no curve will move again


class CorrelatedOperation(Evolution):
    """Normal operation under correlated fading. Its top cell holds all above it.

    Attributes
    ----------
    slots, most_mass
        After :meth:`curves`: the slots that it had to follow, and the most mass that
        each cell or atom held in any of them.
    """

    def __init__(self, step: JointTransition, horizon: int) -> None:
        self.step, self.chain, self.horizon = step, step.chain, horizon
        self.slots, self.most_mass = 0, np.zeros(self.chain.level.size)

    def _masses(self) -> Iterator[tuple[Array, Array]]:
        """For each t the unruined mass, and the chances of a message."""
        mass = self.step.start()
        for t in range(self.horizon + 1):
            yield mass, self.chain.system.arrivals.chances(t + 1)
            if t < self.horizon:
                mass = self.step(t + 1, mass)

    def distributions(self) -> Iterator[tuple[Array, Array]]:
        for joint, chances in self._masses():
            mass = joint.sum(axis=1)
            yield mass.sum(axis=0, keepdims=True), chances @ mass

    def curves(self) -> Curves:
        chain, system, step = self.chain, self.chain.system, self.step
        short = chain.level < system.min_level
        table = np.array(
            [np.ones(short.size), short, system.alert_outage(chain.budget)]
        )
        spent = np.minimum(chain.budget, system.message_length)
        period, all_states = system.arrivals.period, np.ones(step.states.count)
        rows, settled = [], 0
        for joint, chances in self._masses():
            by_budget, flat = all_states @ joint, joint.reshape(chances.size, -1)
            mass, senders = by_budget.sum(axis=0), chances @ by_budget
            # The top cell hides how much key its mass holds, so add up the steps.
            gain = (1 - chances) @ flat.dot(step.rate.ravel()) - senders @ spent
            power = flat.dot(step.power.ravel()).sum()
            rows.append([*table @ mass, senders @ chain.leaves_by_message, gain, power])
            self.most_mass = np.maximum(self.most_mass, mass)
            settled += abs(mass).sum() - abs(mass[chain.cells - 1]) < _SETTLED
            if settled == period:
                break
        self.slots = len(rows) - 1
        # From here on, each period of the traffic is like the last.
        rest = np.resize(rows[-period:], (self.horizon - self.slots, len(rows[0])))
        alive, short, alert_outage, ruined_next, gain, power = np.vstack([rows, rest]).T
        ruined_next[self.slots :] = 0
        mean = {
            "ruin": running_total(ruined_next),
            "short": short,
            "alert_outage": alert_outage,
            "budget": system.initial_budget + running_total(gain),
            "power": power,
        }
        return metrics(mean, alive[None])


class _Survey(NamedTuple):
    """What the coarsest grid shows: its curves, and what the finer ones must cover."""

    curves: Curves
    levels: Levels
    slots: int


class Mission:
    """A system with a :class:`GaussMarkov` channel under a policy, up to a horizon."""

    def __init__(self, system: System, policy: Policy, horizon: int) -> None:
        self.system, self.horizon = system, horizon
        self.sizing = CorrelatedSizing(system, policy, horizon)
        self.rates: StateRates
        if (power := self.sizing.power) is not None:
            self.rates = ConstantStateRates(system.key_yield, power)
            self.exponent = exponent(system, ROUGH_BINS, power)
        else:
            self.exponent = 0.0  # any fall may come
            sampled = PolicyRates(self.sizing, policy, self._possible(horizon))
            self.rates = PolicyStateRates(sampled)

    def solve(self) -> tuple[Curves, Callable[[], CorrelatedOperation]]:
        """The accurate curves, and a way to follow the whole distribution again."""
        surveys: dict[int, _Survey] = {}

        def on_grid(n: int, horizon: int) -> Curves:
            if horizon not in surveys:
                surveys[horizon] = self.survey(horizon, self.safe_level())
            curves, levels, slots = surveys[horizon]
            if n == self.sizing.first_n:
                return curves
            return self._operation(n, levels, horizon, slots).curves()

        curves, n = refined(on_grid, self.sizing, self.horizon)
        sharp = int(_SHARP_SHARE / (1 - self.sizing.channel.autocorrelation))
        if curves.outage[2 : sharp + 1].max(initial=0) > _SHARP_OUTAGE:
            early, _ = refined(
                lambda n, horizon: on_grid(_SHARP_FINER * n, horizon),
                self.sizing,
                min(sharp, self.horizon),
            )
            for curve, start in zip(curves, early, strict=True):
                curve[..., : sharp + 1] = start
        return curves, partial(self._in_full, n)

    def survey(self, horizon: int, safe_level: float) -> _Survey:
        """Raise the coarsest grid's top until it is out of reach, or safe."""
        system, n = self.system, self.sizing.first_n
        low, possible = self._possible(horizon)
        ceiling = math.ceil(min(possible, safe_level))
        one_step = math.ceil(self.sizing.highest_rate / system.message_length)
        room = _FIRST_ROOM * one_step
        while True:
            high = min(math.ceil(system.initial_level) + room, ceiling)
            operation = self._operation(n, Levels(low, high), horizon, horizon)
            curves, cells = operation.curves(), operation.chain.cells
            above = np.cumsum(operation.most_mass[:cells][::-1])
            unused = int(np.sum(above < _NEGLIGIBLE)) // n  # levels at the top
            if unused or high == ceiling:
                break
            room *= 2
        needed = max(high - unused, math.ceil(system.initial_level)) + one_step
        return _Survey(curves, Levels(low, min(needed, high)), operation.slots)

    def _possible(self, horizon: int) -> Levels:
        """The levels that the budget stays between, however slow the fading."""
        start, length = self.system.initial_level, self.system.message_length
        fall = min(self.sizing.deepest_fall(horizon) / length, self._fall(_RARE_EXIT))
        rise = horizon * self.sizing.highest_rate / length
        return Levels(
            math.floor(start - fall) - 1, math.ceil(start + rise) + 1
        ).above_zero()

    def safe_level(self) -> float:
        """A level, above the start, from which no metric will ever count again."""
        system = self.system
        harmless = system.alert_tail.first_within(min(_NEGLIGIBLE, system.alert_target))
        if harmless is None:
            return math.inf
        above_start = system.initial_level + self._fall(_RARE_RETURN)
        return max(harmless + self._fall(_NEGLIGIBLE), above_start) + 2

    def _fall(self, chance: float) -> float:
        """The messages by which the budget ever falls with this chance, by (17.6)."""
        per_message = self.exponent * self.system.message_length
        return -math.log(chance) / per_message if per_message else math.inf

    def _operation(
        self, n: int, levels: Levels, horizon: int, slots: int
    ) -> CorrelatedOperation:
        """One grid. Its curves are expected to settle within so many slots."""
        bins = self.sizing.bins(n)
        self.sizing.require_joint_room(bins, n, levels, slots)
        states = FadingStates(self.sizing.channel, bins)
        thresholds = self.rates.silence_thresholds()
        chain = ExtendedChain(self.system, n, levels, silence_thresholds=thresholds)
        step = JointTransition(
            states, chain, self.rates, self.sizing.highest_rate, absorbing=True
        )
        return CorrelatedOperation(step, horizon)

    def _in_full(self, n: int) -> CorrelatedOperation:
        """A grid that also follows the safe budgets, for the quantiles."""
        levels = self.survey(self.horizon, math.inf).levels
        return self._operation(n, levels, self.horizon, self.horizon)
