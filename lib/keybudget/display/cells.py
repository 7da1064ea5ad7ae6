"""The text in a data file's cells: headings, numbers, dates and names of categories."""

import math
import re

import numpy as np

from .._checks import Array
from . import extra, markup

with extra():
    from matplotlib import dates
    from matplotlib.axis import Axis
    from matplotlib.category import StrCategoryLocator
    from matplotlib.mathtext import get_unicode_index
    from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter

# Seven digits are finer than any picture, and keep the files small. A float holds 15
# without noise, and 17 tell any two floats apart.
_FEW_DIGITS, _MANY_DIGITS, _ALL_DIGITS = 7, 15, 17
_DATE_FORMATS = dates.AutoDateFormatter, dates.ConciseDateFormatter, dates.DateFormatter
_OWN_LABELS = FixedFormatter, FuncFormatter  # what `set_xticklabels` installs
_FORMULA_STARTS = ("=", "+", "-", "@")  # a spreadsheet computes such a cell
# TeX that is more than a symbol, and its plain form. U+0302 to U+0304 are accents.
_TEX = {
    r"\\(?:math|text|operatorname)\w*\{([^{}]*)\}": r"\1",
    r"\\[dt]?frac(\{[^{}]*\})(\{[^{}]*\})": r"\1/\2",
    r"\\(?:bar|overline)\b *(\\?\w+|\{\\?\w+\})": "\\1\u0304",
    r"\\hat\b *(\\?\w+|\{\\?\w+\})": "\\1\u0302",
    r"\\tilde\b *(\\?\w+|\{\\?\w+\})": "\\1\u0303",
    r"(\\(?:log|ln|exp|sin|cos))\{(\w+)\}": r"\1 \2",
    r"\\sqrt\b": "√",
    r"\\(?:left|right)\b": "",
    r"\\[,;! ]": " ",
    r"\\%": "%",
}


def words(*labels: str) -> str:
    """Join the labels that are not empty, with their formulas as plain text."""
    plain = (re.sub(r"(?<!\\)\$(.*?)\$", _formula, label) for label in labels if label)
    return ": ".join(" ".join(markup.plain(label).split()) for label in plain)


def as_text(cell: str) -> str:
    """Return words that a spreadsheet will not take for a formula."""
    return f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell


def along(axis: Axis, values: Array, distinct: bool = False) -> list[str]:
    """Return values as the axis means them. With ``distinct``, no two merge."""
    if names := categories(axis, values):
        return [as_text(name) for name in names]
    if isinstance(axis.get_major_formatter(), _DATE_FORMATS):
        return [_date(axis, value) for value in values]
    sizes = np.abs(finite := values[np.isfinite(values)])
    # Clock times are large, or differ only in their last digits.
    delicate = finite.size and (
        sizes.max() >= 10**_FEW_DIGITS or 0 < np.ptp(finite) < 1e-3 * sizes.max()
    )
    for digits in (
        _MANY_DIGITS if delicate else _FEW_DIGITS,
        _MANY_DIGITS,
        _ALL_DIGITS,
    ):
        texts = ["" if math.isnan(v) else f"{v:.{digits}g}" for v in values.tolist()]
        if not distinct or len(set(texts)) >= np.unique(values).size:
            break
    return texts


def categories(axis: Axis, values: Array) -> list[str]:
    """Return the name at each value, if the axis has names in place of numbers."""
    names = _tick_names(axis)
    if set(values.tolist()) <= set(names):
        return [names[at] for at in values.tolist()]
    # Bars in a group stand beside their ticks, but a curve runs between the ticks.
    nearest = np.round(values).tolist()
    beside = set(nearest) <= set(names) and len(set(nearest)) == len(nearest)
    return [names[at] for at in nearest] if beside and _count_up(list(names)) else []


def _tick_names(axis: Axis) -> dict[float, str]:
    """Return the ticks' labels by place, unless they only spell out numbers."""
    locator, formatter = axis.get_major_locator(), axis.get_major_formatter()
    by_hand = isinstance(locator, FixedLocator) and isinstance(formatter, _OWN_LABELS)
    if not by_hand and not isinstance(locator, StrCategoryLocator):
        return {}
    ticks = list(axis.get_majorticklocs())
    labels = [words(label) for label in formatter.format_ticks(ticks)]
    if [label.replace("−", "-") for label in labels] == [f"{at:g}" for at in ticks]:
        return {}
    # Labels such as "5%" and "10⁻³" are numbers too, unless the ticks merely count.
    are_names = _count_up(ticks) or any(map(str.isalpha, "".join(labels)))
    return dict(zip(ticks, labels, strict=True)) if are_names and all(labels) else {}


def _count_up(ticks: list[float]) -> bool:
    return bool(np.all(np.abs(np.diff(ticks)) == 1))


def _date(axis: Axis, value: float) -> str:
    if math.isnan(value):
        return ""
    moment = dates.num2date(value, axis.get_units())  # the units are the time zone
    return str(moment if axis.get_units() else moment.replace(tzinfo=None))


def _formula(found: re.Match[str]) -> str:
    tex = found[1]
    for pattern, plain in _TEX.items():
        tex = re.sub(pattern, plain, tex)
    tex = re.sub(r"\\([A-Za-z]+)", _symbol, tex)
    return re.sub(r"\{(\w+)\}", r"\1", tex).replace("{", "(").replace("}", ")")


def _symbol(command: re.Match[str]) -> str:
    try:
        return chr(get_unicode_index(command[0]))
    except ValueError:
        return command[1]  # a word, such as "min"
