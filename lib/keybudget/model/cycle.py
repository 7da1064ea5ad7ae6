"""The resilience cycle: alerts, degraded operation, restoration, a finite key store."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from .. import _checks
from .policies import Policy, check_policy
from .system import System

__all__ = ["Cycle"]

PHASES = NORMAL, ALERT, DEGRADED, RESTORATION = range(4)


@dataclass(frozen=True)
class Cycle:
    """What happens around alerts, for :func:`analyze` and :func:`simulate`.

    ===========  ==================  ==========================
    Phase        A message is sent   Otherwise key is generated
    ===========  ==================  ==========================
    normal       with probability p  under the policy
    alert        in every slot       (never)
    degraded     with probability p  not at all
    restoration  with probability p  under ``restoration``
    ===========  ==================  ==========================

    Bursty or periodic traffic takes the place of p, and advances in alerts too.

    Parameters
    ----------
    alert_probability
        The probability that an alert starts in a slot outside an alert, whatever the
        phase. It lasts as the system's distribution says; one of 0 slots has no effect.
    degraded_slots
        The length of the degraded phase that follows each alert.
    restoration
        The policy that then applies until the budget is restored. By default it is
        the normal policy.
    restored_budget
        The budget in bits at which restoration ends. By default the initial budget.
    capacity
        The most bits that the key store holds; more are lost. By default no limit.

    Examples
    --------
    >>> import keybudget as kb
    >>> cycle = Cycle(0.005, restoration=kb.Constant(30), capacity=200)
    >>> result = kb.analyze(kb.System(), kb.Constant(10), 500, cycle=cycle)
    >>> print(f"survives with probability {1 - result.ruin[500]:.2f}")
    survives with probability 0.89
    """

    alert_probability: float = 0.0
    degraded_slots: int = 0
    restoration: Policy | None = None
    restored_budget: float | None = None
    capacity: float | None = None

    def __post_init__(self) -> None:
        _checks.fields(
            self,
            alert_probability=_checks.probability,
            degraded_slots=partial(_checks.count, low=0, high=10**4),
        )
        for name in ("restored_budget", "capacity"):
            if getattr(self, name) is not None:
                _checks.fields(self, **{name: _checks.positive})

    def restoration_target(self, system: System) -> float:
        """The budget at which restoration ends for this system.

        Parameters
        ----------
        system
            The link, whose initial budget is the default.

        Returns
        -------
        float
            The budget in bits per symbol.
        """
        return self.restored_budget or system.initial_budget


def check_cycle(system: System, cycle: Cycle) -> None:
    """Require a cycle that fits the system."""
    _checks.instance("cycle", cycle, Cycle, "a keybudget.Cycle(), with its parentheses")
    if cycle.restoration is not None:
        check_policy(system, cycle.restoration, "restoration")
    if cycle.capacity is not None:
        least = max(system.initial_budget, cycle.restoration_target(system))
        hint = "; the key store must hold initial_budget and restored_budget"
        _checks.number("capacity", cycle.capacity, least, hint=hint)
