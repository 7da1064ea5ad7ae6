"""The channel and the alerts of a report: from a few numbers, or from files.

No row of a channel's log is left out here. A slot whose reading was lost counts on the
safe side: it earns nothing if Bob's is lost, and if Eve's is, she is taken to have
heard as well as she ever did. An implausible reading counts as lost if it favours the
link, and otherwise as it stands.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ... import _checks
from ..._checks import MAX_DB, Array
from ...logs import traces
from ...logs.alerts import alert_durations, empirical_law
from ...logs.codes import Code, likely_codes
from ...logs.gaps import Gaps, missing_rows
from ...logs.reader import Note, Table, read_table
from ...model.gauss_markov import GaussMarkov
from ...model.measured import Measured
from ...model.rayleigh import Rayleigh

EXAMPLE = Rayleigh(bob_db=10, eve_db=0)  # the paper's
_EXAMPLE_ROWS, _EXAMPLE_MEMORY = 5000, 0.4  # so that size and memory both show

# Rayleigh fading falls this far below its median once in 140,000 slots, and never
# rises this far above it.
MOST_BELOW_DB, MOST_ABOVE_DB = 50, 40
_MOST_IMPLAUSIBLE = 0.2  # a wide column with more such rows is something else
_LARGEST_MEDIAN_DB = 140  # of a gain: no receiver is so far from its noise
LARGEST_DB, UNHEARD_DB = 200, -200  # the limits of Measured; Bob's gain in a lost slot
_FEWEST_ROWS = 10
_STEP_DB = 1  # the usual resolution of a radio's signal strength indicator
_LONGEST_MEAN = 100_000  # slots; a geometric tail then still fits a System's table
_FORMAT_OPTION = re.compile(r"\b(first_line|decimal(?==)|delimiter(?==| or first))")


class LogFile(NamedTuple):
    """A log of Bob's and Eve's received powers, as the report's inputs give it."""

    path: str = ""
    bob_column: str | int = "bob"
    eve_column: str | int = "eve"
    noise_floor_db: float | None = None
    log_power_db: float = 0
    delimiter: str = ""
    decimal: str = ""
    first_line: int | None = None
    missing: ArrayLike = ()


class AlertFile(NamedTuple):
    """A sensor's record and its two thresholds, as the report's inputs give it."""

    path: str = ""
    column: str | int = "value"
    on: float | None = None
    off: float | None = None
    missing: ArrayLike = ()
    delimiter: str = ""
    decimal: str = ""
    first_line: int | None = None


class Receiver(NamedTuple):
    """Bob's or Eve's column of a log, in the log's own unit."""

    name: str
    column: Array
    lost: Array  # for each row, whether its value counts as no reading
    implausible: Array  # for each row, whether it is far from the median, and no code
    codes: list[Code]  # the likely ones that were not declared

    @property
    def readings(self) -> Array:
        """The values that count as they stand."""
        return self.column[~self.lost]


class ChannelLog(NamedTuple):
    """A channel that was read from a file, and what was noticed on the way."""

    channel: Measured
    file: LogFile
    noise_floor_db: float
    bob: Receiver
    eve: Receiver
    notes: list[Note]
    gaps: Gaps | None = None


class MeanGains(NamedTuple):
    """Rayleigh fading with known mean gains, perhaps correlated in time."""

    channel: Rayleigh


class SyntheticLog(NamedTuple):
    """A made-up log, for a reader who has given no channel."""

    channel: Measured


class NamedLaw(NamedTuple):
    """A Poisson, geometric or fixed duration of the alerts."""

    law: Any
    name: str
    mean: float


class AlertLog(NamedTuple):
    """The alerts found in a file, and what was noticed on the way."""

    law: Any
    file: AlertFile
    durations: Array
    unfinished: int  # the slots of an alert that still runs at the end
    lost: int  # the slots that hold a declared code
    codes: list[Code]  # the likely ones that were not declared
    notes: list[Note]


ChannelSource = MeanGains | ChannelLog | SyntheticLog
AlertSource = NamedLaw | AlertLog


def channel_source(
    bob_db: float | None = None,
    eve_db: float | None = None,
    autocorrelation: float = 0,
    log: LogFile | None = None,
    seed: int = 1,
) -> ChannelSource:
    """The channel of two mean gains, or of a log, or else of a synthetic log."""
    no_gains = bob_db is None and eve_db is None
    if _checks.number("autocorrelation", autocorrelation, 0, 1, "[)") and no_gains:
        raise ValueError(
            "autocorrelation goes with the mean gains bob_db and eve_db, or with path "
            "losses; a log has its own, in the order of its rows"
        )
    if log is not None and log.path:
        if not no_gains:
            raise ValueError(
                "give either log or the mean gains bob_db and eve_db, not both"
            )
        return channel_log(log)
    if no_gains:
        gains_db = EXAMPLE.bob_db, EXAMPLE.eve_db
        trace = traces.synthetic(*gains_db, _EXAMPLE_ROWS, _EXAMPLE_MEMORY, seed)
        return SyntheticLog(trace)
    if bob_db is None or eve_db is None:
        raise ValueError("give both bob_db and eve_db")
    if autocorrelation:
        return MeanGains(GaussMarkov(bob_db, eve_db, autocorrelation))
    return MeanGains(Rayleigh(bob_db, eve_db))


def gain_db(name: str, loss_db: float | None, noise_floor_db: float | None) -> float:
    """The mean SNR at 0 dBm, from a path loss and a noise floor in dBm."""
    if loss_db is None or noise_floor_db is None:
        raise ValueError("give bob_loss_db, eve_loss_db and noise_floor_db together")
    noise_db = _checks.number("noise_floor_db", noise_floor_db, -300, 0, "[)", " (dBm)")
    least_db, most_db = max(-MAX_DB - noise_db, 0), MAX_DB - noise_db
    return -noise_db - _checks.number(name, loss_db, least_db, most_db)


def channel_log(file: LogFile) -> ChannelLog:
    """Read a log, and turn its readings into gains at a power of 0 dB."""
    if file.noise_floor_db is None:
        raise ValueError(
            "a log needs noise_floor_db, the noise power in the unit of its readings: "
            "for instance -95 for readings in dBm, or 0 if they are SNRs in dB"
        )
    noise_db = _checks.number("noise_floor_db", file.noise_floor_db, -300, 300)
    offset_db = noise_db + _checks.decibels("log_power_db", file.log_power_db)
    missing = _checks.array("missing", file.missing)
    values, notes, others = _read("", file, [file.bob_column, file.eve_column])
    if len(values) < _FEWEST_ROWS:
        raise ValueError(
            f"log needs {_FEWEST_ROWS} usable rows or more, but has {len(values)}"
        )
    bob = _receiver("Bob", values[:, 0], missing, offset_db)
    eve = _receiver("Eve", values[:, 1], missing, offset_db)
    if np.array_equal(bob.column, eve.column):
        raise ValueError(
            "bob_column and eve_column hold the same readings; choose two receivers"
        )
    bob_db = np.where(bob.lost, UNHEARD_DB, bob.column - offset_db)
    eve_db = np.where(eve.lost, eve.readings.max(), eve.column) - offset_db
    channel = Measured(*np.clip([bob_db, eve_db], UNHEARD_DB, LARGEST_DB))
    return ChannelLog(channel, file, noise_db, bob, eve, notes, missing_rows(others))


def _receiver(name: str, column: Array, missing: Array, offset_db: float) -> Receiver:
    parameter = f"{name.lower()}_column"
    declared = np.isin(column, missing)
    if declared.all():
        raise ValueError(f"{parameter} holds no reading but the codes in missing")
    codes = likely_codes(column[~declared], _STEP_DB)
    suspect = np.isin(column, [code.value for code in codes])
    ordinary = ~(declared | suspect)

    middle = np.median(column[ordinary])
    high, low = column > middle + MOST_ABOVE_DB, column < middle - MOST_BELOW_DB
    implausible = (high | low) & ordinary
    too_wide = np.ptp(column[ordinary]) > MOST_ABOVE_DB + MOST_BELOW_DB
    too_wide &= implausible[ordinary].mean() > _MOST_IMPLAUSIBLE
    if too_wide or abs(middle - offset_db) > _LARGEST_MEDIAN_DB:
        unsigned = middle > 0 and abs(-middle - offset_db) <= _LARGEST_MEDIAN_DB
        question = "Is the minus sign missing? If not, " if unsigned else ""
        raise ValueError(
            f"{parameter} runs from {column.min():g} to {column.max():g}, unlike "
            f"received powers in dB. {question}{'check' if unsigned else 'Check'} the "
            "column, noise_floor_db and log_power_db, and declare any code for a lost "
            "packet in missing"
        )
    lost = high | (low & suspect) if name == "Bob" else low
    return Receiver(name, column, declared | lost, implausible, codes)


def alert_source(
    law: str = "poisson", mean: float = 5, log: AlertFile | None = None
) -> AlertSource:
    """The alerts of the log if there is one, and otherwise those of the named law."""
    if log is not None and log.path:
        return _alert_log(log)
    match name := str(law).strip().lower():
        case "poisson":
            mean = _checks.number("alert_mean", mean, 0, _LONGEST_MEAN)
            return NamedLaw(stats.poisson(mean), name, mean)
        case "geometric":
            mean = _checks.number("alert_mean", mean, 1, _LONGEST_MEAN)
            return NamedLaw(stats.geom(1 / mean), name, mean)
        case "fixed":
            mean = _checks.count("alert_mean", mean, 0, _LONGEST_MEAN)
            return NamedLaw(empirical_law([mean]), name, mean)
    raise ValueError(f"alert_law must be poisson, geometric or fixed, not {law!r}")


def _alert_log(file: AlertFile) -> AlertLog:
    on, off = _checks.number("alert_on", file.on), _checks.number("alert_off", file.off)
    if off > on:
        raise ValueError("alert_off must be at most alert_on")
    missing = _checks.array("alert_missing", file.missing)
    series, notes, _ = _read("alert_", file, [file.column])
    readings = series[~np.isin(series, missing)]
    if readings.size == 0:
        raise ValueError("alert_log holds no reading but the codes in alert_missing")
    durations = alert_durations(series, on, off, missing=missing)
    if durations.size == 0:
        raise ValueError(
            "alert_log holds no finished alert: its readings run from "
            f"{readings.min():g} to {readings.max():g}; check alert_on and alert_off"
        )
    ended = np.append(series, readings.min())  # that reading ends any alert
    unfinished = alert_durations(ended, on, off, missing=missing)[durations.size :]
    return AlertLog(
        empirical_law(durations),
        file,
        durations,
        int(unfinished.sum()),
        lost=series.size - readings.size,
        codes=likely_codes(readings),
        notes=notes,
    )


def _read(
    prefix: str, file: LogFile | AlertFile, columns: Sequence[str | int]
) -> Table:
    """The columns and the reader's notes; ``prefix`` starts the names of its inputs."""
    if not Path(file.path).expanduser().is_file():
        raise ValueError(
            f"{prefix}log must name a file, but there is none at {file.path!r}"
        )
    try:
        return read_table(
            file.path,
            [int(c) if str(c).strip().isdecimal() else c for c in columns],
            delimiter="\t" if file.delimiter == r"\t" else file.delimiter or None,
            decimal=file.decimal or None,
            first_line=file.first_line,
        )
    except ValueError as error:
        cause = _FORMAT_OPTION.sub(rf"{prefix}\1", str(error))
        raise ValueError(f"{prefix}log could not be read: {cause}") from None
