"""Step 2: Bob discloses a syndrome, from which Alice recovers his bits.

Each bit plane has a polar code of its own, and Alice decodes them from the lowest up.
Once she has the planes below j, the cells that remain possible for a sample lie
``STEP * 2**j`` apart, and the bit of plane j is 0 and 1 in turn along them. Her
uncertainty is Bob's noise and nothing else, so one code serves every SNR.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from . import _arguments, polar
from .density_evolution import error_probabilities
from .samples import STEP, lowest_edge, plane_count

# Alice knows less than 1e-4 bit about a bit in planes 0 and 1, so Bob discloses them
# whole. From plane 5 on she is wrong once in 10^14 times, so he discloses nothing.
_CODED_PLANES = range(2, 5)

# The centre of Bob's cell is his noiseless signal plus noise and rounding error. Alice
# takes their sum to be Gaussian, which affects her chance of success but not secrecy.
_VARIANCE = 1 + STEP**2 / 12


def design_code(symbols: int, failure: float = 0.01) -> Array:
    """Choose the positions of each plane's polar transform that Bob discloses.

    Alice is left to decode the most reliable positions of all planes, as many as keep
    the sum of their error probabilities within ``failure``.

    Parameters
    ----------
    symbols : int
        The number of complex symbols in a block, a power of two.
    failure : float, optional
        The probability with which Alice may fail to decode a block. It is met up to
        the error of density evolution on a grid.

    Returns
    -------
    ndarray of bool
        True at the frozen (disclosed) positions, with a row for each of the lowest
        five planes and ``2 * symbols`` columns. Higher planes have none.

    Examples
    --------
    >>> design_code(128).mean(axis=1).round(1)
    array([1. , 1. , 1. , 0.4, 0. ])
    """
    size = 2 * _arguments.symbols(symbols)
    failure = _checks.number("failure", failure, 1e-6, 0.5, "[)")
    errors = _position_errors(size)
    order = np.argsort(errors, axis=None, kind="stable")
    decodable = order[np.cumsum(errors.flat[order]) <= failure]
    frozen = np.ones(errors.shape, bool)
    frozen.flat[decodable] = False
    return frozen


@cache
def _position_errors(size: int) -> Array:
    """Alice's error probability at every position of the lowest planes."""
    noise = np.linspace(-9, 9, 3601)  # all but 1e-18 of it, in steps of 0.005
    weights = np.exp(-(noise**2) / (2 * _VARIANCE))
    weights /= weights.sum()
    errors = np.full((_CODED_PLANES.stop, size), 0.5)
    for plane in _CODED_PLANES:
        errors[plane] = error_probabilities(_plane_llr(noise, plane), weights, size)
    return errors


def _plane_llr(distance: Array, plane: int) -> Array:
    """The LLR of a bit, if Alice expects the sample this far above a cell with a 0."""
    spacing = STEP * 2**plane
    distance = distance % (2 * spacing)
    # Three cells of each kind suffice: in a coded plane the rest are 6 deviations off.
    zeros = spacing * np.array([[-2], [0], [2]])
    ones = zeros + spacing
    log_zero = np.logaddexp.reduce(-((distance - zeros) ** 2) / (2 * _VARIANCE))
    log_one = np.logaddexp.reduce(-((distance - ones) ** 2) / (2 * _VARIANCE))
    return log_zero - log_one


def _frozen_planes(code: ArrayLike, planes: int, size: int) -> Array:
    """The code, checked, with a row for every plane."""
    frozen = _arguments.bits("code", code).astype(bool)
    if frozen.shape != (_CODED_PLANES.stop, size) or size.bit_count() != 1:
        raise ValueError(
            f"code must come from design_code for a block of {size} real samples, "
            f"but has shape {frozen.shape}"
        )
    return np.pad(frozen, [(0, planes - len(frozen)), (0, 0)])


def syndrome(bits: ArrayLike, code: ArrayLike) -> Array:
    """Bob's side: the frozen values of each plane's polar transform, in one row.

    Parameters
    ----------
    bits : array_like
        His bit planes, from `quantise`.
    code : array_like
        The frozen positions, from `design_code`.

    Returns
    -------
    ndarray
        One bit for each frozen position.

    Examples
    --------
    >>> from keybudget.agreement import quantise
    >>> code = design_code(128)
    >>> bits = quantise(np.zeros(256), bob_snr_db=20)
    >>> bool(syndrome(bits, code).size == code.sum())
    True
    """
    words = _arguments.bits("bits", bits)
    if words.ndim != 2 or len(words) < _CODED_PLANES.stop:
        raise ValueError(
            f"bits must be the bit planes from quantise, not shape {words.shape}"
        )
    frozen = _frozen_planes(code, *words.shape)
    return np.array([polar.transform(word) for word in words])[frozen]


def reconcile(
    sent: ArrayLike, bob_snr_db: float, syndrome: ArrayLike, code: ArrayLike
) -> Array:
    """Alice's side: estimate Bob's bit planes from her samples and his syndrome.

    Parameters
    ----------
    sent : array_like
        The real samples that she transmitted.
    bob_snr_db : float
        Bob's SNR in dB, which is public.
    syndrome : array_like
        His public message.
    code : array_like
        The frozen positions, from `design_code`.

    Returns
    -------
    ndarray
        Bit planes with this syndrome. Only verification can tell if they are Bob's.

    Examples
    --------
    >>> from keybudget.agreement import quantise, transmit
    >>> sent, at_bob, _ = transmit(20, 10, 128, np.random.default_rng(0))
    >>> bits, code = quantise(at_bob, 20), design_code(128)
    >>> np.array_equal(reconcile(sent, 20, syndrome(bits, code), code), bits)
    True
    """
    bob_snr = _arguments.snr("bob_snr_db", bob_snr_db)
    expected = math.sqrt(bob_snr) * _arguments.samples("sent", sent)
    planes = plane_count(bob_snr)
    frozen = _frozen_planes(code, planes, expected.size)
    disclosed = _arguments.bits("syndrome", syndrome)
    if disclosed.shape != (frozen.sum(),):
        raise ValueError(
            f"syndrome must be a row of {frozen.sum()} bits for this code, "
            f"not shape {disclosed.shape}"
        )
    values = np.split(disclosed, np.cumsum(frozen.sum(axis=1))[:-1])

    bits = np.zeros(frozen.shape, np.uint8)
    # The centre of the lowest cell that agrees with the planes decoded so far.
    centre = np.full(expected.size, lowest_edge(planes) + STEP / 2)
    for plane in range(planes):
        llr = _plane_llr(expected - centre, plane)
        bits[plane] = polar.decode(llr, frozen[plane], values[plane])
        centre += STEP * 2**plane * bits[plane]
    return bits
