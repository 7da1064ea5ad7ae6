"""Checking, naming and tabulating the SciPy distributions that a user hands in."""

from typing import Any

import numpy as np
from scipy import stats

from .. import _checks
from .._checks import Array

LONGEST_ALERT = 2**21  # slots; the table then takes 17 MB
_FIRST_SIZE = 64  # slots, which hold the whole tail of most laws
_UNDERFLOW = 1e-300  # a table that has come down to this need not grow


def _is_frozen(law: Any, kind: Any) -> bool:
    """Whether this is a SciPy law of the kind that needs no further parameters."""
    family = getattr(law, "dist", law)
    needs_parameters = family is law and getattr(law, "shapes", None)
    return isinstance(family, kind) and not needs_parameters


def check_duration(law: Any) -> None:
    """Require an ``alert_duration``: a law on 0, 1, 2, ..."""
    _checks.classic("alert_duration", law, "binom(10, 0.5)")
    family = getattr(law, "dist", law)
    if not _is_frozen(law, stats.rv_discrete):
        raise ValueError(
            "alert_duration must be a frozen discrete SciPy distribution of whole "
            "slots, such as scipy.stats.poisson(5), not "
            f"{getattr(family, 'name', law)!r:.60}"
        )
    shortest, _ = law.support()  # NaN if a parameter is invalid
    values = np.append(getattr(family, "xk", []), shortest)
    whole = np.isfinite(values).all() and np.all((values >= 0) & (values % 1 == 0))
    if np.ndim(shortest) > 0 or not whole:
        raise ValueError(
            "alert_duration must have valid parameters and take only the values "
            "0, 1, 2, ..."
        )


def check_gain(name: str, law: Any) -> None:
    """Require a continuous law of linear power gains."""
    _checks.classic(name, law, "lognorm(0.8, scale=10)")
    if not _is_frozen(law, stats.rv_continuous):
        raise ValueError(
            f"{name} must be a frozen continuous SciPy distribution, such as "
            "scipy.stats.expon(scale=10); for samples use Measured"
        )
    lowest, _ = law.support()
    if not lowest >= 0:
        raise ValueError(
            f"{name} must be a distribution of linear power gains on [0, inf), but its "
            f"support starts at {lowest}"
        )


def law_name(law: Any) -> str:
    """A law as it would be written, where SciPy prints only an address.

    Examples
    --------
    >>> law_name(stats.poisson(5)), law_name(stats.gamma(2, scale=0.5))
    ('poisson(5)', 'gamma(2, scale=0.5)')
    """
    family = getattr(law, "dist", law)
    parts = [f"{family.xk.size} values"] if hasattr(family, "xk") else []
    parts += [f"{value}" for value in getattr(law, "args", ())]
    parts += [f"{name}={value}" for name, value in getattr(law, "kwds", {}).items()]
    return f"{family.name}({', '.join(parts)})"


class DurationTail:
    """Pr(T > slots), from a table that grows on demand: SciPy's ``sf`` is slow."""

    def __init__(self, law: Any) -> None:
        self.law = law
        self.table = self._tails(0, _FIRST_SIZE)

    def __call__(self, slots: Array) -> Array:
        table, longest = self.table, slots.max(initial=0)
        while table.size <= longest and table[-1] >= _UNDERFLOW:
            if table.size >= LONGEST_ALERT:
                return self.law.sf(slots)
            table = np.append(table, self._tails(table.size, 2 * table.size))
            self.table = table
        return table.take(slots, mode="clip")

    def first_within(self, chance: float) -> int | None:
        """The fewest slots that an alert outlasts with at most this chance, if any."""
        size = _FIRST_SIZE
        while size <= LONGEST_ALERT:
            within = self(np.arange(size)) <= chance * (1 + 1e-12)  # but for rounding
            if within.any():
                return int(within.argmax())
            size *= 2
        return None

    def _tails(self, start: int, stop: int) -> Array:
        """Pr(T > t) for start ≤ t < stop, summed from the far end to keep digits."""
        beyond = max(self.law.sf(stop - 1), 0)
        terms = np.append(self.law.pmf(np.arange(start + 1, stop)), beyond)
        return np.cumsum(terms[::-1])[::-1].clip(0, 1)
