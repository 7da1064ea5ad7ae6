"""Argument checks that name the parameter and its range."""

import math
import warnings
from collections.abc import Callable
from functools import wraps
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
_Class = TypeVar("_Class", bound=type)

MAX_DB = 100.0


def number(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    ends: str = "[]",
    hint: str = "",
) -> float:
    """Return a finite number from the interval; ``ends`` is "[]", "(]" and so on."""
    ends = ("(" if low == -math.inf else ends[0]) + (
        ")" if high == math.inf else ends[1]
    )
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        x = float(value)
        above = x > low if ends[0] == "(" else x >= low
        below = x < high if ends[1] == ")" else x <= high
        if above and below:
            return x
    interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
    raise ValueError(f"{name} must be a number in {interval}, not {value!r}{hint}")


def positive(name: str, value: Any) -> float:
    """Return a finite number above zero."""
    return number(name, value, 0, ends="()")


def decibels(name: str, value: Any) -> float:
    """Return a power or gain in dB."""
    return number(name, value, -MAX_DB, MAX_DB)


def probability(name: str, value: Any, ends: str = "[]") -> float:
    """Return a probability, with a hint for one that looks like a percentage."""
    hint = ""
    if isinstance(value, Real) and 1 < float(value) <= 100:
        hint = f"; for {value} % write {float(value) / 100:g}"
    return number(name, value, 0, 1, ends, hint)


def count(name: str, value: Any, low: float, high: float, instead: str = "") -> int:
    """Return a whole number; ``instead`` is the advice for one above the limit."""
    whole = isinstance(value, Real) and not isinstance(value, bool) and value % 1 == 0
    if whole and low <= value <= high:
        return int(value)
    advice = f"; {instead}" if instead and whole and value > high else ""
    span = f"from {low:,}" + (f" to {high:,}" if high < math.inf else "")
    raise ValueError(f"{name} must be a whole number {span}, not {value!r}{advice}")


def array(
    name: str, values: ArrayLike, low: float = -math.inf, high: float = math.inf
) -> Array:
    """Return an array of finite numbers from the closed interval."""
    given = np.asarray(values)
    if given.dtype.kind not in "iuf":
        raise ValueError(f"{name} must hold numbers, not {values!r:.60}")
    x = given.astype(float, copy=False)
    valid = np.isfinite(x) & (x >= low) & (x <= high)
    if not valid.all():
        number(name, float(x[~valid][0]), low, high)
    return x


def fields(frozen: Any, **checks: Callable[[str, Any], Any]) -> None:
    """Check these fields of a frozen dataclass, and keep what each check returns."""
    for name, check in checks.items():
        object.__setattr__(frozen, name, check(name, getattr(frozen, name)))


def instance(name: str, value: Any, kind: type, example: str) -> None:
    """Require an object of the given class."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be {example}, not {value!r:.60}")


def classic(name: str, law: Any, example: str) -> None:
    """Refuse SciPy's newer kind of distribution, most of which cannot be pickled."""
    if hasattr(law, "ccdf") and not hasattr(law, "sf"):
        raise ValueError(
            f"{name} must be one of SciPy's classic distributions, whose names are in "
            f"lower case, such as scipy.stats.{example}; the newer kind (Normal, "
            "Binomial, Mixture, make_distribution) is not supported"
        )


def arguments(check: Callable[..., None]) -> Callable[[_Class], _Class]:
    """Let a dataclass show its arguments to ``check``, as they were written."""

    def decorate(cls: Any) -> Any:
        initialise = cls.__init__

        @wraps(initialise)
        def checked(self: Any, *args: Any, **kwargs: Any) -> None:
            check(*args, **kwargs)
            initialise(self, *args, **kwargs)

        cls.__init__ = checked
        return cls

    return decorate


def lone_argument(sets: str, mistaken_for: str) -> Callable[[_Class], _Class]:
    """Warn of one unnamed argument, for a class whose first field is a surprise."""

    def check(*args: Any, **kwargs: Any) -> None:
        if len(args) == 1 and not {sets, mistaken_for} & set(kwargs):
            warnings.warn(
                f"a lone unnamed argument sets {sets}, not {mistaken_for}; write "
                f"{sets}={args[0]} or {mistaken_for}={args[0]}",
                stacklevel=3,
            )

    return arguments(check)
