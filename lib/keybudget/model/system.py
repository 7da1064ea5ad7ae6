"""The system, its minimum budget and its alert outage probability."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .. import _checks
from .._checks import Array
from ..ruin.grid import snap
from ..ruin.refinement import AccuracyWarning
from .channels import Channel
from .earnings import Earnings, Yield
from .rayleigh import Rayleigh
from .scipy_laws import LONGEST_ALERT, DurationTail, check_duration, law_name
from .traffic import Arrivals, Bursty, Periodic, arrivals

__all__ = ["System"]

MAX_BUDGET = 1e12  # bits; a float still tells apart budgets a thousandth of a bit apart


@dataclass(frozen=True)
class System:
    """A link that lives on a key budget. The defaults are the paper's example.

    Bits are counted per symbol, like the key rate. A finite key store, and alerts that
    really come, are not part of it: they belong to a :class:`Cycle`.

    Parameters
    ----------
    channel
        A :class:`Rayleigh`, :class:`GaussMarkov`, :class:`Fading` or :class:`Measured`
        channel.
    message_length
        L, the key that one message uses, in bits per symbol.
    message_probability
        p, the probability of a message in a slot. Other slots generate key.
    initial_budget
        b₀, the key at t = 0, in bits per symbol.
    alert_duration
        A frozen discrete SciPy distribution of T, the slots that an alert lasts, of the
        classic kind: ``stats.binom(10, 0.5)``, and not ``stats.Binomial``.
    alert_target
        The largest acceptable probability of running out during an alert.
    max_power_db
        The most power that a policy may choose, in dB over the noise.
    key_yield
        A :class:`Yield`: what a slot earns of the key rate. By default all of it.
    traffic
        :class:`Bursty` or :class:`Periodic` messages, with p as their mean load. By
        default each slot has one independently of the others.

    Examples
    --------
    >>> System().min_budget
    40.0
    >>> System(message_length=2, alert_duration=stats.poisson(6)).min_budget
    18.0
    >>> "alert_duration=poisson(5)" in repr(System())
    True
    """

    channel: Channel = field(default_factory=Rayleigh)
    message_length: float = 5.0
    message_probability: float = 0.35
    initial_budget: float = 70.0
    alert_duration: Any = stats.poisson(5)
    alert_target: float = 0.1
    max_power_db: float = 30.0
    # A pickle of an earlier release lacks these two, and so gets the paper's.
    key_yield: Yield = Yield()
    traffic: Bursty | Periodic | None = None

    def __post_init__(self) -> None:
        _check_channel(self.channel)
        check_duration(self.alert_duration)
        _checks.fields(
            self,
            message_length=partial(_checks.number, low=1e-6, high=1e9),
            message_probability=_checks.probability,
            initial_budget=partial(_checks.number, low=0, high=MAX_BUDGET, ends="(]"),
            alert_target=partial(_checks.probability, ends="()"),
            max_power_db=_checks.decibels,
        )
        example = "a yield such as keybudget.Yield(overhead=0.4)"
        _checks.instance("key_yield", self.key_yield, Yield, example)
        _ = self.earnings, self.arrivals  # each refuses what does not fit together

    def __repr__(self) -> str:
        values = {f.name: repr(getattr(self, f.name)) for f in fields(self)}
        values["alert_duration"] = law_name(self.alert_duration)
        listed = ", ".join(f"{name}={value}" for name, value in values.items())
        return f"{type(self).__name__}({listed})"

    @property
    def max_power(self) -> float:
        """The most power that a policy may choose, linear."""
        return 10 ** (self.max_power_db / 10)

    @property
    def min_budget(self) -> float:
        """The least budget in bits whose alert outage meets the target, (4.2)."""
        return self.min_level * self.message_length

    def alert_outage(self, budget: ArrayLike) -> Array:
        """ε, the probability that an alert needs more than ``budget`` bits, (4.1).

        A budget of exactly T·L is enough. A ruined system, with none, has ε = 1.

        Parameters
        ----------
        budget
            The key budget in bits per symbol.

        Returns
        -------
        ndarray
            The probability for each budget.
        """
        level = _checks.array("budget", budget) / self.message_length
        # The factor mends quotients such as 0.7 / 0.1, which fall just short.
        messages = np.clip(level * (1 + 1e-13), 0, 2.0**62).astype(np.intp)
        return np.where(level > 0, self.alert_tail(messages), 1.0)[()]

    # What the evaluators ask besides. They measure budgets in messages, as levels.

    @cached_property
    def earnings(self) -> Earnings:
        """What a slot without a message earns."""
        return Earnings(self.channel, self.key_yield)

    @cached_property
    def arrivals(self) -> Arrivals:
        """When the messages come."""
        return arrivals(self.message_probability, self.traffic)

    def level(self, budget: float) -> float:
        """A budget in bits as a level, that is, in messages.

        Parameters
        ----------
        budget
            The key budget in bits per symbol.

        Returns
        -------
        float
            The budget over the message length. A near miss of a whole number is
            rounded.
        """
        return snap(budget / self.message_length)

    @property
    def initial_level(self) -> float:
        """The initial budget in messages."""
        return self.level(self.initial_budget)

    @cached_property
    def min_level(self) -> int:
        """The minimum budget in messages."""
        slots = self.alert_tail.first_within(self.alert_target)
        if slots is None:
            raise ValueError(
                f"alert_duration exceeds {LONGEST_ALERT:,} slots with a probability "
                f"above alert_target = {self.alert_target:g}; raise the target or cut "
                "the tail"
            )
        return slots

    @cached_property
    def alert_tail(self) -> DurationTail:
        """Pr(T > slots), as a function of an array of whole numbers."""
        return DurationTail(self.alert_duration)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only the parameters, not the tables that follow from them."""
        cached = ("alert_tail", "min_level", "earnings", "arrivals")
        return {name: value for name, value in vars(self).items() if name not in cached}


def _check_channel(channel: Channel) -> None:
    example = "a channel object such as keybudget.Rayleigh(), with its parentheses"
    _checks.instance("channel", channel, Channel, example)
    if type(channel).__module__.startswith("keybudget."):  # ours have their tests
        return
    with np.errstate(all="ignore"):
        fault = channel.fault()
    if fault:
        warnings.warn(
            f"results for {type(channel).__name__} will be wrong or inexact: {fault}",
            AccuracyWarning,
            stacklevel=4,
        )


def check_system(system: System) -> None:
    """Require a ``system`` argument to be one."""
    _checks.instance("system", system, System, "a keybudget.System")


def require_independent(
    system: System, what: str, *, fading: bool = True, traffic: bool = True
) -> None:
    """Require a system whose fading, and whose traffic, forgets each slot."""
    check_system(system)
    if fading and not system.channel.is_independent:
        raise ValueError(
            f"{what} assumes independent slots, which {system.channel!r} does not "
            "have; design for channel.without_correlation(), and score the design on "
            "this channel with simulate"
        )
    if traffic and not system.arrivals.is_independent:
        raise ValueError(
            f"{what} assumes independent messages, which traffic={system.traffic!r} "
            "does not have; analyze, simulate, ultimate_ruin and best_ramp take it"
        )
