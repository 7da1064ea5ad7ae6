"""The book's figures: one style, one colour for each thing, captions and alt text."""

from __future__ import annotations

import os
import warnings
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._files import named, replacing
from . import curves, extra, layout, page, picture, styles

with extra():
    import matplotlib as mpl
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.colors import to_hex
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

__all__ = [
    "COLORS",
    "band",
    "curve",
    "figure",
    "legend",
    "save",
    "shades",
    "show",
    "style",
]

COLORS = MappingProxyType({name: row.color for name, row in styles.STYLES.items()})
"""The colour of each scheme, quantity and phase, by name."""


def figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Switch matplotlib to the house style and start a figure.

    Parameters
    ----------
    rows, columns : int
        The grid of panels, with at most two columns. On a phone the built site
        stacks them into one.
    height : float, optional
        Inches for each row.
    **options
        Passed to `matplotlib.pyplot.subplots`, such as ``sharex=True``.

    Returns
    -------
    fig, ax
        As from `matplotlib.pyplot.subplots`.

    Examples
    --------
    >>> fig, (first, second) = figure(1, 2, sharey=True)
    >>> show(fig, "Two panels.", alt="Two empty panels.")
    Two panels.
    """
    rows = _checks.count("rows", rows, 1, 8)
    columns = _checks.count("columns", columns, 1, 2, "more are illegible on a phone")
    if height is None:
        height = 3.4 if rows == 1 else 2.4 if columns == 1 else 2.9
    width = layout.ONE_COLUMN if columns == 1 else layout.TWO_COLUMNS
    size = (width, rows * _checks.positive("height", height))
    mpl.rcParams.update(styles.HOUSE)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", **options)


def style(name: str) -> dict[str, Any]:
    """Return the keywords that draw a line in a named style.

    Parameters
    ----------
    name : str
        A key of `COLORS`, in any case, or a matplotlib colour.

    Returns
    -------
    dict
        The ``color``, ``marker`` and ``linestyle``, for matplotlib.

    Examples
    --------
    >>> style("Adaptive")
    {'color': '#009e73', 'marker': '^', 'linestyle': '-'}
    """
    _, color, marker, dashes = styles.look_up(name)
    return {"color": color, "marker": marker, "linestyle": dashes}


def shades(n: int) -> list[str]:
    """Return ``n`` ordered colours, from violet to green, for a family of curves.

    Parameters
    ----------
    n
        The number of curves, from 1 to 100.

    Returns
    -------
    list of str
        Colours such as ``"#2a788e"``.

    Examples
    --------
    >>> len(set(shades(4)))
    4
    """
    steps = np.linspace(0.2, 0.8, _checks.count("n", n, 1, 100))
    return [to_hex(color) for color in mpl.colormaps["viridis"](steps)]


def curve(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    style: str | None = None,
    label: str | None = None,
    **options: Any,
) -> None:
    """Draw a curve, with a few markers spread along it if its style has any.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel.
    x, y : array_like
        The points.
    style : str, optional
        A key of `COLORS` or a matplotlib colour; by default a colour that no
        line of the panel has.
    label : str, optional
        The legend's entry; by default the style's name, and none if empty. It also
        heads the curve's data. ``"_Seed 2"`` does that alone, with no entry, and
        ``"_without the guide"`` leaves the curve out of the data.
    **options
        Passed to `matplotlib.axes.Axes.plot`; they override the style.

    Examples
    --------
    >>> fig, ax = figure()
    >>> curve(ax, [0, 1, 2], [70, 65, 68], "budget")
    >>> show(fig, "Three slots.", alt="The budget dips and recovers.")
    Three slots.
    """
    look: dict[str, Any] = {}
    if style is not None:
        name, color, marker, dashes = styles.look_up(style)
        look = {"color": color, "marker": marker, "linestyle": dashes}
        label = name if label is None else label
        if marker:
            dots = dashes == "none"
            points = len(np.atleast_1d(x))
            step = 1 if points <= 16 else round(points / (12 if dots else 7))
            # Staggered, so that curves which coincide all stay visible.
            start = int(step * ((0.5 + 0.38 * len(ax.lines)) % 1))
            look["markevery"] = slice(start, None, step)
            if dots:
                look |= {"markerfacecolor": "none", "markersize": 5.5, "zorder": 3}
    elif np.ndim(y) < 2:
        # Matplotlib's own cycle does not count the lines that were given a colour.
        used = {to_hex(line.get_color()) for line in ax.lines}
        cycle = mpl.rcParams["axes.prop_cycle"].by_key().get("color", [])
        look["color"] = next((c for c in cycle if to_hex(c) not in used), None)
    ax.plot(x, y, label=label, **look | normalize_kwargs(options, Line2D))


def band(
    ax: Axes,
    x: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    style: str | None = None,
    label: str | None = None,
    **options: Any,
) -> None:
    """Shade the range between two curves, such as a confidence interval.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel.
    x, low, high : array_like
        The positions, and the two edges at each.
    style : str, optional
        A key of `COLORS` or a colour; by default that of the last curve drawn.
    label : str, optional
        As for `curve`; by default there is none.
    **options
        Passed to `matplotlib.axes.Axes.fill_between`.

    Examples
    --------
    >>> fig, ax = figure()
    >>> band(ax, [0, 1], [0.1, 0.2], [0.3, 0.5], "bounds", label="Theorem 1")
    >>> show(fig, "The bounds part.", alt="A band that widens.")
    The bounds part.
    """
    last = ax.lines[-1].get_color() if ax.lines else styles.BLUE
    color = styles.look_up(last if style is None else style).color
    look = {
        "color": color,
        "alpha": 0.3 if color == styles.SKY else 0.17,
        "linewidth": 0,
    }
    look |= normalize_kwargs(options, Line2D)
    ax.fill_between(x, low, high, label=label, **look)  # type: ignore[arg-type]


def legend(where: Axes | Figure, **options: Any) -> None:
    """Put a legend above a panel or a whole figure, where it can cover no data.

    Parameters
    ----------
    where : matplotlib.axes.Axes or matplotlib.figure.Figure
        For a figure, a label that several panels share appears once.
    **options
        Passed to matplotlib's ``legend``, such as ``title`` or ``handles``.

    Examples
    --------
    >>> fig, ax = figure()
    >>> curve(ax, [0, 1], [0, 0.1], "ruin")
    >>> legend(ax)
    >>> show(fig, "Ruin grows.", alt="A rising line.")
    Ruin grows.
    """
    layout.legend(where, options)


def show(
    fig: Figure,
    caption: str,
    alt: str,
    *,
    number: str | None = None,
    diagram: str | None = None,
) -> None:
    """Display a figure with its caption, and close it.

    Parameters
    ----------
    fig : matplotlib.figure.Figure
        The figure. It is shown as SVG that follows the light or dark theme. On the
        site and in a report, the caption links to the data of its curves.
    caption : str
        What the figure shows, as Markdown with ``$maths$``.
    alt : str
        What it looks like, in plain words, for a reader who cannot see it.
    number : str, optional
        With ``"7.2"``, the caption starts with "Figure 7.2." in bold.
    diagram : str, optional
        In place of ``number``, for a picture that explains an idea. With ``"3.1"``,
        the caption starts with "Diagram 3.1." and links to no data.

    Examples
    --------
    >>> fig, ax = figure()
    >>> show(fig, "Nothing at $t = 0$.", alt="Empty axes.")
    Nothing at $t = 0$.
    """
    _checks.instance("fig", fig, Figure, "a matplotlib figure")
    below = page.picture_caption(caption, number, diagram)
    page.require_text("alt", alt)
    plt.close(fig)
    picture.remember(fig, number, diagram)
    layout.lift_titles(fig)
    image = picture.image(fig, alt)
    png = None if page.destination() == "site" else picture.render(fig, "png")
    if not page.destination():
        page.publish_live({"text/html": image}, alt, png, below)
        return
    data = "" if diagram else curves.link(fig, number)
    if picture.narrow(fig, layout.PHONE):
        layout.fit_legends(fig)
        width, height = np.round(fig.get_size_inches() * 100).astype(int)
        image = (
            f'<picture><source media="screen and (max-width: 600px)" width="{width}" '
            f'height="{height}" srcset="{picture.address(fig)}">{image}</picture>'
        )
    html = below.figure(image + page.assets("theme.js"), "kb-figure", data)
    page.publish({"text/html": html}, below.text, png)


def save(fig: Figure | str, path: str | os.PathLike[str], width: float = 3.5) -> None:
    """Save a figure for a paper, or the data of its curves.

    Parameters
    ----------
    fig : matplotlib.figure.Figure or str
        Any figure, which is left as it is. A number such as ``"6.1"`` means the figure
        that this notebook has shown under it; of an explorer, the starting view.
        A diagram goes by its whole name, such as ``"Diagram 3.1"``.
    path : str or path
        A ``.pdf``, ``.svg`` or ``.png`` file for the picture, or a ``.csv`` file for
        its curves. A PDF embeds TrueType fonts and none of Type 3. A CSV file takes
        its headings from the labels, and a warning says if a mark has none or is of
        a kind that a table cannot hold.
    width : float, optional
        In inches. The default is a column of an IEEE journal, in which panels are
        stacked; 7.16 spans both columns. The house style's type becomes 8 to 9 pt.

    Examples
    --------
    >>> import os, tempfile
    >>> fig, ax = figure()
    >>> _ = ax.plot([0, 100, 200], [0, 0.05, 0.044], label="Outage")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(fig, os.path.join(folder, "outage.pdf"))
    ...     os.listdir(folder)
    ['outage.pdf']
    """
    if isinstance(fig, str) and fig not in picture.shown:
        known = ", ".join(picture.shown) or "none"
        raise ValueError(f"no Figure {fig} has been shown yet; there are: {known}")
    fig = picture.shown[fig] if isinstance(fig, str) else fig
    _checks.instance("fig", fig, Figure, "a matplotlib figure, or a number like '6.1'")
    width, kind = _checks.number("width", width, 2, 20), named(path).suffix[1:].lower()
    if kind not in ("pdf", "svg", "png", "csv"):
        raise ValueError(
            f"path must name a .pdf, .svg, .png or .csv file, not {str(path)!r}"
        )
    if kind == "csv":
        table = curves.read(fig)
        if not (content := table.csv()):
            raise ValueError("the figure has no curve to save")
        if table.faults:
            faults = "; ".join(table.faults)
            warnings.warn(f"In {path}, {faults}. {curves.HOW_TO_NAME}", stacklevel=2)
    else:
        content = picture.render(layout.for_paper(fig, width), kind, dpi=600)
    with replacing(path) as partial:
        partial.write_bytes(content)
