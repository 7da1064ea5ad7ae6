"""Readings that pile up at an end of what a receiver can report.

Fading thins out towards its extremes. A receiver that saturates gathers the strongest
readings at its ceiling instead. One that reports the signal together with the noise
never reads much below the noise floor, and gathers the weakest readings there.
"""

import numpy as np

from .._checks import Array

_END = 0.99  # the quantile that stands for the highest reading, past any glitch
_WIDTHS_DB = 1, 2  # of a pile: a hard limit, and one that the receiver's jitter blurs
_LEAST_SHARE, _FEWEST = 0.1, 25  # of the readings in a pile
_PILE = 2  # a pile outnumbers the readings in the next such width by this factor
_FADED_SHARE = 0.02  # lie beyond both widths, unless the channel is merely steady
_NOISE_WIDTH_DB = 1.5  # noise lifts every SNR below -4 dB to within this of the floor
_NEAR_NOISE_DB = 5  # by so much a stated noise floor may be wrong


def ceiling(readings: Array) -> float | None:
    """The level in dB at which many of the highest readings pile up, if there is one.

    Examples
    --------
    >>> fading = 10 * np.log10(np.random.default_rng(0).exponential(10, 500))
    >>> ceiling(fading), ceiling(fading.clip(max=10))
    (None, 10.0)
    """
    top = float(np.quantile(readings, _END, method="lower"))
    for width in _WIDTHS_DB:
        pile = np.count_nonzero(readings > top - width)
        next_down = np.count_nonzero(readings > top - 2 * width) - pile
        fades = np.mean(readings <= top - 3 * width) >= _FADED_SHARE
        if fades and _is_many(pile, readings) and pile > _PILE * next_down:
            return top
    return None


def floor(readings: Array, noise_db: float) -> float | None:
    """The level in dB at which many of the lowest readings pile up, near the noise.

    ``noise_db`` is the noise power in the unit of the readings. The result is None if
    there is no such pile.

    Examples
    --------
    >>> snr = np.random.default_rng(0).exponential(1, 500)
    >>> floor(10 * np.log10(snr), 0), floor((10 * np.log10(1 + snr)).round(), 0)
    (None, 0.0)
    """
    bottom = float(np.quantile(readings, 1 - _END, method="higher"))
    pile = np.count_nonzero(readings < bottom + _NOISE_WIDTH_DB)
    near_noise = abs(bottom - noise_db) <= _NEAR_NOISE_DB
    return bottom if near_noise and _is_many(pile, readings) else None


def _is_many(pile: int | np.integer, readings: Array) -> bool:
    """Whether so many of the readings are too many to have met by chance."""
    return int(pile) >= max(_LEAST_SHARE * readings.size, _FEWEST)
