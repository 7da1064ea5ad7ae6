"""The four steps in order, for one block."""

from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._checks import Array
from .hashing import ToeplitzHash
from .reconciliation import design_code, reconcile, syndrome
from .samples import quantise, transmit
from .secrecy import key_length, tag_length


@dataclass(frozen=True, eq=False)
class Transcript:
    """All that is said in public about one block.

    Attributes
    ----------
    syndrome : ndarray
        Bob's bits for reconciliation.
    tag_hash : ToeplitzHash
        The hash that he drew for verification.
    tag : ndarray
        Its value on his bits.
    key_hash : ToeplitzHash
        The hash that he drew for privacy amplification.
    accepted : bool
        Alice's verdict: whether her bits have the same tag.
    """

    syndrome: Array
    tag_hash: ToeplitzHash
    tag: Array
    key_hash: ToeplitzHash
    accepted: bool


@dataclass(frozen=True, eq=False)
class Agreement:
    """The outcome of `agree`.

    Attributes
    ----------
    alice_key, bob_key : ndarray
        Bits. Both are empty after an abort, or if no key is safe.
    transcript : Transcript
        The public messages. Its ``accepted`` is False after an abort.
    disclosed : int
        The public bits that were subtracted from the key: syndrome, tag and verdict.
        The two hashes are drawn independently of the block, and disclose nothing.
    """

    alice_key: Array
    bob_key: Array
    transcript: Transcript
    disclosed: int


def agree(
    bob_snr_db: float,
    eve_snr_db: float,
    symbols: int = 2**14,
    security: float = 1e-10,
    seed: int = 0,
) -> Agreement:
    """Simulate the making of a key from one block. It is not for protecting real data.

    About one block in a hundred aborts, at any SNR.

    Parameters
    ----------
    bob_snr_db : float
        Bob's SNR in dB, which he and Alice know.
    eve_snr_db : float
        Eve's SNR in dB. The key is secret only if hers is really no higher.
    symbols : int, optional
        The complex symbols in the block: a power of two, at most ``2**18``.
    security : float, optional
        A bound on the total variation distance from an ideal outcome, in which the
        two keys are equal, uniform and independent of all that Eve has. A third of
        it bounds the probability that unequal keys are handed out.
    seed : int, optional
        Fixes the symbols, the noise and the hashes, and so the key.

    Returns
    -------
    Agreement
        The two keys, and all that was said in public.

    Examples
    --------
    >>> run = agree(bob_snr_db=20, eve_snr_db=10, symbols=256)
    >>> np.array_equal(run.alice_key, run.bob_key), run.bob_key.size > 256
    (True, True)
    """
    rng = np.random.default_rng(_checks.count("seed", seed, 0, 2**128))
    tag_bits = tag_length(security)

    # 1. Alice transmits, and Bob quantises.
    sent, at_bob, _ = transmit(bob_snr_db, eve_snr_db, symbols, rng)
    bob_bits = quantise(at_bob, bob_snr_db)

    # 2. Reconciliation. Alice has only her own samples and what is public.
    code = design_code(symbols)
    message = syndrome(bob_bits, code)
    alice_bits = reconcile(sent, bob_snr_db, message, code)

    # 3. Verification.
    tag_hash = ToeplitzHash.draw(bob_bits.size, tag_bits, rng)
    tag = tag_hash(bob_bits)
    accepted = np.array_equal(tag_hash(alice_bits), tag)

    # 4. Privacy amplification.
    disclosed = message.size + tag.size + 1  # the verdict is one more bit
    length = key_length(bob_snr_db, eve_snr_db, symbols, disclosed, security)
    key_hash = ToeplitzHash.draw(bob_bits.size, length, rng)
    if accepted:
        alice_key, bob_key = key_hash(alice_bits), key_hash(bob_bits)
    else:
        alice_key, bob_key = np.zeros((2, 0), np.uint8)

    transcript = Transcript(message, tag_hash, tag, key_hash, accepted)
    return Agreement(alice_key, bob_key, transcript, disclosed)
