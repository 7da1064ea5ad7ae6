"""The landing page's map of which chapter needs which, as a picture and as a table."""

from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import NamedTuple

from keybudget.cli.chapters import read, title

Parts = list[tuple[str, list[str]]]  # each part's caption and pages


class Stop(NamedTuple):
    """A chapter on the map. It also needs all that its ``needs`` need."""

    label: str
    row: int
    column: int
    needs: tuple[int, ...]


STOPS = {
    1: Stop("Key rate", 0, 0, ()),
    2: Stop("Budget", 0, 1, (1,)),
    3: Stop("Ruin", 0, 2, (2,)),
    4: Stop("Outage", 1, 2, (3,)),
    5: Stop("Theorems", 2, 2, (4,)),
    6: Stop("Constant", 3, 2, (5,)),
    7: Stop("Adaptive", 4, 2, (6,)),
    8: Stop("Learned", 5, 2, (7,)),
    9: Stop("Compared", 6, 2, (8,)),
    10: Stop("Optimal", 5, 1, (7,)),
    11: Stop("Recovery", 2, 3, (4,)),
    12: Stop("Channels", 4, 1, (6,)),
    13: Stop("Your link", 5, 0, (12, 17, 20)),
    14: Stop("The paper", 6, 3, (9,)),
    15: Stop("100 lines", 5, 3, (7,)),
    16: Stop("Real keys", 1, 0, (3,)),
    17: Stop("Slow fades", 2, 1, (4,)),
    18: Stop("Learning II", 6, 1, (8, 10)),
    19: Stop("Traffic", 4, 3, (6,)),
    20: Stop("Hidden Eve", 2, 0, (16,)),
}
# One for each part of the contents, from blocks.css.
_COLOURS = ("result", "definition", "exercise", "quiet", "beyond")

# Widths are percentages and heights pixels, so the type keeps its size on a phone.
_COLUMN, _BOX_WIDTH = 26.2, 21
_ROW, _BOX_HEIGHT = 68, 42
_HEIGHT = 6 * _ROW + _BOX_HEIGHT + 2
_ARRIVAL = 3  # how far from a box's middle a slanting arrow ends or starts
_BEND = 13  # half the gap between two rows


def _middle(stop: Stop) -> tuple[float, int]:
    """Return the middle of a box's upper edge."""
    return round(0.2 + stop.column * _COLUMN + _BOX_WIDTH / 2, 1), stop.row * _ROW + 1


def _arrow(start: Stop, end: Stop) -> tuple[str, str]:
    """Return an arrow's line, which stretches with the page, and its head."""
    (x0, y0), (x1, y1) = _middle(start), _middle(end)
    if start.row == end.row:
        x1, y1 = x1 - _BOX_WIDTH / 2, y1 + _BOX_HEIGHT // 2
        line, head = f"M{x0 + _BOX_WIDTH / 2:g} {y1}H{x1:g}", "M0 0l-7 -4v8z"
    else:
        across = end.column - start.column
        x0, y0 = x0 + _ARRIVAL * across, y0 + _BOX_HEIGHT
        x1 -= 2 * _ARRIVAL * max(-1, min(1, across))
        # A long arrow changes its column just above row 4, where that gap is free.
        turn = min(y1 - _BEND, 4 * _ROW - _BEND) if end.row > start.row + 1 else y0
        turn = max(y0, turn - 2 * _BEND)
        low = y1 - 6 if turn == y0 else turn + 2 * _BEND
        half = (turn + low) / 2
        line = f"M{x0:g} {y0}V{turn}C{x0:g} {half} {x1:g} {half} {x1:g} {low}V{y1}"
        head = "M0 0l-4 -7h8z"
    return (
        f'<path d="{line}" vector-effect="non-scaling-stroke"/>',
        f'<svg x="{x1:g}%" y="{y1}" overflow="visible"><path d="{head}"/></svg>',
    )


def _box(number: int, colour: str, path: Path, name: str) -> str:
    x, y = _middle(STOPS[number])
    return (
        f'<a href="../notebooks/{path.stem}.html" style="text-decoration: none">'
        f"<title>{number}. {escape(name)}</title>"
        f'<rect x="{x - _BOX_WIDTH / 2:g}%" y="{y}" width="{_BOX_WIDTH}%" '
        f'height="{_BOX_HEIGHT}" rx="8" fill-opacity="0.1" '
        f'style="fill: {colour}; stroke: {colour}"/>'
        f'<text x="{x}%" y="{y + 18}" font-size="15" font-weight="700" '
        f'style="fill: {colour}">{number}</text>'
        f'<text x="{x}%" y="{y + 34}" style="fill: var(--pst-color-text-base, #111)">'
        f"{STOPS[number].label}</text></a>"
    )


def _chapters(root: Path, parts: Parts) -> Iterator[tuple[int, str, Path]]:
    """Yield each chapter's number, the colour of its part, and its notebook."""
    numbered = [pages for _, pages in parts if pages[0].startswith("notebooks/")]
    for pages, colour in zip(numbered, _COLOURS, strict=True):
        for page in pages:
            path = root / f"{page}.ipynb"
            if int(path.name[:2]) not in STOPS:
                raise ValueError(f"{path.name} needs a stop in {Path(__file__).name}")
            yield int(path.name[:2]), f"var(--book-{colour})", path


def chapter_map(root: Path, parts: Parts) -> str:
    """Return the picture, and the folded table that says the same, as Markdown."""
    boxes, rows = [], ["| Chapter | Read first |", "|---|---|"]
    for number, colour, path in _chapters(root, parts):
        name = title(read(path))
        boxes.append(_box(number, colour, path, name))
        needs = ", ".join(map(str, STOPS[number].needs)) or "none"
        rows.append(f"| [{number}. {name}](../notebooks/{path.name}) | {needs} |")
    arrows = [_arrow(STOPS[n], stop) for stop in STOPS.values() for n in stop.needs]
    lines, heads = ("".join(pieces) for pieces in zip(*arrows, strict=True))
    picture = (
        f'<svg class="book-map" width="100%" height="{_HEIGHT}" role="group" '
        'aria-label="A map of the chapters. The table below says the same." '
        'text-anchor="middle" style="display: block; max-width: 36rem; '
        "margin: 1.2rem auto; font-size: clamp(11.5px, 3.3vw, 14px); "
        'fill: var(--book-quiet); break-inside: avoid">'
        f'<svg viewBox="0 0 100 {_HEIGHT}" preserveAspectRatio="none" fill="none" '
        f'stroke-width="1.3" style="stroke: var(--book-quiet)">{lines}</svg>'
        f"{heads}{''.join(boxes)}</svg>"
    )
    table = "\n".join(rows)
    return (
        f"```{{raw}} html\n{picture}\n```\n\n"
        '<details class="kb-aside"><summary>The map as a table</summary>\n\n'
        f"{table}\n\n</details>"
    )


def with_chapter_map(text: str, root: Path, parts: Parts) -> str:
    """Put the map in place of its marker, if the page has one."""
    marker = "<!-- chapter map -->"
    return text.replace(marker, chapter_map(root, parts)) if marker in text else text
