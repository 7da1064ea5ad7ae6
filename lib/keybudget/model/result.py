"""What both evaluators return."""

from __future__ import annotations

import csv
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _checks
from .._checks import Array
from .._files import replacing
from ..ruin.refinement import AccuracyWarning
from .channels import to_db

__all__ = ["Result"]

_CURVES = ("outage", "ruin", "mean_alert_outage", "mean_budget", "mean_power")
_PHASES = ("normal", "alert", "degraded", "restoration")
# How far the mean budget of a stored result may be from the one computed again: by
# rounding if it was simulated, and by more than any grid's error if it is exact.
_SAME_RUNS, _SAME_LAW = 1e-9, 1e-2


def wilson(share: Array, runs: int, confidence: float) -> tuple[Array, Array]:
    """Wilson's interval for a probability, which stays honest near 0 and 1."""
    z2 = special.ndtri((1 + confidence) / 2) ** 2 / runs
    centre = (share + z2 / 2) / (1 + z2)
    half = np.sqrt(z2 * share * (1 - share) + z2**2 / 4) / (1 + z2)
    return (centre - half).clip(0, share), (centre + half).clip(share, 1)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """How a system fares under a policy. Each curve is an array over t = 0 ... horizon.

    Attributes
    ----------
    outage
        α(t), the probability of a budget below the minimum, or of ruin.
    ruin
        ψ(t), the probability that the budget has reached 0.
    mean_alert_outage
        The mean of ε(t), the probability of not lasting through an alert.
    mean_budget
        In bits. A ruined system counts as 0.
    mean_power
        The linear power chosen from B(t), averaged over the systems not yet ruined.
        It is NaN once there are none. Alert and degraded slots count as 0.
    runs
        The number of simulated runs, or ``None`` for an exact result.
    paths
        The simulated budgets that were asked for, in bits, one run a row.
    phases
        With a :class:`Cycle`, four rows: the probability of being unruined and in
        the normal, alert, degraded or restoration phase in the slot that follows t.
    path_phases
        With a :class:`Cycle`, those phases along each path, as 0 to 3; -1 after ruin.

    Examples
    --------
    >>> import keybudget as kb
    >>> result = kb.analyze(kb.System(), kb.Constant(10), horizon=100)
    >>> print(f"{result.outage[100]:.4f}, {result.budget_quantile(0.5)[100]:.0f} bit")
    0.0504, 110 bit
    """

    outage: Array
    ruin: Array
    mean_alert_outage: Array
    mean_budget: Array
    mean_power: Array
    _quantiles: Callable[[Array], Array]
    _errors: dict[str, Array] = field(default_factory=dict)
    runs: int | None = None
    paths: Array | None = None
    phases: Array | None = None
    path_phases: Array | None = None
    _arguments: dict[str, Any] | None = None  # of the evaluator, for a pickle

    def __repr__(self) -> str:
        how = "exact" if self.runs is None else f"{self.runs} runs"
        return f"Result({how}, horizon {self.outage.size - 1})"

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the curves and the evaluator's arguments, but not its insides."""
        state = dict(vars(self))
        if self._arguments is not None:
            del state["_quantiles"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_arguments" not in state:  # from one of the first three releases
            from .._released_pickles import arguments_behind

            vars(self)["_arguments"] = arguments_behind(self._quantiles)
        if self._arguments is not None:
            vars(self)["_quantiles"] = _Again(self._arguments, self.mean_budget)

    @property
    def mean_power_db(self) -> float:
        """The survivors' mean power in dB, over the slots before the horizon.

        Slots that no system lives to see are left out. With a horizon of 0 it is the
        power that would be chosen first.
        """
        return float(to_db(np.nanmean(self.mean_power[: max(self.ruin.size - 1, 1)])))

    def to_dict(self) -> dict[str, Array]:
        """The ``slot`` and each curve by name, as ``pandas.DataFrame`` takes them.

        With a :class:`Cycle` the four phases follow.

        Examples
        --------
        >>> import keybudget as kb
        >>> list(kb.analyze(kb.System(), kb.Constant(10), horizon=5).to_dict())
        ['slot', 'outage', 'ruin', 'mean_alert_outage', 'mean_budget', 'mean_power']
        """
        columns = {"slot": np.arange(self.ruin.size)}
        columns |= {name: getattr(self, name).copy() for name in _CURVES}
        if self.phases is not None:
            columns |= zip(_PHASES, self.phases.copy(), strict=True)
        return columns

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the columns of :meth:`to_dict` to a file, whole or not at all.

        Parameters
        ----------
        path
            The file, which is replaced if it exists.
        """
        columns = self.to_dict()
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        with replacing(path) as partial, partial.open("w", newline="") as file:
            csv.writer(file).writerows([columns, *rows])

    def budget_quantile(self, q: ArrayLike) -> Array:
        """The budget in bits below which a share ``q`` of the systems lie, over t.

        Several shares give one row each. To save memory the distribution is not
        kept but computed again, so ask for all the shares in one call. A result
        that was pickled first repeats its whole evaluation, once, and gives an
        :class:`AccuracyWarning` if that no longer leads to its curves.

        Parameters
        ----------
        q
            One or more shares, from 0 to 1. The median is 0.5.

        Returns
        -------
        ndarray
            Budgets in bits per symbol, for t = 0 ... horizon. A ruined system counts as
            0.
        """
        asked = _checks.array("q", q, 0, 1)
        shares = asked.ravel().clip(1e-12, 1 - 1e-9)  # the very ends are rounding
        budgets = self._quantiles(shares)
        budgets[self.ruin >= shares[:, None]] = 0
        return budgets.reshape(*asked.shape, self.ruin.size)

    def interval(self, name: str, confidence: float = 0.95) -> tuple[Array, Array]:
        """The confidence interval, slot by slot, of a curve such as ``"outage"``.

        Probabilities get Wilson's interval and means the normal one. An exact
        result has no sampling error, so both ends are the curve itself.

        Parameters
        ----------
        name
            ``"outage"``, ``"ruin"``, ``"mean_alert_outage"``, ``"mean_budget"`` or
            ``"mean_power"``.
        confidence
            The probability that the interval of one slot covers the true value.

        Returns
        -------
        low, high
            Two arrays over t, in the units of the curve.
        """
        confidence = _checks.probability("confidence", confidence, "()")
        if name not in _CURVES:
            raise ValueError(f"name must be one of {', '.join(_CURVES)}, not {name!r}")
        curve = getattr(self, name)
        if self.runs is None:
            return curve, curve
        if name not in self._errors:
            return wilson(curve, self.runs, confidence)
        half = special.ndtri((1 + confidence) / 2) * self._errors[name]
        most = 1 if name == "mean_alert_outage" else np.inf
        return (curve - half).clip(0, most), (curve + half).clip(0, most)


class _Again:
    """The quantiles of a result that was pickled, from today's evaluator."""

    def __init__(self, arguments: dict[str, Any], mean_budget: Array) -> None:
        self.arguments, self.mean_budget = arguments, mean_budget
        self.result: Result | None = None

    def __call__(self, shares: Array) -> Array:
        simulated = "runs" in self.arguments
        if self.result is None:  # found by name, since the evaluators import this file
            name = "keybudget:simulate" if simulated else "keybudget:analyze"
            self.result = resolve_name(name)(**self.arguments)
        gap = abs(self.result.mean_budget - self.mean_budget).max()
        if gap > (_SAME_RUNS if simulated else _SAME_LAW) * self.mean_budget.max():
            warnings.warn(
                "these quantiles do not belong to the stored curves: computed again, "
                f"the mean budget differs by up to {gap:.3g} bit. The policy, the "
                "channel or a library has changed since the result was made",
                AccuracyWarning,
                stacklevel=3,
            )
        return self.result.budget_quantile(shares)
