"""The budget's distribution slot after slot, and the metrics that it gives.

With M for a message (``chain.py``) and G for key generation (``generation.py``), (2.1)
moves the mass m of the systems that are not ruined by

    m(t + 1) = p · M m(t) + (1 - p) · G m(t).

ψ(t) is all the mass that has left, and α(t) of (4.4) adds the mass below b_min. Each
mean is a weighted sum of m(t). The metrics are those of the paper
[Besser et al. 2024a].
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.traffic import Arrivals
from ..ruin.refinement import refine
from .chain import Chain
from .extended_chain import ExtendedChain
from .generation import KeyGeneration
from .rates import KeyRates
from .sizing import Levels, Sizing

_UNDERFLOW = 1e-250  # with less mass than this, no system is left to average over

_BUDGET_TOLERANCE = 1e-4  # of the largest mean budget
_POWER_TOLERANCE = 1e-3  # relative, down to the same share of the largest mean power
_ALL_BUT_RUINED = 0.9999  # from here the survivors' power is not worth a finer grid


class Curves(NamedTuple):
    """The metrics for t = 0 ... horizon, as in :class:`~keybudget.Result`."""

    ruin: Array
    outage: Array
    mean_alert_outage: Array
    mean_budget: Array
    mean_power: Array  # 0 where no system is left
    phases: Array  # the chance to be unruined, with a row for each phase


def metrics(mean: dict[str, Array], phases: Array) -> Curves:
    """The curves from the means over the unruined mass, and from that mass by phase."""
    ruin, alive = mean["ruin"], phases.sum(axis=0)
    return Curves(
        ruin=ruin,
        outage=ruin + mean["short"],  # equation (4.4)
        mean_alert_outage=ruin + mean["alert_outage"],
        mean_budget=mean["budget"],
        mean_power=mean["power"] / np.where(abs(alive) > _UNDERFLOW, alive, np.inf),
        phases=phases,
    )


def refined(
    on_grid: Callable[[int, int], Curves], sizing: Sizing, horizon: int
) -> tuple[Curves, int]:
    """Halve the cells of ``on_grid(n, horizon)`` until every curve is accurate.

    Also returns the cells to a message of the finest grid that saw every slot.
    """
    factor = sizing.tolerance_factor

    def solve(n: int, horizon: int) -> Array:
        return np.vstack(on_grid(n, horizon))

    def tolerance(rows: Array) -> Array:
        curves = _from_rows(rows)
        allowed = np.full(rows.shape, sizing.tolerance)
        per_curve = _from_rows(allowed)  # views, through which we write

        budget = max(curves.mean_budget.max(), sizing.system.message_length)
        per_curve.mean_budget[:] = _BUDGET_TOLERANCE * factor * budget
        power = curves.mean_power + _POWER_TOLERANCE * curves.mean_power.max()
        # A log widens probabilities' tolerance a hundredfold, but the power's tenfold.
        per_curve.mean_power[:] = _POWER_TOLERANCE * factor**0.5 * power
        per_curve.mean_power[(curves.ruin > _ALL_BUT_RUINED) | (power <= 0)] = np.inf
        return allowed

    rows, n = refine(solve, sizing.first_n, horizon, tolerance, "analyze")
    return _from_rows(rows), n


def _from_rows(rows: Array) -> Curves:
    """Undo ``np.vstack(curves)``."""
    single = len(Curves._fields) - 1
    return Curves._make([*rows[:single], rows[single:]])


class Split(NamedTuple):
    """A distribution's two parts: the slot has no message, or it has one."""

    quiet: Array
    sending: Array


def split(arrivals: Arrivals, slot: int, mass: Array) -> Split:
    """Divide mass whose first axis is the traffic's state, and drop that axis."""
    chances = arrivals.chances(slot)
    if chances.size == 1:  # quicker than a sum of one term
        sending = chances[0] * mass[0]
        return Split(mass[0] - sending, sending)
    return Split(np.tensordot(1 - chances, mass, 1), np.tensordot(chances, mass, 1))


def joined(arrivals: Arrivals, quiet: Array, sent: Array) -> Array:
    """The two parts after the slot. Bursts remember which was which."""
    return np.array([quiet, sent]) if arrivals.autocorrelation else (quiet + sent)[None]


def after_slot(chain: Chain, earned: Array, sending: Array) -> Array:
    """Equation (2.1) for a distribution: the mass that has earned, and the senders.

    It equals ``joined(arrivals, earned, chain.after_message(sending))``, but may
    overwrite ``earned``: a further array in each slot slows ``analyze`` by 6 %.
    """
    if chain.system.arrivals.autocorrelation:
        return np.array([earned, chain.after_message(sending)])
    return chain.after_message(sending, onto=earned)[None]


def running_total(per_slot: Array) -> Array:
    """For each t, the sum over the slots before t."""
    return np.append(0, np.cumsum(per_slot[:-1]))


class Evolution(ABC):
    """The distribution over time, for t = 0 ... horizon.

    Attributes
    ----------
    chain
        The states.
    power
        The mean power, with a row for each phase and a column for each state.
    """

    chain: Chain
    power: Array

    @abstractmethod
    def distributions(self) -> Iterator[tuple[Array, Array]]:
        """For each t, the unruined mass by phase and state, and the part that sends."""

    def means(self, **quantities: Array) -> dict[str, Array]:
        """E[quantity] over t, for quantities given by state. Ruin counts as 0.

        With them come ψ(t) as ``ruin``, and as ``deficit`` the mean of the bits that
        the next slot's message will lack.
        """
        shape, chain = self.power.shape, self.chain
        rows = [np.broadcast_to(q, shape) for q in quantities.values()]
        table = np.array(rows, float).reshape(-1, self.power.size)
        last = np.flatnonzero(chain.leaves_by_message)
        lacking = chain.system.message_length - chain.budget[last]
        losses = np.array([np.ones(last.size), lacking])
        means, lost = [], []
        for mass, sending in self.distributions():
            means.append(table.dot(mass.ravel()))
            lost.append(losses.dot(sending[last]))
        ruined_next, deficit = np.array(lost).T
        # Summing what leaves, not subtracting what stays, keeps small values accurate.
        found = {"ruin": running_total(ruined_next), "deficit": deficit}
        return found | dict(zip(quantities, np.array(means).T, strict=True))

    def curves(self) -> Curves:
        """The metrics of chapter 4. A ruined system is in outage, and has ε = 1."""
        chain, system = self.chain, self.chain.system
        indicators = np.eye(len(self.power))[:, :, None]
        phases = {f"phase {k}": indicator for k, indicator in enumerate(indicators)}
        mean = self.means(
            short=chain.level < system.min_level,
            alert_outage=system.alert_outage(chain.budget),
            budget=chain.budget,
            power=self.power,
            **phases,
        )
        return metrics(mean, np.array([mean[name] for name in phases]))

    def quantiles(self, ruin: Array, shares: Array) -> Array:
        """The budget's quantiles over t, a row each, given the accurate ψ(t)."""
        columns = []
        for (mass, _), ruined in zip(self.distributions(), ruin, strict=True):
            among_survivors = (shares - ruined).clip(0) / max(1 - ruined, 1e-16)
            columns.append(self.chain.quantiles(mass.sum(axis=0), among_survivors))
        return np.array(columns).T


class NormalOperation(Evolution):
    """The paper's system, which is never struck by an alert. It has one phase."""

    def __init__(
        self,
        rates: KeyRates,
        levels: Levels,
        n: int,
        horizon: int,
        capacity: float = math.inf,
    ) -> None:
        require_room(rates, levels, n, horizon)
        thresholds = rates.silence_thresholds()
        chain = ExtendedChain(rates.sizing.system, n, levels, capacity, thresholds)
        self.chain, self.horizon = chain, horizon
        self.generate = KeyGeneration(chain, rates)
        self.power = self.generate.power[None]

    def distributions(self) -> Iterator[tuple[Array, Array]]:
        chain, arrivals = self.chain, self.chain.system.arrivals
        mass = np.multiply.outer(arrivals.start, chain.start())
        for t in range(self.horizon + 1):
            quiet, sending = split(arrivals, t + 1, mass)
            yield mass if len(mass) == 1 else mass.sum(axis=0)[None], sending
            if t < self.horizon:
                mass = after_slot(chain, self.generate(quiet), sending)


def require_room(rates: KeyRates, levels: Levels, n: int, horizon: int) -> None:
    """Refuse too large a grid, if possible before the policy is asked anything."""
    rates.sizing.require_room(n, levels, horizon)
    rates.sizing.require_room(n, levels, horizon, rates.table_width)
