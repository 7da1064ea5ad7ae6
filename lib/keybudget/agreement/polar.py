"""The polar transform and its successive-cancellation decoder [Arıkan 2009].

A word has a length that is a power of two. What is known about a bit is its
log-likelihood ratio (LLR), ln(Pr(0) / Pr(1)).
"""

import numpy as np

from .._checks import Array


def transform(word: Array) -> Array:
    """The polar transform of a word, which is its own inverse.

    Add the second half to the first, modulo 2, and do the same within each half.
    """
    result = word.copy()
    half = word.size // 2
    while half:
        pairs = result.reshape(-1, 2, half)
        pairs[:, 0] ^= pairs[:, 1]
        half //= 2
    return result


def xor_llr(first: Array, second: Array) -> Array:
    """The LLR of the sum modulo 2 of two independent bits."""
    return np.logaddexp(0, first + second) - np.logaddexp(first, second)


def decode(llr: Array, frozen: Array, values: Array) -> Array:
    """Estimate a word from its LLRs, given ``transform(word)[frozen] == values``."""
    # Any word with these frozen values differs from the true word by one whose frozen
    # values are all zero, so it is enough to decode that difference.
    known = np.zeros(llr.size, np.uint8)
    known[frozen] = values
    shift = transform(known)
    return shift ^ _cancel(np.where(shift, -llr, llr), frozen)


def _cancel(llr: Array, frozen: Array) -> Array:
    """Successive cancellation, for a word whose frozen values are all zero."""
    count = np.count_nonzero(frozen)
    if count == frozen.size:
        return np.zeros(llr.size, np.uint8)
    if count == 0:
        return (llr < 0).astype(np.uint8)
    half = llr.size // 2
    first, second = llr[:half], llr[half:]
    # Decode the sum of the halves. Given that, each half is a view of the second.
    total = _cancel(xor_llr(first, second), frozen[:half])
    last = _cancel(second + np.where(total, -first, first), frozen[half:])
    return np.concatenate([total ^ last, last])
