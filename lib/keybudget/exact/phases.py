"""The four phases of the resilience cycle on one grid (chapter 11).

The state is the budget, the phase, and the slots that an alert or a degraded phase has
left to run. Together they are a Markov chain. In each slot, phases end, then alerts
start, and then each copy of the budget's chain takes its phase's step:

    normal, restoration:    m' = p · M m + (1 - p) · G m
    degraded:               m' = p · M m + (1 - p) · m
    alert:                  m' = M m

M is a message and G is key generation, as in ``evolution.py``. The paper
[Besser et al. 2024a] describes the phases, and chapter 11 gives them these rules.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._checks import Array
from ..model.cycle import ALERT, PHASES, Cycle
from ..model.policies import Policy
from ..model.system import System
from ..ruin import grid
from .evolution import Evolution, after_slot, joined, require_room, split
from .extended_chain import ExtendedChain
from .generation import KeyGeneration
from .policy.rates import key_rates
from .rates import KeyRates
from .sizing import INSTEAD, Levels, Sizing

_RAREST_ALERT = 1e-12  # of all alerts; the longer ones count as the longest followed
_SPARE_COPIES = 8  # of the chain, which a slot needs besides those with a countdown
_WORK_PER_STATE = 20  # operations in a slot


class CycleSetup:
    """What a cycle needs on every grid. Without a horizon it spans the whole store.

    Parameters
    ----------
    rates
        Key rates that stand in for those of the policy, which then only sizes the grid.

    Attributes
    ----------
    normal, restoring
        The key rates in the two phases that generate key.
    capacity, levels
        The most that the store can hold, and the budgets to follow, in messages.
    onset
        The chance that an alert of at least one slot starts.
    """

    def __init__(
        self,
        system: System,
        policy: Policy,
        cycle: Cycle,
        horizon: int | None,
        rates: KeyRates | None = None,
    ) -> None:
        self.system, self.cycle = system, cycle
        self.capacity = system.level(cycle.capacity) if cycle.capacity else math.inf
        self.onset = cycle.alert_probability * system.alert_tail(np.array(0))

        restoration = policy if cycle.restoration is None else cycle.restoration
        normal, restoring = Sizing(system, policy), Sizing(system, restoration)
        high = self.capacity
        if horizon is not None:
            high = min(high, max(s.levels(horizon).high for s in (normal, restoring)))
        self.levels = Levels(0, math.ceil(high))
        self.normal = self.restoring = rates or key_rates(normal, policy, self.levels)
        if restoration is not policy:
            self.restoring = key_rates(restoring, restoration, self.levels)

    def alert_lasts(self, most: int, rarest: float) -> Array:
        """Pr(T ≥ 1), Pr(T ≥ 2), ... for an alert of at least one slot."""
        longer = self.system.alert_tail(np.arange(most))
        if longer[0] == 0:
            return np.ones(1)
        return longer[longer > rarest * longer[0]] / longer[0]

    def levels_within(self, horizon: int) -> Levels:
        """The budgets to follow for a horizon that may be shorter than the whole."""
        both = self.normal.sizing, self.restoring.sizing
        high = max(sizing.levels(horizon).high for sizing in both)
        return Levels(0, min(high, self.levels.high))

    def transitions(
        self, levels: Levels, n: int, horizon: int
    ) -> tuple[KeyGeneration, KeyGeneration]:
        """Key generation in the normal and the restoration phase, on one chain."""
        both = self.normal, self.restoring
        for rates in both:
            require_room(rates, levels, n, horizon)
        thresholds = np.concatenate([rates.silence_thresholds() for rates in both])
        chain = ExtendedChain(self.system, n, levels, self.capacity, thresholds)
        normal = KeyGeneration(chain, self.normal)
        if self.restoring is self.normal:
            return normal, normal
        return normal, KeyGeneration(chain, self.restoring)


@dataclass
class _Masses:
    """A distribution for each phase, with a first axis for the traffic's states.

    Along a middle axis, row i has i + 1 slots of its phase to go.
    """

    normal: Array
    alert: Array
    degraded: Array
    restoring: Array
    alert_ended: Array  # in the slot before, so about to enter the next phase


class CycleOperation(Evolution):
    """A system with alerts: a copy of the chain for each phase and countdown."""

    chain: ExtendedChain

    def __init__(self, setup: CycleSetup, n: int, horizon: int) -> None:
        self.setup, self.horizon, self.arrivals = setup, horizon, setup.system.arrivals
        system, cycle, levels = setup.system, setup.cycle, setup.levels_within(horizon)
        # An alert that outlasts the fullest store ends in ruin, however long it is.
        lasts = setup.alert_lasts(levels.high + 1, _RAREST_ALERT)
        self.alert_lengths = -np.diff(lasts, append=0)
        copies = self.alert_lengths.size + cycle.degraded_slots + _SPARE_COPIES
        states = levels.high * n * copies * self.arrivals.start.size
        grid.require_room(
            states / _SPARE_COPIES, _WORK_PER_STATE * states * horizon, INSTEAD
        )

        self.generate, self.restore = setup.transitions(levels, n, horizon)
        self.chain = self.generate.chain
        self.restored = self.chain.at_least(cycle.restoration_target(system))
        # The rows are the normal, alert, degraded and restoration phases.
        silent = np.zeros(self.chain.level.size)
        self.power = np.array([self.generate.power, silent, silent, self.restore.power])

    def distributions(self) -> Iterator[tuple[Array, Array]]:
        mass = self._nothing()
        mass.normal = np.multiply.outer(self.arrivals.start, self.chain.start())
        chances = np.zeros((len(PHASES), self.arrivals.start.size))  # of a message
        for slot in range(1, self.horizon + 2):
            self._end_phases(mass)
            self._start_alerts(mass)
            alert, degraded = mass.alert.sum(axis=1), mass.degraded.sum(axis=1)
            by_phase = np.array([mass.normal, alert, degraded, mass.restoring])
            chances[:] = self.arrivals.chances(slot)
            chances[ALERT] = 1
            sending = chances.ravel().dot(by_phase.reshape(chances.size, -1))
            yield by_phase.sum(axis=1), sending
            self._play_slot(slot, mass)

    def recovery(self) -> Array:
        """After an alert at the start: the chance to be normal within t slots."""
        mass, returning = self._nothing(), []
        alert = self.chain.message_matrix(np.append(0, self.alert_lengths))
        mass.alert_ended[0] = alert @ self.chain.start()
        for slot in range(1, self.horizon + 2):
            self._end_phases(mass)
            returning.append(mass.normal.sum())
            mass.normal[:] = 0  # only the first return counts
            self._start_alerts(mass)
            self._play_slot(slot, mass)
        return np.cumsum(returning)

    def _nothing(self) -> _Masses:
        traffic, states = self.arrivals.start.size, self.chain.level.size
        return _Masses(
            normal=np.zeros((traffic, states)),
            alert=np.zeros((traffic, self.alert_lengths.size, states)),
            degraded=np.zeros((traffic, self.setup.cycle.degraded_slots, states)),
            restoring=np.zeros((traffic, states)),
            alert_ended=np.zeros((traffic, states)),
        )

    def _end_phases(self, mass: _Masses) -> None:
        """From alert to degraded to restoration, and to normal with enough key."""
        queue = np.concatenate([mass.degraded, mass.alert_ended[:, None]], axis=1)
        mass.restoring += queue[:, 0]
        mass.degraded = queue[:, 1:]
        mass.normal += self.restored * mass.restoring
        mass.restoring *= 1 - self.restored

    def _start_alerts(self, mass: _Masses) -> None:
        onset = self.setup.onset
        exposed = mass.normal + mass.degraded.sum(axis=1) + mass.restoring
        mass.alert += onset * self.alert_lengths[:, None] * exposed[:, None]
        for spared in (mass.normal, mass.degraded, mass.restoring):
            spared *= 1 - onset

    def _play_slot(self, slot: int, mass: _Masses) -> None:
        chain, arrivals = self.chain, self.arrivals
        quiet, sending = split(arrivals, slot, mass.normal)
        mass.normal = after_slot(chain, self.generate(quiet), sending)
        quiet, sending = split(arrivals, slot, mass.restoring)
        mass.restoring = after_slot(chain, self.restore(quiet), sending)
        quiet, sending = split(arrivals, slot, mass.degraded)
        mass.degraded = after_slot(chain, quiet, sending)  # no key is made
        spent = chain.after_message(mass.alert)  # in an alert every slot has a message
        if arrivals.autocorrelation:  # and the bursts come and go unseen
            spent = joined(arrivals, *split(arrivals, slot, spent))
        mass.alert_ended = spent[:, 0]
        mass.alert[:, :-1] = spent[:, 1:]
        mass.alert[:, -1] = 0
