"""An explorer's sliders, axes, curves and rules, and where each lies on the plot."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from . import extra, markup, styles

with extra():
    from matplotlib.ticker import MaxNLocator

STEPS = 2000  # a position along an axis is sent as a whole number of these
_MARGIN = 0.05  # the share of a widened axis that is added beyond the last point


def require_plain(name: str, text: Any) -> None:
    """Require text without maths, which an explorer cannot typeset."""
    if not isinstance(text, str) or "$" in text.replace(r"\$", ""):
        raise ValueError(
            f"{name} must be plain text without $maths$ (write α or ψ), not {text!r}"
        )


@dataclass(frozen=True)
class Slider:
    """The values that one parameter of an explorer can take.

    Parameters
    ----------
    label : str
        Plain text.
    values : array_like
        At least two numbers.
    start : float, optional
        The slider starts exactly here, and gains this value if it is not among
        ``values``. By default it starts in the middle.
    unit : str, optional
        Shown after the value.

    Examples
    --------
    >>> power = Slider("Power", range(0, 21, 2), start=10, unit="dB")
    """

    label: str
    values: ArrayLike
    start: float | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        require_plain("label", self.label)
        require_plain("unit", self.unit)
        values = _checks.array("values", self.values)
        if values.ndim != 1 or values.size < 2 or len(set(values)) < values.size:
            raise ValueError("values must be a list of at least two different numbers")
        if self.start is not None:
            _checks.number("start", self.start)


@dataclass(frozen=True)
class Axis:
    """An axis of an explorer, which holds still while the sliders move.

    Parameters
    ----------
    label : str
        Plain text, with the unit.
    low, high : float
        The limits. They widen if a slider gains its ``start`` as a new value, and a
        curve would then start wholly out of sight.
    log : bool, optional
        Whether the scale is logarithmic.

    Examples
    --------
    >>> ruin = Axis("Ultimate ruin", 1e-6, 1, log=True)
    """

    label: str
    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        require_plain("label", self.label)
        _checks.number("low", self.low, 0 if self.log else -math.inf, ends="()")
        _checks.number("high", self.high, self.low, ends="()")


@dataclass(frozen=True)
class Curve:
    """A curve in an explorer; a single point is drawn as a dot.

    Parameters
    ----------
    x, y : array_like
        The points. NaN leaves a gap.
    style : str, optional
        A key of `keybudget.display.plots.COLORS`, or a matplotlib colour.
    label : str, optional
        The legend's entry; by default the style's name, and none if empty. One such
        as ``"_Seed 2"`` names the curve in the data file alone.
    low : array_like, optional
        With this, the range from ``low`` to ``y`` is shaded instead.

    Examples
    --------
    >>> bounds = Curve([0, 1], [0.3, 0.5], "bounds", low=[0.1, 0.2])
    """

    x: ArrayLike
    y: ArrayLike
    style: str = "C0"
    label: str | None = None
    low: ArrayLike | None = None

    def __post_init__(self) -> None:
        require_plain("label", label_of(self))
        size = np.size(self.x)
        if np.ndim(self.x) > 1 or size == 0 or np.size(self.y) != size:
            raise ValueError("x and y must be lists of equal length, and not empty")
        if self.low is not None and np.size(self.low) not in (1, size):
            raise ValueError("low must be one number or as long as x")


@dataclass(frozen=True)
class Rule:
    """A reference line across an explorer: upright at ``x``, or level at ``y``.

    Parameters
    ----------
    x, y : float
        Where it is; give one of the two.
    label, style : str, optional
        As for `Curve`.

    Examples
    --------
    >>> target = Rule(y=0.01, label="Target")
    """

    x: float | None = None
    y: float | None = None
    label: str = ""
    style: str = "reference"

    def __post_init__(self) -> None:
        require_plain("label", label_of(self))
        if (self.x is None) == (self.y is None):
            raise ValueError("a Rule needs either x or y")


View = tuple[Sequence[Curve | Rule], str]  # the marks, and the sentence under them
Compute = Callable[[Iterable[Any]], View]  # from one value for each slider


def label_of(mark: Curve | Rule) -> str:
    """Return the label of a mark, or else that of its style."""
    default = styles.look_up(mark.style).label
    return default if mark.label is None else mark.label


def legend_entry(mark: Curve | Rule) -> str:
    """Return what the legend says of a mark, which may be nothing."""
    return "" if label_of(mark).startswith("_") else label_of(mark)


class Stops(NamedTuple):
    """The positions of one slider."""

    label: str
    values: list[Any]
    texts: list[str]
    first: int  # the index at which it starts
    added: bool  # whether the start had to be added to the declared values


def stops_of(slider: Slider) -> Stops:
    """Return the declared values of a slider, with its start among them."""
    values = [_tidy(value) for value in np.asarray(slider.values).tolist()]
    start = values[len(values) // 2] if slider.start is None else _tidy(slider.start)
    if added := start not in values:
        whole = isinstance(values[0], int) and start % 1 == 0
        descending = values == sorted(values, reverse=True)
        in_order = descending or values == sorted(values)
        values.append(int(start) if whole else float(start))
        if in_order:
            values.sort(reverse=descending)
    texts = _texts(values, markup.plain(slider.unit))
    return Stops(slider.label, values, texts, values.index(start), added)


def nearest_stops(slider: Slider) -> Stops:
    """Return the declared values alone, starting at the one nearest to the start."""
    if slider.start is not None:
        values = np.asarray(slider.values)
        start = values[np.argmin(np.abs(values - slider.start))]
        slider = replace(slider, start=float(start))
    return stops_of(slider)


def _tidy(value: Any) -> Any:
    """Turn the 0.30000000000000004 of a range into the 0.3 that is shown."""
    return value if isinstance(value, int) else float(f"{value:.12g}")


def _texts(values: list[Any], unit: str) -> list[str]:
    """Return the values with their unit, and with enough digits to tell them apart."""
    for digits in range(4, 13):
        numbers = [f"{v:.{digits}g}" if abs(v) < 1e4 else f"{v:.12g}" for v in values]
        if len(set(numbers)) == len(numbers):
            break
    gap = "" if unit == "%" else " "
    return [f"{markup.tidy_numbers(n)}{gap}{unit}".strip() for n in numbers]


def widened(x: Axis, y: Axis, marks: Sequence[Curve | Rule]) -> tuple[Axis, Axis]:
    """Return axes on which none of the marks is wholly out of sight."""
    return (
        _widened(x, [mark.x for mark in marks if mark.x is not None]),
        _widened(y, [mark.y for mark in marks if mark.y is not None]),
    )


def _widened(axis: Axis, marks: list[ArrayLike]) -> Axis:
    hidden: list[float] = []
    for mark in marks:
        values = np.asarray(mark, float).ravel()
        values = values[np.isfinite(values) & ((values > 0) | (not axis.log))]
        if values.size and (values.max() < axis.low or values.min() > axis.high):
            # A probability may fall through hundreds of decades; half of it will do.
            hidden.extend([np.median(values)] if axis.log else values)
    if not hidden:
        return axis
    low, high = min(axis.low, *hidden), max(axis.high, *hidden)
    if axis.log:
        factor = 10 ** (_MARGIN * (math.log10(high) - math.log10(low)))
        below, above = max(low / factor, math.ulp(0)), high * factor
    else:
        below, above = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
    return replace(
        axis,
        low=float(below) if low < axis.low else axis.low,
        high=float(above) if high > axis.high else axis.high,
    )


def place(axis: Axis, values: ArrayLike) -> list[int | None]:
    """Return positions along the axis, with None for a gap."""
    v = np.append([axis.low, axis.high], np.asarray(values, float))
    if axis.log:
        v = np.log(np.maximum(v, 1e-300))
    share = np.clip((v[2:] - v[0]) / (v[1] - v[0]), -49, 49)
    return [None if math.isnan(s) else round(s * STEPS) for s in share.tolist()]


def ticks(axis: Axis) -> tuple[list[float], list[str]]:
    """Return where the ticks are and what they read."""

    def inside(at: Iterable[float]) -> list[float]:
        return [t for t in at if 0 <= (place(axis, t)[0] or 0) <= STEPS]

    if axis.log:
        top = math.ceil(math.log10(axis.high))
        powers = range(math.floor(math.log10(axis.low)), top + 1)
        at = inside(10.0**k for k in powers[::-1][:: math.ceil(len(powers) / 8)])
        if len(at) < 3:
            at = inside(m * 10.0**k for k in powers for m in (1, 2, 5))
        elif min(at) < 1e-3 or max(at) > 1e4:
            exponents = [str(round(math.log10(t))) for t in at]
            return at, ["10" + k.translate(markup.RAISED) for k in exponents]
    if not axis.log or len(at) < 2:
        locator = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10])
        at = inside(locator.tick_values(axis.low, axis.high))
    return at, [markup.tidy_numbers(f"{round(t, 14):g}") for t in at]
