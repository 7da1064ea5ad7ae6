"""A short cut for a constant power over a long horizon.

A walk with a drift settles (Proposition 3.1). With a downward one every system is soon
ruined. With an upward one, every survivor soon holds so much key that it will never be
in danger again; such mass can leave the grid. From then on the probabilities stand
still, as in Theorem 2. The mean budget follows from Wald's identity, which for
independent messages is

    E[B(t + 1)] = E[B(t)] + drift · (1 - ψ(t)) + E[the bits that a message lacks].
"""

import math

import numpy as np

from .._checks import Array
from ..model.system import System
from ..model.traffic import Arrivals
from .evolution import Curves, NormalOperation, metrics, refined, running_total
from .rates import ConstantRates
from .sizing import Levels

_HARMLESS = 1e-11  # an alert outage probability that no curve would show


class LongRun:
    """The curves at a constant power, from a smaller grid or fewer slots.

    Attributes
    ----------
    drifts
        The mean change of the budget in each slot, in bits.
    slots, levels
        The slots and the budgets that need following.
    saves_work
        Whether either is less than without the short cut.
    """

    def __init__(self, rates: ConstantRates, horizon: int) -> None:
        self.rates, self.horizon = rates, horizon
        sizing, system = rates.sizing, rates.sizing.system
        length, arrivals = system.message_length, system.arrivals
        earned = system.earnings.mean(rates.power)
        #: what a message costs, with the key that it forgoes
        self.swing = length + earned
        self.drifts = earned - self.swing * arrivals.loads(horizon + 1)

        self.survivors_grow = earned > self.swing * arrivals.load
        if self.survivors_grow:
            safe = _lowest_harmless(system) + sizing.deepest_fall(horizon) + length
            settled = sizing.best_steps.steps_to_pass(safe - system.initial_budget)
        else:
            safe = math.inf
            settled = sizing.best_steps.scaled(-1).steps_to_pass(system.initial_budget)
        self.slots = math.ceil(min(settled, horizon))
        low, high = sizing.levels(self.slots).above_zero()
        self.levels = Levels(low, math.ceil(min(high, safe / length)))
        self.mass_escapes = self.levels.high < high
        self.saves_work = self.mass_escapes or self.slots < horizon

    def curves(self) -> tuple[Curves, int]:
        """The accurate curves over the whole horizon, and the cells to a message."""
        curves, n = refined(self._on_grid, self.rates.sizing, self.slots)
        remaining = self.horizon - self.slots
        curves = Curves._make(
            np.concatenate([curve, curve[..., -1:].repeat(remaining, -1)], -1)
            for curve in curves
        )
        if self.survivors_grow:
            growth = (1 - curves.ruin[-1]) * running_total(self.drifts[self.slots :])
            curves.mean_budget[self.slots :] += growth
        return curves, n

    def _on_grid(self, n: int, horizon: int) -> Curves:
        evolution = NormalOperation(self.rates, self.levels, n, horizon)
        if not self.mass_escapes:
            return evolution.curves()
        chain, system = evolution.chain, evolution.chain.system
        mean = evolution.means(
            short=chain.level < system.min_level,
            alert_outage=system.alert_outage(chain.budget),
        )
        alive = 1 - mean["ruin"]
        # The escaped mass counts in the mean budget, so use Wald's identity: each
        # survivor gains the drift, and a ruined one stops at 0 and not in deficit.
        gains = self.drifts[: horizon + 1] * alive + mean["deficit"]
        gains += self.swing * _messages_spared(system.arrivals, mean["ruin"])
        mean["budget"] = system.initial_budget + running_total(gains)
        mean["power"] = np.full(alive.size, self.rates.power)
        return metrics(mean, alive[None])._replace(mean_power=mean["power"])


def _messages_spared(arrivals: Arrivals, ruin: Array) -> Array:
    """What the survivors send below the load, as bursts go on in the ruined runs."""
    spared, excess = np.zeros(ruin.size), 0.0
    if arrivals.autocorrelation:
        for t, ruined in enumerate(np.diff(ruin, prepend=0)):
            excess = arrivals.autocorrelation * (excess + (1 - arrivals.load) * ruined)
            spared[t] = excess
    return spared


def _lowest_harmless(system: System) -> float:
    """A budget in bits, no lower than the start, from which on no metric counts."""
    level = system.alert_tail.first_within(min(_HARMLESS, system.alert_target))
    if level is None:
        return math.inf
    return max(level * system.message_length, system.initial_budget)
