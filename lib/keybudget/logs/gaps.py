"""Rows that a log lacks, as a counter or a clock in another column shows.

Such a column rises by one step from row to row, and by several where a packet was lost
and left no row.
"""

import re
from typing import NamedTuple

import numpy as np

from .._checks import Array

_TIME = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?")
_FEWEST_ROWS = 10
_REGULAR_SHARE = 0.9  # of the steps; a counter may wrap round, and a clock be reset
_JITTER = 0.25  # of a step: half of all irregular steps are further from a multiple
_SHORTEST = 0.1  # the quantile of the steps that is single even if most rows are lost


class Gaps(NamedTuple):
    """The position of a counter or a clock, and the rows that it has skipped."""

    column: int
    rows: int


def missing_rows(columns: dict[int, list[str]]) -> Gaps | None:
    """The first of some columns, given as cells by position, that has skipped rows.

    Examples
    --------
    >>> missing_rows({0: "1 2 3 4 7 8 9 10 11 12".split()})
    Gaps(column=0, rows=2)
    """
    for position, cells in columns.items():
        ticks = np.array([_tick(cell) for cell in cells])
        if ticks.size >= _FEWEST_ROWS and (rows := _skipped(ticks)):
            return Gaps(position, rows)
    return None


def _tick(cell: str) -> float:
    """A cell as a number, as the seconds since midnight of a time, or else as NaN."""
    cell = cell.replace(",", ".")
    if time := _TIME.search(cell):
        hours, minutes, seconds = map(float, time.groups(0))
        return 3600 * hours + 60 * minutes + seconds
    try:
        return float(cell)
    except ValueError:
        return np.nan


def _skipped(ticks: Array) -> int:
    """The steps that are missing from a regular series, or 0 if it is not regular."""
    # The steps beside a faulty cell are NaN, and so do not count as rising.
    steps = np.diff(np.where(np.isfinite(ticks), ticks, np.nan))
    rising = steps[steps > 0]
    if rising.size == 0:
        return 0
    single = rising[rising < 1.5 * np.quantile(rising, _SHORTEST)].mean()
    multiples = np.round(rising / single)
    regular = (multiples >= 1) & (abs(rising / single - multiples) <= _JITTER)
    if regular.sum() < _REGULAR_SHARE * steps.size:
        return 0
    return int(np.sum(multiples[multiples > 1] - 1))
