"""Checking the values that a reader gives a chapter's parameters."""

import math
from collections.abc import Mapping

import numpy as np

from .. import _checks
from .text import literal, say

__all__ = ["checked", "say_if_changed"]


def checked(
    name: str,
    value: object,
    low: float,
    high: float = math.inf,
    *,
    ends: str = "[]",
    whole: bool = False,
) -> float:
    """Return a parameter's value, or raise a ValueError with its name and its range.

    Parameters
    ----------
    name, value
        The parameter as the reader spells it, and what it was set to.
    low, high
        The limits of its range. The value must be finite in any case.
    ends : {"[]", "[)", "(]", "()"}
        A round bracket excludes that limit. Whole numbers always include both.
    whole
        Whether it must be a whole number, which is then returned as an int.

    Returns
    -------
    float or int
        The value, as a plain number.

    Examples
    --------
    >>> checked("runs", 1e4, 1, whole=True)
    10000
    >>> checked("outage_target", 5, 0, 1, ends="()")
    Traceback (most recent call last):
    ValueError: outage_target must be a number in (0, 1), not 5
    """
    if whole:
        return _checks.count(name, value, low, high)
    return _checks.number(name, value, low, high, ends)


def say_if_changed(values: Mapping[str, object], **defaults: object) -> None:
    """Tell a reader who has changed a parameter that the written text has not.

    Parameters
    ----------
    values : mapping
        The chapter's variables, ``globals()``.
    **defaults
        The value of each parameter for which the chapter's text was written.

    Examples
    --------
    >>> say_if_changed({"power_db": 10}, power_db=10)
    >>> say_if_changed({"power_db": 3}, power_db=10)  # doctest: +ELLIPSIS
    **You have changed the parameters.** The figures, ... written for power_db = 10.
    """
    changed = [
        literal(f"{name} = {default!r}")
        for name, default in defaults.items()
        if not np.array_equal(np.asarray(values[name]), np.asarray(default))
    ]
    if changed:
        say(
            "**You have changed the parameters.** The figures, tables and computed "
            "sentences follow your values. The worked examples and the comments on "
            f"the results were written for {', '.join(changed)}."
        )
