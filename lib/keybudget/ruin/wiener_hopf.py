"""The maximum of a random walk on the whole numbers, by Wiener-Hopf factorisation.

The maximum is a sum of ladder heights, the amounts by which the walk beats its own
record. If f, g and g₋ are the generating functions of a step, of such a height and of
its counterpart downwards, then [Feller 1971, ch. XII]

    1 - f(z) = (1 - g(z)) · (1 - g₋(z)).

The FFT finds the first factor. A renewal equation then adds up the heights H:

    Pr(maximum > i) = Pr(H > i) + Σ_(h ≤ i) Pr(H = h) · Pr(maximum > i - h).
"""

import numpy as np
from scipy import fft, optimize

from .._checks import Array
from .grid import require_room

_INSTEAD = "use Lundberg's bound or a finite horizon"
_ROUNDING = 1e-12  # beside numbers near 1, anything smaller is taken for zero
_PADDING = 8  # the first FFT is this many times as long as the step's law
_DAMPING = 30  # what wraps round the renewal equation's FFT shrinks by exp(-30)


def exponent(steps: Array, chances: Array) -> float:
    """The positive root γ of E[exp(γ · step)] = 1, or 0 if the walk does not fall."""
    steps, chances = steps[chances > 0], chances[chances > 0]
    if chances @ steps >= -_ROUNDING * (chances @ abs(steps)):
        return 0.0

    def excess(gamma: float) -> float:  # divided by γ, to remove the root at 0
        return float(chances @ np.expm1(gamma * steps)) / gamma

    # At the root no single term can exceed 1.
    high = np.min((1 - np.log(chances[steps > 0])) / steps[steps > 0])
    return optimize.brentq(excess, 1e-30, high, xtol=1e-300, rtol=1e-14, maxiter=300)


def tilted_tail(steps: Array, chances: Array, gamma: float, size: int) -> Array:
    """Pr(maximum > i) · exp(γ · i) for i < size, with γ the exponent.

    The factor keeps the values near 1, so tiny probabilities keep their digits.
    """
    ladder = _tilted_ladder_heights(steps, chances, gamma)
    heights = np.arange(1, ladder.size + 1)
    at_once = _sums_from(ladder * np.exp(-gamma * heights))  # Pr(one height > i)
    at_once *= np.exp(gamma * (heights - 1))

    # The renewal equation tail = at_once + ladder * tail becomes a division under the
    # FFT. Only the first quarter is kept, where undoing the damping costs few digits.
    length = fft.next_fast_len(4 * max(size, ladder.size + 1), real=True)
    damping = np.exp(-_DAMPING * np.arange(length // 4) / length)
    numerator = fft.rfft(at_once * damping[: at_once.size], length)
    denominator = fft.rfft(np.append(1, -ladder * damping[heights]), length)
    return fft.irfft(numerator / denominator, length)[:size] / damping[:size]


def _tilted_ladder_heights(steps: Array, chances: Array, gamma: float) -> Array:
    """Pr(the first record is h) · exp(γ · h), for h = 1, 2, ..."""
    # 1 - f(z) vanishes at z = 1 and at exp(γ). Each running sum divides out one root;
    # without that the FFT would have to grow without bound as the drift nears zero.
    up = steps > 0
    below = np.cumsum(chances[~up])[:-1] * np.exp(gamma * steps[~up][1:])
    above = _sums_from(chances[up]) * np.exp(gamma * steps[up])
    quotient = np.append(np.cumsum(below), _sums_from(above)[1:])
    powers = steps[1:-1].astype(int)

    # Factorise on the circle halfway between the two roots, then put one root back.
    factor = _ascending_factor(quotient * np.exp(-gamma * powers / 2), powers)
    factor = factor[: above.size] * np.exp(gamma * np.arange(above.size) / 2)
    return -np.diff(factor, append=0)


def _ascending_factor(coefficients: Array, powers: Array) -> Array:
    """The factor 1 + a·z + b·z² + ... of a series in z and 1/z.

    The logarithm turns the factorisation into a split by the sign of the power.
    """
    length = fft.next_fast_len(_PADDING * (powers.size + 2), real=True)
    while True:
        require_room(length / _PADDING, 0, _INSTEAD)
        series = np.zeros(length)
        series[powers] = coefficients
        values = fft.rfft(series)
        angles = np.unwrap(np.angle(values))
        logarithm = fft.irfft(np.log(abs(values)) + 1j * angles, length)
        # Positive powers fill the array from the left, negative ones from the right.
        middle = logarithm[3 * length // 8 : 5 * length // 8]
        if abs(middle).max() < _ROUNDING:
            break
        length *= 2
    logarithm[0] = logarithm[length // 2 :] = 0
    return fft.irfft(np.exp(fft.rfft(logarithm)), length)


def _sums_from(terms: Array) -> Array:
    """For each place, the sum of the terms from there to the end."""
    return np.cumsum(terms[::-1])[::-1]
