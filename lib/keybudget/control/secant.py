"""Tuning one number until a policy just meets a target, when each trial is costly."""

import math
from collections.abc import Callable

import numpy as np

from ..exact.design import OutOfReach
from ..model.system import System

_MAX_TRIALS = 30  # enough to bisect any range down to the resolution
_RESOLUTION = 0.005  # in dB or in the logarithm of a price: too little to matter
_FIRST_STRIDE, _STRIDE_GROWTH = 2.0, 1.5  # limits on a step, as the slope may be wrong
_NARROWEST = 0.02  # of the target: the least distance that a window is a share of


def out_of_reach(system: System, target: float, best: float, when: str) -> OutOfReach:
    """The error for a target that full power misses, with the ``best`` outage."""
    return OutOfReach(
        f"outage_target = {target:g} is out of reach: the best {when} is {best:.6g}, "
        f"with max_power_db = {system.max_power_db:g} in every slot; raise the target, "
        "initial_budget or max_power_db",
        best,
    )


class Window:
    """The outage probabilities just below a target, on a scale that suits a search.

    ``best`` and ``worst`` are the outages at full power and in silence. The window is
    a ``share`` of the room that the target leaves.
    """

    def __init__(self, target: float, best: float, worst: float, share: float) -> None:
        self.best, self.worst = best, worst
        room = min(target - best, 1 - target)
        self.width = share * max(room, _NARROWEST * min(target, 1 - target))
        top, bottom = self._log_odds(target), self._log_odds(target - self.width)
        self.centre = (top + bottom) / 2
        self.tolerance = top - self.centre

    def excess(self, outage: float) -> float:
        """How far above the centre an outage lies; in the window, ±``tolerance``."""
        return self._log_odds(outage) - self.centre

    def _log_odds(self, outage: float) -> float:
        """A scale between the two limits, on which α is nearly linear in ln λ."""
        lowest, highest = self.best - self.width, self.worst
        outage = min(max(outage, lowest), highest)
        return math.log(
            (outage - lowest + self.width) / (highest + self.width - outage)
        )


def secant_search(
    excess: Callable[[float], float],
    start: float,
    slope: float,
    ends: tuple[float, float],
    tolerance: float,
) -> float | None:
    """An x at which a falling function is at most, and if it can be near, zero.

    It takes secant steps from a guessed slope, and bisects where they stray. The
    result is ``None`` if the function is too high throughout.
    """
    least, most = ends
    failing, meeting = -math.inf, math.inf
    x, here, stride = start, excess(start), _FIRST_STRIDE
    for trial in range(_MAX_TRIALS):
        if here > tolerance:
            failing = x
        else:
            meeting = x
        # The longer the search takes, the further below zero is good enough.
        if -tolerance * 2 ** max(trial - 1, 0) <= here <= tolerance:
            return x
        if meeting - failing < _RESOLUTION or failing == most or meeting == least:
            break
        new = float(np.clip(x - np.clip(here / slope, -stride, stride), least, most))
        bracketed = math.isfinite(meeting - failing)
        if bracketed and (not failing < new < meeting or trial % 3 == 2):
            new = (failing + meeting) / 2
        there = excess(new)
        measured = (there - here) / (new - x)
        slope = measured if measured < 0 else slope / 4  # on a plateau, step further
        x, here, stride = new, there, _STRIDE_GROWTH * stride
    return meeting if meeting < math.inf else None
