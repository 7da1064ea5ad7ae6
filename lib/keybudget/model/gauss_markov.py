"""Rayleigh fading that is correlated from slot to slot (chapter 17)."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import special

from .. import _checks
from .._checks import Array
from .channels import Gains, from_db
from .rayleigh import Rayleigh

__all__ = ["GaussMarkov"]


@_checks.lone_argument(sets="bob_db", mistaken_for="autocorrelation")
@dataclass(frozen=True)
class GaussMarkov(Rayleigh):
    """Rayleigh fading whose complex amplitudes are first-order autoregressions, (17.2).

    Bob's fading is independent of Eve's. Both start in their stationary distribution
    and advance in every slot, with or without a message. Within one slot the gains are
    those of :class:`Rayleigh`, so ``sample`` and the key rate's distribution are the
    same.

    :func:`simulate`, :func:`analyze` (without a cycle), :func:`ultimate_ruin`,
    :func:`min_power_db`, :func:`min_initial_budget` and :func:`best_ramp` allow for the
    correlation. Whatever rests on the distribution of one slot alone, such as
    :func:`critical_probability` and :class:`Adaptive`, needs no change. All else
    refuses the channel, unless its autocorrelation is 0. A policy made for
    ``without_correlation()`` can be used on it.

    Parameters
    ----------
    bob_db, eve_db
        The mean power gains in dB, from -100 to 100.
    autocorrelation
        The correlation of a linear power gain with the next one, from 0 to below 1.
        Gains k slots apart have the correlation ``autocorrelation**k``.

    Examples
    --------
    >>> import keybudget as kb
    >>> system = kb.System(GaussMarkov(bob_db=10, eve_db=0, autocorrelation=0.9))
    >>> print(f"{kb.analyze(system, kb.Constant(10), horizon=200).outage[200]:.2f}")
    0.13
    """

    autocorrelation: float = 0.9

    def __post_init__(self) -> None:
        super().__post_init__()
        within = partial(_checks.number, low=0, high=1, ends="[)")
        _checks.fields(self, autocorrelation=within)

    @classmethod
    def from_doppler(
        cls, bob_db: float, eve_db: float, doppler_hz: float, slot_seconds: float
    ) -> Self:
        """The channel that agrees with Clarke's model from one slot to the next.

        Its autocorrelation is J₀(2π · doppler_hz · slot_seconds)², equation (17.1).
        Where that is near 1, Clarke's correlation falls much sooner over several slots
        than this channel's, which then overstates the risk; see chapter 17.

        Parameters
        ----------
        bob_db, eve_db
            The mean power gains in dB.
        doppler_hz
            The largest Doppler shift in Hz: the speed over the wavelength.
        slot_seconds
            The seconds from the start of one slot to that of the next.

        Returns
        -------
        GaussMarkov
            The channel with that autocorrelation.

        Examples
        --------
        >>> walking = GaussMarkov.from_doppler(10, 0, doppler_hz=11, slot_seconds=0.005)
        >>> round(walking.autocorrelation, 2)
        0.94
        """
        cycles = _checks.positive("doppler_hz", doppler_hz)
        cycles *= _checks.positive("slot_seconds", slot_seconds)
        autocorrelation = special.j0(2 * math.pi * cycles) ** 2
        if not autocorrelation < 1:
            raise ValueError(
                f"doppler_hz × slot_seconds = {cycles:g} is outside the range in which "
                "the fading changes measurably from one slot to the next"
            )
        return cls(bob_db, eve_db, autocorrelation)

    @property
    def is_independent(self) -> bool:
        return self.autocorrelation == 0

    def without_correlation(self) -> Rayleigh:
        return Rayleigh(self.bob_db, self.eve_db)

    def gains(self, rng: np.random.Generator, runs: int) -> Gains:
        if self.is_independent:
            return super().gains(rng, runs)
        return _Autoregression(self, rng, runs)


class _Autoregression:
    """The complex amplitudes of some runs, as real and imaginary parts."""

    def __init__(
        self, channel: GaussMarkov, rng: np.random.Generator, runs: int
    ) -> None:
        self.rng, self.autocorrelation = rng, channel.autocorrelation
        self.means = from_db([[channel.bob_db], [channel.eve_db]])
        self.parts = rng.standard_normal((2, 2, runs))  # by part, receiver and run

    def draw(self) -> tuple[Array, Array]:
        innovation = self.rng.standard_normal(self.parts.shape)
        innovation *= math.sqrt(1 - self.autocorrelation)
        self.parts *= math.sqrt(self.autocorrelation)
        self.parts += innovation  # equation (17.2)
        real, imaginary = self.parts
        bob, eve = (real**2 + imaginary**2) * (self.means / 2)
        return bob, eve

    def keep(self, alive: Array) -> None:
        self.parts = self.parts.compress(alive, axis=-1)
