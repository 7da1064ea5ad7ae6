"""When the messages come (chapter 19). The paper's come independently."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral

import numpy as np

from .. import _checks
from .._checks import Array

_RAREST_GAP = 1e-16  # a longer gap between messages is lost to rounding anyway


@dataclass(frozen=True)
class Bursty:
    """Messages that come in bursts, by a stationary Markov chain of two states.

    With the mean load p, a message follows a message with probability p + ρ(1 - p),
    and a slot without one with probability p(1 - ρ).

    Parameters
    ----------
    autocorrelation
        ρ, the correlation of successive slots, from 0 to below 1.

    Examples
    --------
    >>> import keybudget as kb
    >>> system = kb.System(traffic=kb.Bursty(0.5))
    >>> print(f"{kb.analyze(system, kb.Constant(10), horizon=200).outage[200]:.4f}")
    0.2345
    """

    autocorrelation: float

    def __post_init__(self) -> None:
        within = partial(_checks.number, low=0, high=1, ends="[)")
        _checks.fields(self, autocorrelation=within)


def _refuse_a_period(*args: object, **kwargs: object) -> None:
    for period in (*args, *kwargs.values()):
        k = period if isinstance(period, Integral) else "k"
        raise TypeError(
            f"Periodic takes no argument; for a message every {k} slots, write "
            f"System(message_probability=1 / {k}, traffic=Periodic())"
        )


@_checks.arguments(_refuse_a_period)
@dataclass(frozen=True)
class Periodic:
    """A message in the slots k, 2k, ..., where ``message_probability`` is 1/k.

    It takes no argument, since the system's load already gives the period.

    Examples
    --------
    >>> import keybudget as kb
    >>> system = kb.System(message_probability=1 / 3, traffic=kb.Periodic())
    >>> result = kb.analyze(system, kb.Constant(10), horizon=200)
    >>> print(f"{result.mean_budget[200]:.0f} bit")
    183 bit
    """


@dataclass(frozen=True)
class Arrivals:
    """The messages of a system, as every evaluator asks for them: ``system.arrivals``.

    Slot t = 1, 2, ... leads from B(t - 1) to B(t). Its chance of a message may depend
    on t, with a ``period``, or on the slot before, with an ``autocorrelation``. In the
    second case the traffic has two *states*: no message in the slot before, and one.
    """

    load: float
    autocorrelation: float = 0.0
    period: int = 1

    @property
    def is_independent(self) -> bool:
        """Whether every slot has the same chance of a message, come what may."""
        return self.autocorrelation == 0 and self.period == 1

    @cached_property
    def start(self) -> Array:
        """The probability of each state before the first slot."""
        return np.array([1 - self.load, self.load] if self.autocorrelation else [1.0])

    @cached_property
    def _by_state(self) -> Array:
        had_one = np.arange(self.start.size)
        return self.load + self.autocorrelation * (had_one - self.load)

    def chances(self, slot: int) -> Array:
        """The chance of a message in this slot, from each state."""
        if self.period == 1:
            return self._by_state
        return np.array([float(slot % self.period == 0)])

    def loads(self, slots: int) -> Array:
        """The chance of a message in each of the first slots."""
        if self.period == 1:
            return np.full(slots, self.load)
        return 1.0 * (np.arange(1, slots + 1) % self.period == 0)

    def messages(self, rng: np.random.Generator, runs: int) -> "Messages":
        """A source of messages for so many runs."""
        return Messages(self, rng, runs)

    # In the long run, only the gaps count: the key slots from one message to the next.

    def log_gap(self, z: Array, first: bool = False) -> Array:
        """ln E[z^G], for the gap G after a message, or before the ``first``."""
        if self.period > 1:
            return (self.period - 1) * np.log(z)
        after_none, after_one = self._by_state[[0, -1]]
        no_gap = self.load if first else after_one
        geometric = after_none * z / (1 - (1 - after_none) * z)
        return np.log(no_gap + (1 - no_gap) * geometric)

    @property
    def longest_gap(self) -> int:
        """The slots that a gap is all but sure not to exceed."""
        if self.period > 1:
            return self.period - 1
        return math.ceil(-math.log(_RAREST_GAP) / self._by_state[0])


class Messages:
    """The messages that some simulated runs meet, slot after slot."""

    def __init__(self, arrivals: Arrivals, rng: np.random.Generator, runs: int) -> None:
        self.arrivals, self.rng, self.runs, self.slot = arrivals, rng, runs, 0
        #: each run's state, if there are two
        self.had_one: Array | None = None
        if arrivals.autocorrelation:
            self.had_one = rng.random(runs) < arrivals.load

    def draw(self) -> Array:
        """Whether each run has a message in the next slot."""
        self.slot += 1
        chances = self.arrivals.chances(self.slot)
        if self.had_one is None:
            return self.rng.random(self.runs) < chances[0]
        self.had_one = self.rng.random(self.runs) < chances.take(self.had_one)
        return self.had_one

    def keep(self, alive: Array) -> None:
        """Go on with only the runs that are marked."""
        self.runs = int(np.count_nonzero(alive))
        if self.had_one is not None:
            self.had_one = self.had_one[alive]


def arrivals(load: float, traffic: Bursty | Periodic | None) -> Arrivals:
    """Join a system's ``message_probability`` and ``traffic``, if they fit."""
    if traffic is None:
        return Arrivals(load)
    if isinstance(traffic, Bursty):  # with a load of 0 or 1 nothing varies
        return Arrivals(load, traffic.autocorrelation if 0 < load < 1 else 0.0)
    example = (
        "None, keybudget.Bursty(0.5) or keybudget.Periodic(), with its parentheses"
    )
    _checks.instance("traffic", traffic, Periodic, example)
    period = round(1 / load) if load > 1e-18 else 0
    if not math.isclose(period * load, 1, rel_tol=1e-9):
        hint = f"; the nearest is 1 / {period}" if period else ""
        raise ValueError(
            "with Periodic traffic, message_probability must be 1 / k for a whole "
            f"number k, not {load!r}{hint}"
        )
    return Arrivals(1 / period, period=period)
