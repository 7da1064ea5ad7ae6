"""Ultimate ruin under bursty or periodic traffic, with independent fading.

Only a message can ruin, so it is enough to look at the budget after each message. The
gaps G between messages are independent, and so are the steps from one look to the next:

    Y = L - (R_1 + ... + R_G),    E[exp(γ·Y)] = exp(γ·L) · E[m(γ)^G],

with m(γ) = E[exp(-γ·R)]. Setting that to 1 gives the adjustment coefficient, which for
periodic traffic is (19.3). The steps Y form a plain random walk, the renewal model of
ruin theory [Asmussen and Albrecher 2010], and ``ruin/wiener_hopf.py`` solves it.
"""

import math

import numpy as np
from scipy import fft, optimize

from .._checks import Array
from ..model.policies import Constant
from ..model.system import System
from ..ruin import wiener_hopf
from ..ruin.grid import convolve, require_room
from ..ruin.probabilities import log_tolerance
from ..ruin.refinement import refine
from ..ruin.sketch import Steps
from .sizing import Sizing

_INSTEAD = "give a horizon, or use simulate"
_FEWEST_CELLS = 4  # to a message, so that three lie between two of ψ's jumps
_EXPONENTS = np.geomspace(1e-12, 50, 300)  # per cell: those among which γ is sought
_PROMISED, _ROUGH = -30, 0.01  # below this ln ψ, 1e-13, two digits will do
_LOG_NEGLIGIBLE = -40  # ln of a chance that a gap earns too little, which counts as 0
_SAFE = 200  # a gain that lowers ln ψ by so much is as good as any larger one
_FAR_FROM_RUIN = 10_000  # messages; from there ψ falls purely exponentially
_NOISE, _LOST = 1e-12, 1e-10  # the FFT's rounding, and a ψ that has no digits beside it
_STEEP = 30  # γ times the largest loss; the factorisation's rounding grows as exp(half)
_DAMPING = 30  # what wraps round the FFT shrinks by exp(-30)


def ultimate_ruin(system: System, power_db: float) -> float:
    """ψ(∞) to 1e-4 of itself, for a system that is not overloaded."""
    sizing = Sizing(system, Constant(power_db))

    def solve(n: int, _: int) -> Array:
        return np.array([_Gaps(sizing, n).log_ruin()])

    def tolerance(log_ruin: Array) -> Array:
        beyond = _ROUGH * (log_ruin < _PROMISED)
        return np.maximum(sizing.tolerance_factor * log_tolerance(log_ruin), beyond)

    n = max(sizing.first_n, _FEWEST_CELLS)
    (log_ruin,), _ = refine(solve, n, 0, tolerance, "ultimate ruin")
    return 0.0 if math.isnan(log_ruin) else math.exp(min(log_ruin, 0))


class _Gaps:
    """The walk from message to message, with ``n`` cells to a message.

    Each ψ is held *tilted*, times exp(exponent · cell), to keep its digits.
    """

    def __init__(self, sizing: Sizing, n: int) -> None:
        self.system, self.arrivals, self.n = sizing.system, sizing.system.arrivals, n
        width = self.system.message_length / n
        most = math.ceil(sizing.highest_rate / width) + 1
        require_room(most, 0, _INSTEAD)
        #: the chance that one slot earns 0, 1, ... cells, and the most that a gap does
        self.rises = sizing.law.moves(width, 0, most)
        self.reach = Steps(sizing.rate).reach(self.arrivals.longest_gap) / width
        self.growth = np.array([self._log_growth(x) for x in _EXPONENTS])

    def log_ruin(self) -> float:
        """ln ψ(∞), or NaN for a ψ below about 1e-15, of which no digit is left."""
        if self.growth.min() < _LOG_NEGLIGIBLE or self.growth[-1] < 0:
            return math.nan
        if self.growth.min() >= 0:  # the budget does not drift up
            return 0.0
        gamma = self._adjustment_coefficient()
        # Solve for a budget that is whole messages below ours, and at most far from
        # ruin. Each further message multiplies ψ by exp(-γ·L).
        messages = math.ceil(self.system.initial_level) - 1
        solved = min(messages, math.ceil(_SAFE / (gamma * self.n)), _FAR_FROM_RUIN)
        start = (self.system.initial_level - messages) * self.n - 0.5
        further = gamma * (messages - solved) * self.n
        return self._log_ruin_from(solved, start, gamma) - further

    def _log_growth(self, exponent: float) -> float:
        """ln E[exp(exponent · Y)], with the step Y in cells."""
        earning = self.rises @ np.exp(-exponent * np.arange(self.rises.size))
        log_gap = self.arrivals.log_gap(np.maximum(earning, 1e-300))
        return float(exponent * self.n + log_gap)

    def _adjustment_coefficient(self) -> float:
        """γ per cell, the positive root of that logarithm."""
        below_root = np.flatnonzero(self.growth < 0)[-1]
        low, high = _EXPONENTS[below_root : below_root + 2]
        return optimize.brentq(self._log_growth, low, high, xtol=1e-300, rtol=1e-14)

    def _log_ruin_from(self, messages: int, start: float, gamma: float) -> float:
        """ln ψ from so many messages, and ``start`` cells past the next cell centre."""
        n, cells = self.n, (messages + 1) * self.n
        size = n + 2 + math.ceil(min(self.reach, _SAFE / gamma))
        require_room(4 * size, 0, _INSTEAD)
        after_one, exponent = self._after_a_message(gamma, size, cells + size)
        first_gap = self._gains(size, exponent, first=True)
        tilted = self._before_gap(after_one, first_gap, exponent)[cells - n : cells]
        log_tilted = _log_at(start, tilted, least=_LOST * first_gap.sum())
        return log_tilted - exponent * (messages * n + start)

    def _after_a_message(
        self, gamma: float, size: int, cells: int
    ) -> tuple[Array, float]:
        """ψ from each cell by the method that suits the drift, and its exponent."""
        tilted_gains = self._gains(size, gamma)
        largest_loss = self.n - np.argmax(tilted_gains > _NOISE)
        if gamma * largest_loss < _STEEP:
            return self._factorised(tilted_gains, gamma, cells), gamma
        exponent = _EXPONENTS[self.growth.argmin()]
        return self._iterated(self._gains(size, exponent), exponent, cells), exponent

    def _gains(self, size: int, exponent: float, first: bool = False) -> Array:
        """Pr(a gap earns j cells) · exp(exponent · (n - j)), for j below ``size``."""
        length = fft.next_fast_len(4 * size, real=True)
        damping = np.exp(-_DAMPING * np.arange(size) / length)
        rises = self.rises[:size]
        rises = rises * (damping * np.exp(-exponent * np.arange(size)))[: rises.size]
        with np.errstate(divide="ignore"):
            log_gap = self.arrivals.log_gap(fft.rfft(rises, length), first)
        gains = fft.irfft(np.exp(exponent * self.n + log_gap), length)[:size] / damping
        return gains.clip(0)

    def _before_gap(self, ruin: Array, gains: Array, exponent: float) -> Array:
        """ψ from each cell, given ψ after the coming gap and its message."""
        ruined = np.exp(exponent * np.arange(-self.n, 0))
        means = convolve(np.append(ruined, ruin), gains[::-1])
        return means[gains.size - 1 :][: ruin.size]

    def _factorised(self, tilted_gains: Array, gamma: float, cells: int) -> Array:
        """ψ from each cell just after a message, by Wiener and Hopf."""
        n = self.n
        steps, chances = (
            n - np.arange(tilted_gains.size),
            self._gains(tilted_gains.size, 0),
        )
        # The losses are rare and matter most, so they come from the tilted law.
        chances[:n] = tilted_gains[:n] * np.exp(-gamma * steps[:n])
        possible = slice(np.argmax(tilted_gains > _NOISE), None)
        steps, chances = steps[possible], chances[possible]
        chances[-1] += max(1 - chances.sum(), 0)
        return wiener_hopf.tilted_tail(steps[::-1], chances[::-1], gamma, cells)

    def _iterated(self, gains: Array, exponent: float, cells: int) -> Array:
        """The same for a drift so strong that ruin comes within a few gaps, or never.

        The factorisation would then lose its digits.
        """
        ruin = np.zeros(cells)
        for _ in range(math.ceil(_LOG_NEGLIGIBLE / self.growth.min())):
            ruin = self._before_gap(ruin, gains, exponent)
        return ruin


def _log_at(place: float, ruin: Array, least: float) -> float:
    """ln ψ between the cells of one message, or NaN if ψ is below ``least`` there.

    ψ jumps at whole messages, where it keeps the value from below. So it is read off a
    parabola through the three nearest cells of this message alone.
    """
    nearest = np.clip(round(place), 1, ruin.size - 2) + np.arange(-1, 2)
    if ruin[nearest].min() < least:
        return math.nan
    return np.polyfit(nearest - place, np.log(ruin[nearest]), 2)[-1]
