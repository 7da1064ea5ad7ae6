"""Boxes, arrows and labels, for pictures that explain an idea."""

from typing import Any

import numpy as np

from . import extra, picture, plots, styles

with extra():
    from matplotlib.axes import Axes
    from matplotlib.colors import to_rgb
    from matplotlib.figure import Figure
    from matplotlib.text import Text

__all__ = ["arrow", "box", "canvas", "label"]

Point = tuple[float, float]

_WIDTH_INCHES = 4.6  # narrow enough for its lettering to be read on a phone
_WIDTH_UNITS = 10
_TYPE_POINTS = 10.5
_TINT = 0.14  # the share of colour in the white behind a box's text
_NEAR_POINTS = 16  # a label that is farther than this from its point gets a line


def canvas(height: float) -> tuple[Figure, Axes]:
    """Start a drawing without axes, 10 units wide, with its origin at the lower left.

    Parameters
    ----------
    height : float
        In the same units. A line of text is about 0.4 units tall.

    Returns
    -------
    fig, ax
        As from `keybudget.display.plots.figure`.

    Examples
    --------
    >>> fig, ax = canvas(2)
    >>> alice, bob = box(ax, (2, 1), "Alice"), box(ax, (8, 1), "Bob")
    >>> arrow(ax, alice, bob)
    >>> label(ax, (5, 1), "symbols", offset=(0, 4))
    >>> plots.show(fig, "Alice sends.", alt="An arrow from Alice to Bob.")
    Alice sends.
    """
    fig, ax = plots.figure(height=height * _WIDTH_INCHES / _WIDTH_UNITS)
    fig.set_figwidth(_WIDTH_INCHES)
    fig.set_layout_engine("none")
    ax.set_position((0, 0, 1, 1))
    ax.set(xlim=(0, _WIDTH_UNITS), ylim=(0, height))
    ax.set_axis_off()
    return fig, ax


def box(ax: Axes, centre: Point, text: str, style: str = "ink") -> Text:
    """Draw some text in a rounded, tinted box, and return it for `arrow`.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The drawing.
    centre : (float, float)
        Where the box stands.
    text : str
        One or more lines, with ``$maths$``.
    style : str, optional
        A key of `keybudget.display.plots.COLORS`, or a matplotlib colour.

    Returns
    -------
    matplotlib.text.Text
        The box.
    """
    color = styles.look_up(style).color
    tint = 1 - _TINT * (1 - np.array(to_rgb(color)))
    frame = {"boxstyle": "round,pad=0.5", "facecolor": tint, "edgecolor": color}
    return ax.text(
        *centre, text, ha="center", va="center", size=_TYPE_POINTS, bbox=frame, zorder=2
    )


def arrow(
    ax: Axes,
    start: Text | Point,
    end: Text | Point,
    style: str = "ink",
    bend: float = 0,
    **options: Any,
) -> None:
    """Draw an arrow between two boxes or points.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The drawing.
    start, end : box or (float, float)
        The arrow stops at the edge of a `box`.
    style : str, optional
        As for `box`.
    bend : float, optional
        How far the arrow bulges to its right: 0 is straight, and 0.5 a wide arc.
    **options
        Passed to matplotlib's ``FancyArrowPatch``, such as ``linestyle``.
    """
    look: dict[str, Any] = {
        "arrowstyle": "-|>",
        "color": styles.look_up(style).color,
        "linewidth": 1.4,
        "connectionstyle": f"arc3,rad={bend}",
    }
    if isinstance(start, Text):
        look["patchA"], start = start.get_bbox_patch(), start.get_position()
    if isinstance(end, Text):
        look["patchB"], end = end.get_bbox_patch(), end.get_position()
    # A box gets its size as it is drawn, so the arrow must be drawn after it.
    drawn = ax.annotate("", end, start, arrowprops=look | options, zorder=4)
    drawn.set_label(picture.PINNED)


def label(
    ax: Axes,
    point: Point,
    text: str,
    style: str = "ink",
    offset: Point = (0, 0),
    **options: Any,
) -> None:
    """Write beside a point of a drawing or a plot, with a line to it from afar.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The drawing or the panel.
    point : (float, float)
        In the units of its axes. Nothing is written if the point lies outside them.
    text : str
        One or more lines, with ``$maths$``.
    style : str, optional
        As for `box`.
    offset : (float, float), optional
        How far to the right of the point and above it the text begins, in
        typographic points. The text extends away from the point.
    **options
        Passed to `matplotlib.axes.Axes.annotate`.
    """
    right, up = offset
    color = styles.look_up(style).color
    look: dict[str, Any] = {
        "ha": "center" if right == 0 else "left" if right > 0 else "right",
        "va": "center" if up == 0 else "bottom" if up > 0 else "top",
        "color": color,
        "size": _TYPE_POINTS,
    }
    if np.hypot(right, up) > _NEAR_POINTS:
        look["arrowprops"] = {"arrowstyle": "-", "color": color, "linewidth": 0.9}
    text_there = ax.annotate(
        text, point, offset, textcoords="offset points", **look | options
    )
    text_there.set_label(picture.PINNED)
