"""Columns of numbers from delimited text, as instruments and spreadsheets save it."""

import os
import re
import warnings
from array import array
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from numbers import Real
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import _checks
from .blanks import count_columns
from .dialect import (
    COMMENT,
    DELIMITERS,
    PADDING,
    find_delimiter,
    find_encoding,
    is_json,
    split,
)
from .layout import Layout, Row, find_layout
from .numerals import NO_READING, READING, Numerals, has_number
from .shift import check_shift

__all__ = ["read_log"]

_MAX_BYTES = 200_000_000
_SAMPLE_BYTES = 200_000
_SAMPLE_LINES = 1000
_KEPT_CELLS = 1_000_000  # of the columns that nobody asked for
_TOP_LINES = 5  # hold the table's first two rows, even with empty lines between

_EMPTY = "dropped {} with an empty cell or NaN"
_CODED = "dropped {} with a code for no reading"
_TOO_FEW = "dropped {} with too few cells"
_REPEATED = "skipped {} repeating the header"
_SHORT_HEADER = (
    "took {} for a title, as it has fewer cells than the data; if it is the header, "
    "its names may not match the positions"
)
_SUMMARY = re.compile(
    r"\W*((grand |sub)?totals?|sum|summe|mean|average|avg|median|std|min|max)\W*",
    re.IGNORECASE,
)


Kind = Literal["harmless", "dropped", "doubtful"]
_KINDS: dict[str, Kind] = {  # of the notes; any other is doubtful
    _REPEATED: "harmless",
    _EMPTY: "dropped",
    _CODED: "dropped",
    _TOO_FEW: "dropped",
}


class Note(NamedTuple):
    """A warning about some lines of a file, and what they mean for the result."""

    text: str
    kind: Kind


class Table(NamedTuple):
    """The wanted columns of a file, and what else was seen of it."""

    values: _checks.Array
    notes: list[Note]
    others: dict[int, list[str]]  # the first cells of each other column, by position


def read_log(
    path: str | os.PathLike[str],
    columns: str | int | Iterable[str | int],
    *,
    missing: float | Iterable[float] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    first_line: int | None = None,
) -> _checks.Array:
    r"""Read columns of numbers from a delimited text file of up to 200 MB.

    The encoding (UTF-8, UTF-16, a Windows code page), the delimiter and the decimal
    mark are detected. Titles, comments, a row of units and empty lines are skipped.
    The header is optional, and may leave R's row numbers unnamed. Other columns may
    hold text. Numbers may carry a common unit, as in "-71 dBm", if it is the same all
    down the column; nothing is converted. The options that describe the format are
    needed only when an error message asks for one.

    Parameters
    ----------
    path : str or path-like
        The file.
    columns : list of str or int
        Names, matched without regard to case and outer spaces, or 0-based
        positions. Prefer names: with positions, a line of mere words right above the
        first numbers is taken for the header, and among blanks a date with its time,
        or a number with its unit, can be counted as one column or as two.
    missing : list of float, optional
        Codes that mean "no reading", such as -200 for a lost packet. A row with one
        in a wanted column is dropped, like a row with an empty cell.
    delimiter : {",", ";", "\t", "|", " "}, optional
        What separates the cells; " " stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark. Numbers may have thousands separators only if it is given.
        Where nothing in the file speaks against it, 1,234 has a decimal comma
        between semicolons, and 1.234 a decimal point between other delimiters.
    first_line : int, optional
        The line of the first row of data, counted from 1 as in an editor.

    Returns
    -------
    numpy.ndarray
        Finite floats of shape (rows, columns), in the order of ``columns``.

    Raises
    ------
    ValueError
        If the file is ambiguous or too large, a column is unknown, a row has too many
        cells, a wanted cell is not a finite number, a column's units differ, or each
        row's last cells have slipped onto the next line.

    Warns
    -----
    UserWarning
        With the count of rows dropped because they are too short, or because a
        wanted cell is empty or holds NaN, NA, null or a code from ``missing``. Also
        about lines that are commented out, repeat the header or look out of place,
        and, with positions, about a title that may be a header with too few names,
        or a position that gives a number by either way of counting.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "log.csv")
    ...     _ = path.write_bytes(b"Roof test\nplace;Bob;Eve\nnorth;-66,5;-75\n")
    ...     read_log(path, ["bob", "eve"])
    array([[-66.5, -75. ]])
    """
    table = read_table(path, columns, missing, delimiter, decimal, first_line)
    for note in table.notes:
        warnings.warn(note.text, stacklevel=2)
    return table.values


def read_table(
    path: str | os.PathLike[str],
    columns: str | int | Iterable[str | int],
    missing: float | Iterable[float] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    first_line: int | None = None,
) -> Table:
    """`read_log`, with the same arguments, but with notes in place of warnings."""
    wanted, codes = _check_columns(columns), _check_missing(missing)
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {path!r:.60}")
    if delimiter not in (None, *DELIMITERS):
        raise ValueError(f"delimiter must be one of {DELIMITERS}, not {delimiter!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if first_line is not None:
        first_line = _checks.count("first_line", first_line, 1, 100_000)
    file = Path(path).expanduser()
    try:
        return _read(file, wanted, codes, delimiter, decimal, first_line)
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from None


def _check_columns(columns: object) -> list[str | int]:
    several = isinstance(columns, Iterable) and not isinstance(columns, str | bytes)
    given = list(columns) if several else [columns]  # type: ignore[call-overload]
    if not given or isinstance(columns, set | frozenset):
        raise ValueError(f"columns must list names or positions, not {columns!r}")
    return [
        str(column)
        if isinstance(column, str)
        else _checks.count("a position in columns", column, 0, 1_000_000)
        for column in given
    ]


def _check_missing(missing: Any) -> set[float]:
    several = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
    codes = list(missing) if several else [missing]
    if any(isinstance(code, bool) or not isinstance(code, Real) for code in codes):
        raise ValueError(f"missing must list numbers, not {missing!r:.60}")
    return set(map(float, codes))


def _read(
    file: Path,
    columns: list[str | int],
    missing: set[float],
    delimiter: str | None,
    decimal: str | None,
    first_line: int | None,
) -> Table:
    """Learn the format from the first lines, then hold every line to it."""
    if (size := file.stat().st_size) > _MAX_BYTES:
        raise ValueError(
            f"its {size:,} bytes are past the limit of {_MAX_BYTES // 10**6} MB; "
            "split it, or export only the columns that you need"
        )
    if not file.is_file():
        raise ValueError("this is not a file")
    with file.open("rb") as binary:
        names = [column for column in columns if isinstance(column, str)]
        encoding = find_encoding(binary.read(_SAMPLE_BYTES), names)

    with file.open(encoding=encoding, errors="replace") as text:
        # Files that were joined carry a byte-order mark at each seam.
        rest: Iterator[str] = (line.lstrip("\ufeff") for line in text)
        head = list(islice(rest, (first_line or 0) + _SAMPLE_LINES))
        if not "".join(head).strip():
            raise ValueError("the file is empty")
        if is_json(head):
            raise ValueError(
                "this is JSON, not a table; save the readings as CSV, or load them "
                "with Python's json module and hand the arrays to kb.Measured or "
                "kb.alert_durations"
            )
        delimiter = delimiter or find_delimiter(head, columns, decimal)
        notes: dict[str, list[int]] = defaultdict(list)
        if delimiter == " ":
            counting, doubt = count_columns(head, columns)
            if doubt:
                notes[doubt.words].append(doubt.line)
            head, rest = list(map(counting.join, head)), map(counting.join, rest)
        layout = find_layout(head, delimiter, columns, first_line)
        above, below = head[: layout.start - 1], head[layout.start - 1 :]
        if layout.short_header:
            notes[_SHORT_HEADER].append(layout.short_header)
        rows = _data_rows(chain(below, rest), above, layout, delimiter, notes)
        values, numerals = array("d"), Numerals(decimal)
        recent: deque[tuple[int, str]] = deque(maxlen=20)
        others: dict[int, list[str]] = {
            i: [] for i in range(layout.width) if i not in layout.positions
        }
        for line, cells in rows:
            if (line - layout.start) * len(others) < _KEPT_CELLS:
                for position, column in others.items():
                    column.append(cells[position])
            numbers = [numerals.parse(cells, i, line) for i in layout.positions]
            if None in numbers:
                notes[_EMPTY].append(line)
            elif not missing.isdisjoint(numbers):
                notes[_CODED].append(line)
            else:
                values.extend(numbers)  # type: ignore[arg-type]
                recent.append((line, cells[-1].strip()))

    if not values:
        raise ValueError("no row has a number in each of the wanted columns")
    if layout.width - 1 in layout.positions and _is_cut_short(file, recent):
        notes["kept {} that may be cut short"].append(recent[-1][0])
    numerals.check(delimiter, (c for _, row in split(below, delimiter) for c in row))
    said = [_note(file, words, lines) for words, lines in notes.items()]
    return Table(np.array(values).reshape(-1, len(columns)), said, others)


def _note(file: Path, words: str, lines: list[int]) -> Note:
    """The note about these lines. Their count takes the place of {} in the words."""
    count = "1 row" if len(lines) == 1 else f"{len(lines)} rows"
    where = ", ".join(map(str, lines[:5])) + (", ..." if lines[5:] else "")
    text = f"{file.name}: {words.replace('{}', count)} (line {where})"
    return Note(text, _KINDS.get(words, "doubtful"))


def _is_cut_short(file: Path, recent: Iterable[tuple[int, str]]) -> bool:
    """Tell whether the file stops, with no line end, in an unusually short cell."""
    *earlier, last = (len(cell) for _, cell in recent)
    with file.open("rb") as binary:
        binary.seek(max(file.stat().st_size - 4, 0))
        ended = binary.read().rstrip(b"\0").endswith((b"\n", b"\r"))
    return not ended and len(earlier) >= 3 and last < min(earlier)


def _data_rows(
    lines: Iterable[str],
    above: list[str],
    layout: Layout,
    delimiter: str,
    notes: dict[str, list[int]],
) -> Iterator[Row]:
    """Yield the rows of the table, and note the lines that call for a warning."""
    headers = [row for _, row in split(above, delimiter) if not has_number(row)]
    gaps: list[int] = []
    first_label, last = "", (0, [""])
    top, bottom = list(split(above, delimiter)), last  # the table's two ends
    for line, cells in split(lines, delimiter, layout.start):
        label, joined = cells[0], "".join(cells)
        if joined.strip(PADDING) and not COMMENT.match(label):
            bottom = line, cells
            if line < layout.start + _TOP_LINES:
                top.append(bottom)
        if "\n" in joined and _swallows_a_row(cells, delimiter):
            raise ValueError(f"line {line} opens a quote that takes in the next rows")
        if not joined.strip(PADDING):
            if len(cells) > 1:
                notes[_EMPTY].append(line)
            elif layout.width == 1:
                gaps.append(line)  # an empty cell, if more rows follow
        elif len(cells) == 1 and COMMENT.match(label):
            _, row = next(split([label.lstrip("#%!/") + "\n"], delimiter))
            if len(row) == layout.width and has_number(row):
                notes["skipped {} commented out"].append(line)
        elif cells in headers:
            notes[_REPEATED].append(line)
        elif len(cells) < layout.width:  # there is no telling which cell is missing
            notes[_TOO_FEW].append(line)
        elif len(cells) > layout.width:
            raise ValueError(
                f"line {line}, {cells!r:.80}, has {len(cells)} cells, but line "
                f"{layout.start} has {layout.width}; mend or delete the faulty line"
            )
        else:
            if gaps:
                notes[_EMPTY] += gaps
                gaps = []
            first_label = first_label or label
            if label[:1].isalpha() and READING.match(first_label) and _is_word(label):
                notes["kept {} starting with a word, unlike the first"].append(line)
            last = line, cells
            yield last
    notes.update(check_shift(top, bottom, layout))
    if _SUMMARY.fullmatch(last[1][0]) and not _SUMMARY.fullmatch(first_label):
        raise ValueError(f"line {last[0]}, {last[1][0]!r}, is a summary; delete it")


def _is_word(cell: str) -> bool:
    return not (re.search(r"\d", cell) or NO_READING.fullmatch(cell))


def _swallows_a_row(cells: list[str], delimiter: str) -> bool:
    """Tell whether a line inside a quoted cell looks like a row of the table."""
    inner = [x.split(delimiter) for cell in cells for x in cell.split("\n")[1:]]
    before = min(i for i, cell in enumerate(cells) if "\n" in cell)
    return any(len(x) > max(before, 1) and has_number(x) for x in inner)
