"""A logger that ends each line too early, so that its last cells open the next one.

Every line but the first and the last then has as many cells as the header, and each
value stands under another's name.
"""

from .dialect import PADDING
from .layout import Layout, Row, has_bare_value
from .numerals import BARE_NUMBER

_SHIFTED = (
    "looks like the end of a row, as if each row's last cells had slipped onto the "
    "next line; the values would then stand under the wrong names"
)


def check_shift(top: list[Row], last: Row, layout: Layout) -> dict[str, list[int]]:
    """Refuse a table that shows both signs of a shift, and return a note for one.

    The signs are a first row that resembles the end of the second and not its start,
    and a last line with just the cells that the first row lacks.
    """
    rows = [(line, cells) for line, cells in top if _kinds(cells)]
    headers = [
        index
        for index, (line, cells) in enumerate(rows[:-2])
        if line < layout.start and len(cells) >= layout.width
        if not has_bare_value(cells)
    ]
    if not headers:  # then no name can mislead, and a capture may begin in mid-line
        return {}
    (line, cells), (_, below) = rows[headers[-1] + 1 : headers[-1] + 3]
    first, second = _kinds(cells), _kinds(below)
    lacking = len(second) - len(first)
    if lacking <= 0 or first != second[lacking:]:
        return {}
    signs = first != second[:-lacking], _kinds(last[1]) == second[:lacking]
    if all(signs):
        raise ValueError(
            f"line {line} {_SHIFTED}. Line {last[0]} holds the cells that are left "
            "over; move each line break to the end of its row"
        )
    return {"{} " + _SHIFTED: [line]} if any(signs) else {}


def _kinds(cells: list[str]) -> list[str]:
    """What each cell holds, up to the last one that is not empty."""
    filled = [index for index, cell in enumerate(cells) if cell.strip(PADDING)]
    return [_kind(cell) for cell in cells[: max(filled, default=-1) + 1]]


def _kind(cell: str) -> str:
    if BARE_NUMBER.match(cell):
        return "number"
    return "time" if has_bare_value([cell]) else "text"
