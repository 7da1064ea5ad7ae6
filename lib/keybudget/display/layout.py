"""Fitting a figure's legends and titles to a page, a phone or a journal's column."""

import copy
from typing import Any

from . import extra, picture, styles

with extra():
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.text import Text

# Widths in inches. At the last, type of 10 pt is 11 px tall on a 390 px phone.
ONE_COLUMN, TWO_COLUMNS, PHONE = 5.8, 8.0, 4.5
_ON_PAPER = 0.8  # type of 10 pt becomes the 8 pt that journals ask for in a figure


def legend(where: Axes | Figure, options: dict[str, Any]) -> None:
    """Put a legend above a panel or a figure, in as few rows as its width allows."""
    if isinstance(where, Figure):
        panels, room = where.axes, where.get_figwidth() - 0.2
        place: dict[str, Any] = {"loc": "outside upper center"}
    else:
        grid, width = where.get_gridspec(), where.figure.bbox.width / where.figure.dpi
        panels, room = [where], width / (grid.ncols if grid else 1) - 0.85
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderpad": 0}
        place |= {"borderaxespad": 0.6, "alignment": "left"}
    entries = {
        label: handle
        for ax in panels
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if "handles" not in options:
        if not entries:
            raise ValueError("a legend needs at least one curve with a label")
        options = {"handles": list(entries.values()), "labels": list(entries)} | options
    place |= options
    n = len(place["handles"])
    for columns in sorted({-(-n // rows) for rows in range(1, n + 1)}, reverse=True):
        box = where.legend(**{"ncols": columns} | place)
        vars(box)["options"] = options  # to fit it again to a narrower figure
        if columns == 1 or box.get_window_extent().width <= room * box.figure.dpi:
            return
        box.remove()


def for_paper(original: Figure, width: float) -> Figure:
    """Return a copy that is laid out in type for the screen, and then shrunk."""
    fig, room = copy.deepcopy(original), width / _ON_PAPER
    plt.close(fig)
    if not fig.get_constrained_layout():
        # A colour bar that was placed without the constrained layout cannot join it.
        has_bar = any(ax.get_label() == "<colorbar>" for ax in fig.axes)
        fig.set_layout_engine("tight" if has_bar else "constrained")
    if any(ax.axison for ax in fig.axes):  # a diagram can only be shrunk as a whole
        if room < ONE_COLUMN:
            picture.narrow(fig, room)
        fig.set_figwidth(room)
    scale = width / fig.get_figwidth()
    fig.set_size_inches(scale * fig.get_size_inches())
    for text in set(fig.findobj(Text)):
        text.set_fontsize(scale * float(text.get_fontsize()))
    for line in set(fig.findobj(Line2D)):
        line.set(lw=scale * line.get_linewidth(), ms=scale * line.get_markersize())
    fit_legends(fig, fontsize=scale * styles.HOUSE["legend.fontsize"])
    return fig


def fit_legends(fig: Figure, **changes: Any) -> None:
    """Lay out again the legends that `legend` made, once the figure has changed."""
    for box in [*fig.legends, *(ax.get_legend() for ax in fig.axes)]:
        if box is not None and hasattr(box, "options"):
            fig.legends = [other for other in fig.legends if other is not box]
            legend(box.parent, box.options | changes)
    lift_titles(fig)


def lift_titles(fig: Figure) -> None:
    """Move each panel's title above its legend."""
    for ax in fig.axes:
        box, title = ax.get_legend(), ax.get_title("left")
        if title and box is not None and hasattr(box, "options"):
            points = box.get_window_extent().height * 72 / fig.dpi
            ax.set_title(title, loc="left", pad=points + 13)
