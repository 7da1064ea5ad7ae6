"""Secret-key agreement over the book's Gaussian channel, bit by bit.

This is a simulation for study. Its randomness is seeded, so anyone who knows the seed
knows the key, and its public messages are not authenticated. Do not protect real data
with it.

Start with `agree` in ``protocol.py``, which runs the four steps of chapter 16:

1. ``samples.py``: Alice transmits, and Bob quantises what he hears.
2. ``reconciliation.py``: Bob discloses a syndrome, and Alice decodes his bits. The
   codes are those of ``polar.py``, chosen by ``density_evolution.py``.
3. ``hashing.py``: they compare a short hash, and drop the block if it differs.
4. ``secrecy.py``: they hash the bits down to a length that is provably safe.

The last step needs Eve's SNR. ``pool.py`` does without it (chapter 20).
``discussion.py`` counts the public bits of a block.
"""

from .discussion import PublicBits, public_bits
from .hashing import ToeplitzHash
from .pool import EntropyPool, Offer, PoolSize, pool_size
from .protocol import Agreement, Transcript, agree
from .reconciliation import design_code, reconcile, syndrome
from .samples import STEP, quantise, transmit
from .secrecy import key_length, min_entropy, overhead, tag_length

__all__ = [
    "agree",
    "Agreement",
    "Transcript",
    "overhead",
    # When Eve's gain is unknown
    "EntropyPool",
    "Offer",
    "pool_size",
    "PoolSize",
    # The cost of the public discussion
    "public_bits",
    "PublicBits",
    # The steps
    "transmit",
    "quantise",
    "STEP",
    "design_code",
    "syndrome",
    "reconcile",
    "ToeplitzHash",
    "tag_length",
    "min_entropy",
    "key_length",
]
