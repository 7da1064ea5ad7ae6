"""Gains in order of time, for channels whose slots are not independent."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.channels import from_db, to_db
from ..model.measured import Measured
from ..model.memory import warns_of_memory
from ..model.policies import Policy, check_policy, choose, constant_power
from ..model.slot import in_outage, next_level
from ..model.system import System, check_system

__all__ = ["autocorrelation", "effective_size", "replay", "synthetic"]


def synthetic(
    bob_db: float, eve_db: float, slots: int, memory: float = 0.0, seed: int = 0
) -> Measured:
    """Generate a trace of the fading of :class:`~keybudget.GaussMarkov`.

    Each complex amplitude is a stationary first-order autoregression, and Bob's is
    independent of Eve's.

    Parameters
    ----------
    bob_db, eve_db
        The mean power gains in dB.
    slots
        The length of the trace, at most 10,000,000.
    memory
        The autocorrelation of a linear power gain at a lag of one slot, from 0 to below
        1. Gains k slots apart have the correlation ``memory**k``.
    seed
        A whole number from which all random numbers follow.

    Returns
    -------
    Measured
        A channel that holds the gains in their order.

    Examples
    --------
    >>> synthetic(bob_db=10, eve_db=0, slots=500, memory=0.8)
    Measured(500 pairs)
    """
    from scipy.signal import lfilter  # slow to import

    bob_db = _checks.decibels("bob_db", bob_db)
    eve_db = _checks.decibels("eve_db", eve_db)
    slots = _checks.count("slots", slots, 1, 10**7)
    memory = _checks.probability("memory", memory, "[)")
    rng = np.random.default_rng(_checks.count("seed", seed, 0, 2**128))
    shocks = rng.standard_normal((2, 2, slots))
    shocks[..., 1:] *= math.sqrt(1 - memory)
    parts = lfilter([1], [1, -math.sqrt(memory)], shocks)
    bob, eve = to_db((parts**2).mean(axis=0))
    return Measured(bob_db + bob, eve_db + eve)


@warns_of_memory
def replay(
    system: System, policy: Policy, horizon: int, runs: int = 10_000, seed: int = 0
) -> Array:
    """Estimate α(t), for t = 0 ... horizon, with the gains in their measured order.

    Each run draws its own messages, enters the trace at a random slot, and continues
    at the beginning when it reaches the end. All runs share the one trace, so more
    runs do not make up for a short one.

    Parameters
    ----------
    system
        A system with a :class:`~keybudget.Measured` channel, and any yield and traffic.
    policy, horizon, runs, seed
        As for :func:`~keybudget.simulate`, with at most 1,000,000 runs. The same
        seed gives the same entry points and messages under every policy.

    Returns
    -------
    ndarray
        The share of the runs that are in outage, for each t.

    Examples
    --------
    Fifty good slots and fifty bad ones do more harm in a row than drawn at random.

    >>> import keybudget as kb
    >>> system = kb.System(kb.Measured([20] * 50 + [-20] * 50, [0] * 100))
    >>> in_order = replay(system, kb.Constant(10), horizon=50)
    >>> at_random = kb.analyze(system, kb.Constant(10), horizon=50).outage
    >>> bool(in_order[50] > 2 * at_random[50])
    True
    """
    check_system(system)
    check_policy(system, policy)
    trace, length = system.channel, system.message_length
    if not isinstance(trace, Measured):
        raise ValueError(f"system must have a Measured channel, not {trace!r:.60}")
    horizon = _checks.count("horizon", horizon, 0, 10**6)
    runs = _checks.count("runs", runs, 1, 10**6)
    rng = np.random.default_rng(_checks.count("seed", seed, 0, 2**128))

    bob, eve = from_db(trace.bob_db), from_db(trace.eve_db)
    earnings, power = system.earnings, constant_power(policy)
    fixed = None if power is None else earnings.bits(bob, eve, power)
    start = rng.integers(bob.size, size=runs)
    messages = system.arrivals.messages(rng, runs)
    level = np.full(runs, system.initial_level)  # in messages
    outage = np.empty(horizon + 1)
    for t in range(horizon + 1):
        alive = level > 0
        outage[t] = np.mean(in_outage(system, level))
        if fixed is not None:
            earned = fixed[(start + t) % bob.size]
        else:
            earned, now = np.zeros(runs), (start[alive] + t) % bob.size
            powers = choose(system, policy, level[alive] * length, bob[now])
            earned[alive] = earnings.bits(bob[now], eve[now], powers)
        if system.key_yield.abort:
            earned *= rng.random(runs) >= system.key_yield.abort
        level = alive * next_level(system, level, messages.draw(), earned)
    return outage


def autocorrelation(series: ArrayLike) -> Array:
    """The sample autocorrelation at the lags 0, 1, 2, ...

    A constant series is taken to have none beyond lag 0.

    Parameters
    ----------
    series
        Equally spaced values in order of time, in any unit.

    Returns
    -------
    ndarray
        One correlation for each lag, as many as there are values.

    Examples
    --------
    >>> autocorrelation([1, 2, 3, 4]).round(2)
    array([ 1.  ,  0.25, -0.3 , -0.45])
    """
    x = _checks.array("series", series)
    if x.ndim != 1 or x.size == 0:
        raise ValueError(f"series must be a list of numbers, not of shape {x.shape}")
    if np.ptp(x) == 0:
        return np.eye(1, x.size)[0]
    spectrum = np.fft.rfft((x - x.mean()) / np.ptp(x), 2 * x.size)
    sums = np.fft.irfft(abs(spectrum) ** 2)[: x.size]
    return sums / sums[0]


def effective_size(series: ArrayLike) -> float:
    """How many independent samples would give as precise a mean as this series.

    It is the length over 1 + 2·Σ autocorrelation, summed from lag 1 for as long as
    the terms are positive. It therefore never exceeds the length.

    Parameters
    ----------
    series
        Equally spaced values in order of time, in any unit.

    Returns
    -------
    float
        The number of samples, (12.2).

    Examples
    --------
    >>> round(effective_size([1, 2, 3, 4]), 2)
    2.67
    """
    terms = autocorrelation(series)
    positive = np.logical_and.accumulate(terms > 0)
    return float(terms.size / (2 * terms[positive].sum() - 1))
