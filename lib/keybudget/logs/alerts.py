"""From a sensor's readings to the distribution of the alert duration."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from .. import _checks

__all__ = ["alert_durations", "empirical_law"]


def alert_durations(
    series: ArrayLike, on: float, off: float, *, missing: ArrayLike = ()
) -> NDArray[np.int64]:
    """Return the length of each alert that two thresholds raise on a series.

    An alert starts with the first sample above ``on`` and ends just before the
    next sample below ``off``. A sample equal to a threshold changes nothing.

    An alert that still runs at the end of the series is left out, because its
    length is unknown. One that runs from the first sample is counted from there.

    Parameters
    ----------
    series : array_like
        Equally spaced readings: a sequence, or one column from `read_log`.
    on, off : float
        The thresholds in the unit of the readings, with ``off <= on``. For alerts
        on low readings, negate the series and both thresholds.
    missing : list of float, optional
        Codes that mean "no reading", such as -127. Such a sample starts no alert and
        ends none, and counts as part of an alert that it lies in or next to.

    Returns
    -------
    numpy.ndarray
        Whole numbers of samples, in order of time.

    Examples
    --------
    >>> alert_durations([20, 31, 28, 24, 29, 33, 22, 35], on=30, off=25).tolist()
    [2, 1]
    >>> alert_durations([20, 31, -127, 33, 22], on=30, off=25, missing=[-127]).tolist()
    [3]
    """
    readings = _column("series", series)
    on, off = _checks.number("on", on), _checks.number("off", off)
    if off > on:
        raise ValueError(f"off must be at most on, which is {on:g}, not {off:g}")
    read = ~np.isin(readings, _checks.array("missing", missing))
    # Only the samples outside the band between the thresholds set the state.
    outside = np.flatnonzero(read & ((readings > on) | (readings < off)))
    switches = outside[np.diff(readings[outside] > on, prepend=False)]
    starts, ends = switches[::2], switches[1::2]
    # An alert may have begun right after the last reading before it.
    after_reading = np.append(0, np.flatnonzero(read) + 1)
    starts = after_reading[np.searchsorted(after_reading, starts, "right") - 1]
    return (ends - starts[: ends.size]).astype(np.int64)


def empirical_law(durations: ArrayLike) -> Any:
    """Return the SciPy distribution that gives each observed duration equal weight.

    The distribution knows of no alert longer than the longest one seen, so n durations
    say little about an alert target below 1/n.

    Parameters
    ----------
    durations : array_like
        Alert durations in whole slots.

    Returns
    -------
    frozen scipy.stats.rv_discrete
        A distribution for ``System(alert_duration=...)``.

    Examples
    --------
    >>> law = empirical_law([2, 2, 3, 9])
    >>> float(law.mean()), float(law.sf(3))
    (4.0, 0.25)
    """
    slots = _column("durations", durations, 0, 1e15)
    if slots.size == 0:
        raise ValueError(
            "durations is empty: a distribution needs at least one finished alert"
        )
    if (fractions := slots[slots % 1 != 0]).size:
        raise ValueError(f"durations must be whole numbers, not {fractions[0]}")
    values, counts = np.unique(slots.astype(np.int64), return_counts=True)
    return stats.rv_discrete(name="empirical", values=(values, counts / slots.size))()


def _column(name: str, values: ArrayLike, *limits: float) -> _checks.Array:
    """Return a sequence, or a table of one column, as a vector."""
    x = _checks.array(name, values, *limits)
    if x.ndim == 0 or x.shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} must be one column, not an array of shape {x.shape}")
    return x.ravel()
