"""Step 1: Alice transmits Gaussian symbols, and Bob rounds what he hears to bits.

The real and imaginary parts of a symbol are two independent real samples. They are
measured in standard deviations of the noise, so an SNR of X is a gain of sqrt(X).
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array
from . import _arguments

STEP = 0.5
"""The width of Bob's quantiser cells, in standard deviations of his noise.

Rounding adds ``STEP**2 / 12`` to the noise, which costs 0.03 bit of key per symbol.
"""

# The quantiser spans at least this many standard deviations of Bob's samples on each
# side. A sample falls outside with a probability below 2e-23.
_RANGE = 10


def transmit(
    bob_snr_db: float, eve_snr_db: float, symbols: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Send a block of Gaussian symbols to Bob and, unavoidably, to Eve.

    Parameters
    ----------
    bob_snr_db, eve_snr_db : float
        The two SNRs in dB, which hold still during the block.
    symbols : int
        The number of complex symbols, a power of two.
    rng : numpy.random.Generator
        The source of the symbols and the noise.

    Returns
    -------
    sent, at_bob, at_eve : ndarray
        Each holds ``2 * symbols`` real samples. Symbols and noises have variance 1.

    Examples
    --------
    >>> sent, at_bob, at_eve = transmit(20, 10, 4, np.random.default_rng(0))
    >>> at_bob.shape
    (8,)
    """
    bob_snr = _arguments.snr("bob_snr_db", bob_snr_db)
    eve_snr = _arguments.snr("eve_snr_db", eve_snr_db)
    size = 2 * _arguments.symbols(symbols)
    _arguments.generator(rng)
    sent, bob_noise, eve_noise = rng.standard_normal((3, size))
    at_bob = math.sqrt(bob_snr) * sent + bob_noise
    at_eve = math.sqrt(eve_snr) * sent + eve_noise
    return sent, at_bob, at_eve


def plane_count(bob_snr: float) -> int:
    """The number of binary digits in a quantised sample, at a linear SNR."""
    cells = 2 * _RANGE * math.sqrt(1 + bob_snr) / STEP
    return math.ceil(math.log2(cells))


def lowest_edge(planes: int) -> float:
    """Where cell 0 begins. Half of the cells lie below zero."""
    return -STEP * 2 ** (planes - 1)


def quantise(at_bob: ArrayLike, bob_snr_db: float) -> Array:
    """Write the number of each sample's cell in binary.

    Parameters
    ----------
    at_bob : array_like
        Bob's real samples.
    bob_snr_db : float
        His SNR in dB, which sets the number of cells.

    Returns
    -------
    ndarray
        Bits, with a column for each sample. Row j is bit plane j, the digits of
        weight ``2**j``.

    Examples
    --------
    >>> quantise([-0.1, 0.1, 1.7], bob_snr_db=0).T
    array([[1, 1, 1, 1, 1, 0],
           [0, 0, 0, 0, 0, 1],
           [1, 1, 0, 0, 0, 1]], dtype=uint8)
    """
    heard = _arguments.samples("at_bob", at_bob)
    planes = plane_count(_arguments.snr("bob_snr_db", bob_snr_db))
    cells = np.floor((heard - lowest_edge(planes)) / STEP)
    # Clipping would merge cells, and the bound on Eve's entropy would no longer hold.
    if ((cells < 0) | (cells >= 2**planes)).any():
        raise ValueError(
            f"at_bob must lie within ±{-lowest_edge(planes):g}, the quantiser's range "
            f"for bob_snr_db={bob_snr_db:g}, but reaches {abs(heard).max():g}"
        )
    digits = (cells.astype(np.int64) >> np.arange(planes)[:, None]) & 1
    return digits.astype(np.uint8)
