"""The number of bits in the public discussion of one block."""

import math
from typing import NamedTuple

from .. import _checks
from . import _arguments
from .hashing import MAX_BITS
from .reconciliation import design_code
from .samples import plane_count
from .secrecy import AUTHENTICATION_BITS, tag_length


class PublicBits(NamedTuple):
    """The public bits of one block. Add them up with ``sum``.

    Attributes
    ----------
    syndrome : float
        Bob's bits for reconciliation.
    tags : float
        The tag that verifies the block, Alice's verdict, and the two tags that
        authenticate the messages.
    matrices : float
        The diagonals of the two Toeplitz matrices, which are fresh for each block.
    """

    syndrome: float
    tags: float
    matrices: float


def public_bits(
    bob_snr_db: float,
    key_bits: int,
    symbols: int = 2**14,
    pool: int = 0,
    security: float = 1e-10,
) -> PublicBits:
    """Count what is said in public about one block.

    Parameters
    ----------
    bob_snr_db : float
        Bob's SNR in dB, which sets the number of bits in his quantised block.
    key_bits : int
        The length in bits of the key that the block gives.
    symbols, security : optional
        As for `agree`.
    pool : int, optional
        The capacity of the `EntropyPool` in bits, or 0 if there is none.

    Returns
    -------
    PublicBits
        The bits for the whole block, by their purpose.

    Examples
    --------
    >>> public_bits(bob_snr_db=0, key_bits=300, symbols=1024, pool=4692)
    PublicBits(syndrome=6734, tags=164, matrices=34293)
    """
    planes = plane_count(_arguments.snr("bob_snr_db", bob_snr_db))
    key_bits = _checks.count("key_bits", key_bits, 0, MAX_BITS)
    return count_bits(planes, key_bits, symbols, pool, security)


def count_bits(
    planes: float, key_bits: float, symbols: int, pool: int, security: float
) -> PublicBits:
    """`public_bits` for a block of so many bit planes. Means of these give means."""
    pool = _checks.count("pool", pool, 0, math.inf)
    syndrome, tag, verdict = int(design_code(symbols).sum()), tag_length(security), 1
    block = 2 * symbols * planes
    # A Toeplitz matrix has one diagonal less than it has inputs and outputs.
    tag_matrix = block + tag - 1
    key_matrix = (pool + block) + (key_bits + pool) - 1
    tags = tag + verdict + AUTHENTICATION_BITS
    return PublicBits(syndrome, tags, tag_matrix + key_matrix)
