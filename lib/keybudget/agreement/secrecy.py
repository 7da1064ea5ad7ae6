"""How long the tag must be, and how long the key may be. Chapter 16 has the proofs.

The security parameter is spent in three equal shares: on unequal keys that pass
verification, on the smoothing of Eve's min-entropy, and on the leftover hash lemma.
That lemma [Renner 2005] turns the min-entropy (16.2) into the key's length (16.4).
"""

import math

from scipy import special

from .. import _checks
from . import _arguments
from .reconciliation import design_code
from .samples import STEP

# Bob's message and Alice's each take a pad of 64 bits from the store to authenticate.
AUTHENTICATION_BITS = 2 * 64


def _share(security: float) -> float:
    """One of the three shares of the security parameter."""
    # The lower limit is far beyond any need, and keeps the shares clear of underflow.
    return _checks.number("security", security, 1e-100, 1, "[)") / 3


def tag_length(security: float) -> int:
    """The bits of a tag that misses an error with probability ``security / 3`` at most.

    Parameters
    ----------
    security
        As for `agree`.

    Returns
    -------
    int
        The length in bits.

    Examples
    --------
    >>> tag_length(1e-10)
    35
    """
    return math.ceil(-math.log2(_share(security)))


def min_entropy(
    bob_snr_db: float, eve_snr_db: float, symbols: int, smoothing: float
) -> float:
    """A lower bound, in bits, on the smooth min-entropy of Bob's block for Eve.

    Given Eve's samples, Bob's are Gaussian with variance ``2**R``, where R is the key
    rate. Half their squared distance from her estimate, in units of that variance, has
    the gamma distribution of shape n, the number of symbols. Except with probability
    ``smoothing`` it exceeds that distribution's quantile g, and this caps their
    density. A cell has the volume ``STEP**(2 n)``, so none has a probability above
    ``2**-k``, with

        k = n R + n log2(2 π / STEP²) + g / ln 2.

    Parameters
    ----------
    bob_snr_db, eve_snr_db : float
        The two SNRs in dB. The bound also holds for any weaker Eve.
    symbols : int
        The number n of complex symbols in the block.
    smoothing : float
        The probability of the event that is set aside; 0 for the plain min-entropy.

    Returns
    -------
    float
        k of (16.2), in bits for the whole block.

    Examples
    --------
    >>> round(min_entropy(20, 10, symbols=128, smoothing=1e-10))
    1121
    """
    bob_snr = _arguments.snr("bob_snr_db", bob_snr_db)
    eve_snr = _arguments.snr("eve_snr_db", eve_snr_db)
    n = _arguments.symbols(symbols)
    smoothing = _checks.probability("smoothing", smoothing, "[)")
    rate = math.log2(1 + bob_snr / (1 + eve_snr))
    return n * rate + _entropy_beyond_rate(n, smoothing)


def _entropy_beyond_rate(n: int, smoothing: float) -> float:
    """The two terms of `min_entropy` in which no SNR appears."""
    quantile = float(special.gammaincinv(n, smoothing))
    return n * math.log2(2 * math.pi / STEP**2) + quantile / math.log(2)


def _margin(share: float) -> float:
    """The bits that the leftover hash lemma takes for a distance of ``share``."""
    return -2 * math.log2(2 * share)


def key_length(
    bob_snr_db: float, eve_snr_db: float, symbols: int, disclosed: int, security: float
) -> int:
    """The longest key that the leftover hash lemma allows, or 0 if it allows none.

    With a min-entropy of k and d disclosed bits, a key of ℓ bits is within
    ``smoothing + sqrt(2**(ℓ + d - k)) / 2`` of a perfect one in total variation.
    Each of the two terms is held to ``security / 3``.

    Parameters
    ----------
    bob_snr_db, eve_snr_db, symbols
        As for `min_entropy`.
    disclosed : int
        Every public bit that depends on the block: syndrome, tag and verdict.
    security : float
        As for `agree`.

    Returns
    -------
    int
        ℓ of (16.4), in bits for the whole block.

    Examples
    --------
    >>> key_length(20, 10, symbols=128, disclosed=900, security=1e-10)
    151
    """
    share = _share(security)
    disclosed = _checks.count("disclosed", disclosed, 0, 10**9)
    entropy = min_entropy(bob_snr_db, eve_snr_db, symbols, smoothing=share)
    return max(0, math.floor(entropy - disclosed - _margin(share)))


def overhead(symbols: int, security: float = 1e-10, failure: float = 0.01) -> float:
    """The bits per symbol by which a block falls short of the key rate: chapter 16's c.

    A block that does not abort adds ``max(0, R - c)`` bits per symbol to the key store,
    at any SNR. That is `key_length`, less 128 bits that authenticate the public
    messages.

    Parameters
    ----------
    symbols : int
        The complex symbols in a block: a power of two, at most ``2**18``.
    security : float, optional
        As for `agree`.
    failure : float, optional
        The probability of an abort, as for `design_code`.

    Returns
    -------
    float
        c of (16.5) in bits per symbol, for ``Yield(overhead=...)``.

    Examples
    --------
    >>> round(overhead(16384), 3)
    0.389
    """
    n, share = _arguments.symbols(symbols), _share(security)
    verdict = 1
    disclosed = int(design_code(n, failure).sum()) + tag_length(security) + verdict
    lost = disclosed + _margin(share) + AUTHENTICATION_BITS
    return (lost - _entropy_beyond_rate(n, smoothing=share)) / n
