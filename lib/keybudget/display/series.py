"""Reading the marks of a panel back from matplotlib, with the names that they carry.

A mark's name is its label and nothing else. A label such as ``"_Seed 2"`` names it
without a legend entry, and one such as ``"_without the map"`` leaves it out.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from . import extra

with extra():
    from matplotlib import collections
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection, PathCollection, PolyCollection
    from matplotlib.container import BarContainer, ErrorbarContainer
    from matplotlib.lines import AxLine, Line2D
    from matplotlib.patches import Patch, Polygon, StepPatch

WITHOUT = "without "
# What matplotlib calls a mark that was given no label.
_AUTOMATIC = re.compile(r"_(child\d+|container\d+|no_?legend_?)")
# Bands have had a class of their own since matplotlib 3.10.
_BAND = getattr(collections, "FillBetweenPolyCollection", PolyCollection)


class Series(NamedTuple):
    """Values along one axis of a panel, at positions along the other."""

    positions: Array | None  # None for a reference line or a shaded span
    values: Array
    part: str = ""  # of a mark that takes several columns, such as "lower edge"
    sideways: bool = False  # whether the values lie along the x axis


class Mark(NamedTuple):
    """Something drawn. It has no series if a table cannot hold it."""

    name: str
    series: list[Series]
    kind: str  # matplotlib's word for it


def marks(ax: Axes) -> Iterator[Mark]:
    """Yield what a panel shows, apart from text and from guides without a name."""
    bars = [box for box in ax.containers if isinstance(box, BarContainer) and len(box)]
    owners: dict[object, object] = {
        part: box for box in ax.containers for part in box.get_children()
    }
    for item in [*ax.lines, *bars, *ax.collections, *ax.patches, *ax.images]:
        if isinstance(item, BarContainer):
            name = _name(item) or _name(item[0])  # a histogram labels its first bar
            yield Mark(name, [_bars(item)], "bars")
            continue
        owner = owners.get(item)
        is_cap = isinstance(owner, ErrorbarContainer) and item in owner.lines[1]
        if is_cap or isinstance(owner, BarContainer):
            continue
        name = _name(item) or (_name(owner) if owner else "")
        series = _guide(ax, item) or _data(ax, item)
        if series and not series[0].values.size:
            continue  # it was drawn for the legend alone
        if series:
            is_guide = series[0].positions is None
        else:
            is_guide = isinstance(item, Patch | Line2D)  # an arrow, say
        if name or not is_guide:
            yield Mark(name, series, type(item).__name__)


def _name(item: Any) -> str:
    label = str(item.get_label() or "")
    return "" if _AUTOMATIC.fullmatch(label) else label.removeprefix("_")


def _bars(bars: BarContainer) -> Series:
    centres = np.array([bar.get_center() for bar in bars])
    if bars.orientation == "horizontal":
        widths = np.array([bar.get_width() for bar in bars])
        return Series(centres[:, 1], widths, sideways=True)
    return Series(centres[:, 0], np.array([bar.get_height() for bar in bars]))


def _guide(ax: Axes, item: Any) -> list[Series]:
    """Return where a mark lies that is placed along one axis only, as by `axvspan`."""
    is_patch = isinstance(item, Patch)
    transform = item.get_data_transform() if is_patch else item.get_transform()
    upright = transform is ax.get_xaxis_transform()
    if not upright and transform is not ax.get_yaxis_transform():
        return []
    along = 0 if upright else 1
    if isinstance(item, Line2D):
        places = np.unique(np.asarray(item.get_xydata())[:, along])
        return [Series(None, places, sideways=upright)]
    if is_patch:
        outlines = [item.get_patch_transform().transform(item.get_path().vertices)]
    else:
        outlines = [path.vertices for path in item.get_paths()]
    starts = np.array([corners[:, along].min() for corners in outlines])
    ends = np.array([corners[:, along].max() for corners in outlines])
    return [Series(None, starts, "from", upright), Series(None, ends, "to", upright)]


def _data(ax: Axes, item: Any) -> list[Series]:
    """Return the series of a mark that is drawn in the units of both axes."""
    if isinstance(item, PathCollection) and item.get_offset_transform() is ax.transData:
        x, y = np.ma.filled(np.ma.asarray(item.get_offsets(), float), np.nan).T
        return [Series(x, y)]
    if item.get_transform() != ax.transData or isinstance(item, AxLine):
        return []
    if isinstance(item, Line2D):
        x, y = np.asarray(item.get_xydata()).T
        return [Series(x, y)]
    if isinstance(item, StepPatch):
        heights, edges, _ = item.get_data()
        sideways = item.orientation == "horizontal"
        return [Series(edges, heights, "up to the next edge", sideways)]
    if isinstance(item, Polygon):  # such as a histogram in steps
        x, y = item.get_xy().T
        return [Series(x, y, "outline")]
    if isinstance(item, LineCollection):
        return _ranges([np.asarray(path.vertices) for path in item.get_paths()])
    if isinstance(item, _BAND):
        return _band(item)
    return []


def _ranges(segments: list[Array]) -> list[Series]:
    """Return both ends of error bars, or of other lines that run along one axis."""
    if any(len(segment) != 2 for segment in segments):
        return []
    ends = np.reshape(segments, (-1, 2, 2))  # by segment, end and axis
    for sideways in (False, True):
        x, y = (
            (ends[..., 1], ends[..., 0]) if sideways else (ends[..., 0], ends[..., 1])
        )
        x, y = x[np.isfinite(x + y).all(axis=1)], y[np.isfinite(x + y).all(axis=1)]
        if np.array_equal(x[:, 0], x[:, 1]):
            return _edges(x[:, 0], y.min(axis=1), y.max(axis=1), sideways)
    return []


def _band(band: Any) -> list[Series]:
    """Return the edges of what `fill_between` or `fill_betweenx` has shaded."""
    sideways = getattr(band, "t_direction", "x") == "y"
    corners = np.vstack([np.empty((0, 2)), *(p.vertices for p in band.get_paths())])
    x, y = corners.T[::-1] if sideways else corners.T
    order = np.lexsort((y, x))
    positions, first, count = np.unique(x[order], return_index=True, return_counts=True)
    return _edges(positions, y[order][first], y[order][first + count - 1], sideways)


def _edges(positions: Array, low: Array, high: Array, sideways: bool) -> list[Series]:
    return [
        Series(positions, low, "lower edge", sideways),
        Series(positions, high, "upper edge", sideways),
    ]
