"""Computed prose and tables that read like the rest of a chapter."""

import re
import unicodedata
from collections.abc import Iterable
from numbers import Integral, Real

from . import markup, page

__all__ = ["literal", "say", "table"]

_NUMBER = re.compile(r"[-−+≈<>≤≥$* ]*\d.{0,24}|[-–—]?")


def literal(text: object) -> str:
    """Make a user's text, such as a file name, safe to put into a sentence or label.

    The result shows as typed in `say`, `table`, a caption, an explorer and a
    matplotlib label: it is never read as Markdown, HTML or maths. Line breaks and
    other control characters become spaces.

    Parameters
    ----------
    text : object
        Anything that `str` accepts.

    Returns
    -------
    str
        The text between two marks, which the display removes.

    Examples
    --------
    >>> sentence = f"The log is {literal('*draft*_$1$.csv')}."
    """
    kept = "".join(
        " " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c
        for c in markup.plain(str(text)).replace(markup.CLOSE, "")
    )
    return markup.OPEN + kept.replace("$", r"\$") + markup.CLOSE


def say(markdown: str) -> None:
    """Display computed prose as ordinary paragraphs.

    Parameters
    ----------
    markdown : str
        CommonMark with ``$maths$``. Link to a chapter by its notebook's name.

    Examples
    --------
    >>> say(f"The minimum budget is {8 * 5} bit.")
    The minimum budget is 40 bit.
    """
    page.require_text("markdown", markdown)
    if where := page.destination():
        body = markup.to_html(markdown, where)
        page.publish({"text/html": f'<div class="kb-say">{body}</div>'}, markdown)
    else:
        page.publish({"text/markdown": markup.to_markdown(markdown)}, markdown)


def table(
    header: Iterable[object],
    rows: Iterable[Iterable[object]],
    caption: str = "",
    *,
    number: str | None = None,
) -> None:
    """Display a table, which scrolls sideways on a narrow screen.

    Parameters
    ----------
    header : iterable
        The heading of each column.
    rows : iterable of iterables
        The cells: Markdown with ``$maths$``, or numbers. A float gets four
        significant digits. Columns of numbers are aligned to the right.
    caption : str, optional
        Markdown to show below the table.
    number : str, optional
        With ``"7.1"``, the caption starts with "Table 7.1." in bold.

    Examples
    --------
    >>> table(["Power (dB)", "Ruin"], [[10, 0.0398351]])
    Power (dB) | Ruin
    10 | 0.03984
    """
    below = page.Caption("Table", caption, number)
    head = [_cell(value) for value in header]
    body = [[_cell(value) for value in row] for row in rows]
    for i, row in enumerate(body):
        if len(row) != len(head):
            raise ValueError(
                f"rows[{i}] has {len(row)} cells, but header has {len(head)}"
            )
    sides = [
        "right" if all(_NUMBER.fullmatch(row[j]) for row in body) else "left"
        for j in range(len(head))
    ]
    if page.destination():
        forms = {"text/html": below.figure(_html(head, body, sides), "kb-table")}
    else:
        grid = _markdown(head, body, sides)
        forms = {"text/markdown": f"{grid}\n\n{below.markdown()}"}
    page.publish(forms, "\n".join(" | ".join(row) for row in [head, *body]))


def _html(head: list[str], body: list[list[str]], sides: list[str]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "".join(
            f'<{tag} class="kb-{side}{_length(cell)}" style="text-align: {side}">'
            f"{markup.to_html(cell, page.destination(), inline=True)}</{tag}>"
            for cell, side in zip(cells, sides, strict=True)
        )

    return (
        '<div tabindex="0" style="overflow-x: auto">'
        '<table style="font-size: inherit; margin-left: 0">'
        f"<thead><tr>{line('th', head)}</tr></thead><tbody>"
        + "".join(f"<tr>{line('td', row)}</tr>" for row in body)
        + "</tbody></table></div>"
    )


def _markdown(head: list[str], body: list[list[str]], sides: list[str]) -> str:
    lines = [
        [markup.to_markdown(cell, inline=True) for cell in row] for row in [head, *body]
    ]
    lines.insert(1, ["--:" if side == "right" else ":--" for side in sides])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _length(cell: str) -> str:
    """Return the class that keeps a short cell on one line, or a long one wide."""
    return " kb-short" if len(cell) <= 14 else " kb-long" if len(cell) > 30 else ""


def _cell(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, Integral):
        x = float(value)
        return (f"{x:.0f}" if 1e4 <= abs(x) < 1e9 else f"{x:.4g}").replace("-", "−")
    return "" if value is None else str(value)
