"""Where the table starts in a text file, and which cells are the wanted ones."""

import re
from dataclasses import dataclass
from statistics import mode

from .dialect import COMMENT, PADDING, fold, split
from .numerals import BARE_NUMBER, NO_READING, READING, UNIT, has_number

Row = tuple[int, list[str]]  # a line number and its cells

_DATE = re.compile(r"\W*\d[\W\dTZ]*")
# R numbers its rows in quotes, which it puts around no other number.
_ROW_NAME = re.compile(r'"\d+"(?=(?:[^"]|"[^"]*")*?\d)')
_UNIT_ROW_CELL = re.compile(rf"|[-=]+|\[.*\]|\(\D*\)|db\S{{0,6}}|{UNIT}|units?")


@dataclass(frozen=True)
class Layout:
    """The line of the first data row, its number of cells, and the wanted ones."""

    start: int
    width: int
    positions: list[int]
    short_header: int | None = None  # a line that is a title, or else lacks a name


def find_layout(
    lines: list[str], delimiter: str, columns: list[str | int], start: int | None
) -> Layout:
    """Find the table in the first lines of a file; ``start`` is its line if known."""
    rows = [row for row in split(lines, delimiter) if "".join(row[1]).strip(PADDING)]
    table = [row for row in rows if not COMMENT.match(row[1][0])]
    data = [row for row in table if row[0] >= (start or 1) and _is_row(row[1])]
    first = data[0] if start and data else _first_data_row(data)
    if any(isinstance(column, str) for column in columns):
        line, headers = _find_header(lines, rows, delimiter, columns, start, first)
        below = [row for row in table if row[0] >= (start or line + 1)]
        if not start and below and _is_units(below[0][1], headers[0], columns):
            below = below[1:]
        if not below:
            raise ValueError(f"there are no rows below the header in line {line}")
        start, cells = below[0]
        if _ROW_NAME.match(lines[start - 1]):
            headers.append(["", *headers[0]])
        header = next((h for h in headers if _fits(h, cells)), None)
        if header is None:
            raise ValueError(
                f"line {start} has {len(cells)} cells, but the header in line {line} "
                f"has {len(headers[0])}; give each column a name, or pass delimiter or "
                "first_line"
            )
        return Layout(start, len(cells), _positions(columns, header, len(cells)))
    if first is None:
        raise ValueError(
            f"there are no numbers in lines {start or 1} to {len(lines)}; if the table "
            "starts further down, pass first_line"
        )
    short_header = None
    if not start:
        first = _above_short_rows(table, first)
        table = _without_titles(lines, table, first)
        _check_nothing_is_lost(table, first, list(map(int, columns)))
        short_header = _short_header(lines, table, first, delimiter)
    positions = _positions(columns, [], len(first[1]))
    return Layout(start or first[0], len(first[1]), positions, short_header)


def _is_row(cells: list[str]) -> bool:
    """Tell whether the cells hold a number or a date, or nothing but NaN."""
    return (
        has_bare_value(cells)
        or has_number(cells)
        or all(map(NO_READING.fullmatch, cells))
    )


def has_bare_value(cells: list[str]) -> bool:
    """Tell whether some cell is a date or a number without a unit, unlike "2.4 GHz"."""
    return any(BARE_NUMBER.match(x) or _DATE.fullmatch(x) for x in cells)


def _readings(cells: list[str]) -> int:
    return sum(bool(READING.match(cell)) for cell in cells)


def _first_data_row(rows: list[Row]) -> Row | None:
    """Return the first row that is shaped like the last ones."""
    if not rows:
        return None
    shapes = [(len(cells), bool(READING.match(cells[0]))) for _, cells in rows]
    width, stamped = mode(reversed(shapes[-3:]))
    for (line, cells), shape in zip(rows, shapes, strict=True):
        labelled = re.fullmatch(r"\D+", cells[0]) and not shape[1]
        if shape[0] == width and not (stamped and labelled):
            return line, cells
    return None


def _above_short_rows(table: list[Row], first: Row) -> Row:
    """Return the row below the header, if ``first`` is where a column has run out."""
    above, top = [row for row in table if row[0] < first[0]], first
    while above and _is_row(above[-1][1]):
        top = above.pop()
    fills_header = above and len(above[-1][1]) == len(top[1])
    longer = len(top[1]) > len(first[1]) and _readings(top[1]) >= _readings(first[1])
    return top if fills_header and longer else first


def _without_titles(lines: list[str], table: list[Row], first: Row) -> list[Row]:
    """Leave out the lines above an empty one that are words first and unlike a row."""
    start, cells = first
    empty = [not line.strip(PADDING + "\n,;|") for line in lines[: start + 1]]
    if start < 2 or not empty[start - 2] or any(empty[start:]):  # rows may be spaced
        return table
    return [
        (line, row)
        for line, row in table
        if line >= start or len(row) == len(cells) or READING.match(row[0])
    ]


def _short_header(
    lines: list[str], table: list[Row], first: Row, delimiter: str
) -> int | None:
    """Refuse a header with too few names, or return its line if it may be a title.

    It may be one if blanks set its words apart, as in a sentence.
    """
    start, cells = first
    above = [row for row in table if row[0] < start]
    if above[1:] and _is_units(above[-1][1], [], []):
        above.pop()
    line, names = above[-1] if above else (0, [])
    if _ROW_NAME.match(lines[start - 1]) and _fits(["", *names], cells):
        return None
    if not 1 < len(names) < len(cells) or _fits(names, cells):
        return None
    spaced = delimiter + " "
    if delimiter == " " or (
        spaced in lines[line - 1] and spaced not in lines[start - 1]
    ):
        return line
    raise ValueError(
        f"line {start} has {len(cells)} cells, more than the {len(names)} names in "
        f"line {line}; if a column holds a list, name each of its values; if that line "
        f"is a title, or the rows start with their own names, pass first_line={start}"
    )


def _check_nothing_is_lost(table: list[Row], first: Row, positions: list[int]) -> None:
    """Refuse when a title could be a damaged row, or the first row a header."""
    start, top = first
    above = [row for row in table if row[0] < start]
    rest = [cells for line, cells in table if line > start and len(cells) == len(top)]
    # Going up, the first line as wide as the table is its header. Titles lie above it.
    header_seen = False
    for line, cells in reversed(above):
        if _is_all_readings(cells) or (
            not header_seen
            and _has_traces_of_a_row(cells, positions, rest, len(top))
            and not _is_prose(cells, top)
        ):
            raise ValueError(
                f"line {line}, {cells!r:.80}, may be a title or a faulty row (line "
                f"{start} has {len(top)} cells); mend it, or pass first_line={start}, "
                "or whichever line the data start in"
            )
        header_seen |= len(cells) >= len(top)
    if rest and not header_seen and _may_be_header(top, rest):
        raise ValueError(
            f"line {start}, {top!r:.80}, may be a header or a row; pass "
            f"first_line={start + 1} for a header and first_line={start} for a row"
        )


def _is_all_readings(cells: list[str]) -> bool:
    """Tell whether a line is nothing but readings. One with a unit may be a title.

    >>> _is_all_readings(["-71 dBm", "-80 dBm"]), _is_all_readings(["-71 dBm"])
    (True, False)
    """
    if not has_number(cells) or _readings(cells) < len(cells):
        return False
    return len(cells) > 1 or has_bare_value(cells)


def _has_traces_of_a_row(
    cells: list[str], positions: list[int], rest: list[list[str]], width: int
) -> bool:
    """Tell whether a line has a wanted reading, a bare value, or a later row's cell.

    >>> rest = [["node7", "-71"]]
    >>> _has_traces_of_a_row(["node7", "error"], [1], rest, width=2)
    True
    >>> _has_traces_of_a_row(["node", "rssi"], [1], rest, width=2)
    False
    """
    wanted = [cells[i] for i in positions if i < len(cells)]
    if any(map(READING.match, wanted)) or has_bare_value(cells):
        return True
    if len(cells) != width:
        return False
    in_rows = {cell for row in rest if has_number(row) for cell in row if cell}
    return not in_rows.isdisjoint(cells)


def _is_prose(cells: list[str], row: list[str]) -> bool:
    """Tell whether a line has more cells than a row of the table, yet fewer readings.

    >>> _is_prose(["Run", "3", "in", "the", "yard"], row=["-71", "-80"])
    True
    """
    return len(cells) > len(row) and _readings(cells) < _readings(row)


def _may_be_header(cells: list[str], rest: list[list[str]]) -> bool:
    """Tell whether a line with numbers may name the columns, as pandas does by default.

    It also may if it has a word where every later row has a reading.

    >>> rest = [["0", "-71", "-80"]]
    >>> _may_be_header(["", "0", "1"], rest), _may_be_header(["time", "11", "26"], rest)
    (True, True)
    """
    if cells == ["", *map(str, range(len(cells) - 1))]:
        return True
    return any(
        re.fullmatch(r"\D+", cell)
        and not READING.match(cell)
        and all(READING.match(row[i]) for row in rest)
        for i, cell in enumerate(cells)
    )


def _headers(text: str, cells: list[str], delimiter: str) -> list[list[str]]:
    """Return the ways to read a line as column names."""
    ways, text = [cells], text.strip(" \n")
    if comment := COMMENT.match(text):
        # The sign opens a comment, as NumPy writes headers, or is part of a name.
        whole = [row for _, row in split(["_" + text], delimiter)][0]
        text = text[comment.end() :].lstrip(" ")
        ways = [row for _, row in split([text], delimiter)]
        ways.append([whole[0][1:], *whole[1:]])
    if delimiter == " ":  # names with a space in them, set apart by wider gaps
        ways.append(re.split(r"\s{2,}|\t", text))
    return ways


def _find_header(
    lines: list[str],
    rows: list[Row],
    delimiter: str,
    columns: list[str | int],
    start: int | None,
    first: Row | None,
) -> tuple[int, list[list[str]]]:
    """Return the last line above the data that holds every name, and its readings."""
    names = {fold(column) for column in columns if isinstance(column, str)}
    found: tuple[int, list[list[str]]] | None = None
    present: list[str] = []
    for line, cells in rows:
        if start and line >= start:
            break
        ways = _headers(lines[line - 1], cells, delimiter)
        matches = [way for way in ways if names <= set(map(fold, way))]
        is_data = any(map(BARE_NUMBER.match, cells)) and READING.match(cells[0])
        if matches and (start or not is_data):
            found = line, matches
        elif found and not start and has_number(cells):
            if is_data or any(_fits(header, cells) for header in found[1]):
                break
        elif first is None or line < first[0]:
            way = next((w for w in ways if first and _fits(w, first[1])), cells)
            known = names & set(map(fold, present))
            if not present or not (known or _is_units(way, [], [])):
                present = way
    if found:
        return found
    asked = [column for column in columns if isinstance(column, str)]
    missing = [name for name in asked if fold(name) not in map(fold, present)]
    if not present or not missing:
        raise ValueError(
            f"there is no column {asked[0]!r}, as no header was found; give 0-based "
            "positions as integers, or pass first_line, the line below the header"
        )
    listed = ", ".join(f"{name.strip()!r:.60}" for name in present[:200])
    raise ValueError(f"there is no column {missing[0]!r}; the columns are {listed}")


def _fits(header: list[str], cells: list[str]) -> bool:
    """Tell whether the two are equally wide, but for delimiters at the line's end."""
    return not "".join(header[len(cells) :] + cells[len(header) :]).strip()


def _is_units(cells: list[str], header: list[str], columns: list[str | int]) -> bool:
    """Tell whether a row has no reading, and units in the wanted (or all) columns."""
    wanted = _positions(columns, header, len(header)) or range(len(cells))
    units = [fold(cells[i]) for i in wanted if i < len(cells)]
    return (any(units) and all(map(_UNIT_ROW_CELL.fullmatch, units))) and not any(
        map(READING.match, cells)
    )


def _positions(columns: list[str | int], header: list[str], width: int) -> list[int]:
    """Return the position of each column, whether given by name or by position."""
    positions = []
    for column in columns:
        if isinstance(column, str):
            found = [i for i, name in enumerate(header) if fold(name) == fold(column)]
            if len(found) > 1:
                raise ValueError(
                    f"the name {column!r} is ambiguous: columns {found} all have it; "
                    "give one of these positions instead"
                )
            column = found[0]
        if column >= width:
            raise ValueError(
                f"there is no column {column}; the columns are 0 to {width - 1}"
            )
        positions.append(column)
    return positions
