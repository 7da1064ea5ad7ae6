"""Measurements: reading a log, and what to make of its columns.

Start with ``reader.py``, which turns a text file into an array. It asks ``dialect.py``
for the encoding and delimiter, ``blanks.py`` and ``layout.py`` for the header and
columns, ``shift.py`` whether they are aligned, and ``numerals.py`` for the numbers.
``alerts.py`` finds the alerts in a sensor's readings, ``traces.py`` treats gains in
their order of time, and ``codes.py`` spots the values that stand for a lost reading.
``limits.py`` spots readings that pile up at an end of a receiver's range, and
``gaps.py`` the rows that a counter or a clock has skipped.
"""

from .reader import read_log

__all__ = ["read_log"]
