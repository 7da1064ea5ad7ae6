"""Keys when Eve's gain is never known. Chapter 20 has the theorem and its limits.

Each slot is paid a cautious credit in place of its key rate. A secret pool is hashed
together with every block: it takes up what the credit leaves unused, and covers the
slots in which the credit was too high. The credit is (20.1), the pool's secret content
is the random walk (20.3), and (20.4) bounds the chance that it runs out.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from . import _arguments
from .hashing import MAX_BITS, ToeplitzHash
from .reconciliation import design_code, reconcile, syndrome
from .samples import quantise
from .secrecy import AUTHENTICATION_BITS, overhead, tag_length

# The reserve is key that must be shared beforehand, and the capacity is only memory,
# so the reserve's term in the theorem gets nearly all of the risk.
_RESERVE_SHARE = 0.99

# The pool may fill half of a hash's input, and leaves the other half to the block.
_MAX_CAPACITY = MAX_BITS // 2


class PoolSize(NamedTuple):
    """The result of `pool_size`, in bits per symbol, which is the unit of the budget.

    Multiply by the symbols in a block, and round up, to get bits of memory.

    Attributes
    ----------
    reserve : float
        The secret bits that the pool starts with, m₀/n. They are initial key, on top
        of the initial budget.
    capacity : float
        The length of the pool, m_max/n.
    """

    reserve: float
    capacity: float


def pool_size(tilt: float, risk: float, slots: int, kappa: float = 1.0) -> PoolSize:
    """Size an entropy pool so that it is exhausted with at most a given probability.

    By Theorem 20.1 that probability is at most

        exp(-tilt * reserve) + slots * kappa * exp(-tilt * capacity).

    The first term is given 99 % of the risk. The theorem needs an Eve who only listens,
    and whose gain is drawn afresh in every slot, whatever the traffic, from the
    distribution that the credit assumes.

    Parameters
    ----------
    tilt : float
        The θ of the credit, in symbols per bit.
    risk : float
        The probability of exhaustion. The keys' distance from perfect ones is at most
        this plus ``slots`` times the security parameter of a block.
    slots : int
        The most slots in which the pool will be used.
    kappa : float, optional
        A bound on the mean of ``max(0, 1 - exp(tilt * (credit - rate)))`` in a slot.
        The default holds for every channel and policy.

    Returns
    -------
    PoolSize
        The reserve and the capacity, in bits per symbol.

    Examples
    --------
    >>> size = pool_size(tilt=0.13, risk=1e-10, slots=2000)
    >>> round(size.reserve), round(size.capacity)
    (177, 271)
    """
    tilt = _checks.number("tilt", tilt, 1e-100)  # any less, and the sizes may overflow
    risk = _checks.probability("risk", risk, "()")
    slots = _checks.count("slots", slots, 1, 10**18)
    kappa = _checks.number("kappa", kappa, 0, 1, "(]")
    reserve = -(math.log(risk) + math.log(_RESERVE_SHARE)) / tilt
    capacity = (math.log(slots * kappa / (1 - _RESERVE_SHARE)) - math.log(risk)) / tilt
    return PoolSize(reserve, max(reserve, capacity))


@dataclass(frozen=True, eq=False)
class Offer:
    """What Bob says in public about one block, before Alice gives her verdict.

    Attributes
    ----------
    syndrome, tag_hash, tag
        As in `Transcript`.
    key_hash : ToeplitzHash
        A fresh hash from the pool and the block to the key and the next pool.
    number : int or None
        Bob counts his offers from 1, so that Alice can refuse one that comes late.
    """

    syndrome: Array
    tag_hash: ToeplitzHash
    tag: Array
    key_hash: ToeplitzHash
    number: int | None = None


def _digest(matrix: ToeplitzHash) -> bytes:
    return hashlib.sha256(matrix.diagonals.tobytes()).digest()


class EntropyPool:
    """One side's copy of the secret pool. It is not for protecting real data.

    In a slot Bob calls `offer`, Alice calls `answer`, and Bob calls `conclude` with her
    verdict. Neither is told Eve's gain, so neither can tell if the pool is exhausted:
    size it with `pool_size`.

    Three mistakes pass unnoticed, since the tag checks only the block. If the two
    reserves are unequal, or Bob concludes with another verdict than Alice gave, all
    their later keys differ. If samples are used twice, the keys agree but are credited
    with secrecy that has been spent.

    Parameters
    ----------
    reserve : array_like
        The row of secret, uniform bits that both sides share at the start.
    capacity : int
        The bits in the pool, at most ``2**23``. Those after the reserve start as zeros.
    symbols, security : optional
        As for `agree`.

    Examples
    --------
    >>> from keybudget.agreement import transmit
    >>> rng = np.random.default_rng(0)
    >>> reserve = rng.integers(2, size=20_000)
    >>> alice, bob = (EntropyPool(reserve, 30_000, symbols=256) for _ in range(2))
    >>> sent, at_bob, _ = transmit(20, 10, 256, rng)
    >>> offer = bob.offer(at_bob, bob_snr_db=20, credit=3, rng=rng)
    >>> key = alice.answer(sent, bob_snr_db=20, credit=3, offer=offer)
    >>> np.array_equal(bob.conclude(accepted=key.size > 0), key), key.size
    (True, 377)
    """

    def __init__(
        self,
        reserve: ArrayLike,
        capacity: int,
        symbols: int = 2**14,
        security: float = 1e-10,
    ) -> None:
        shared = _arguments.bits("reserve", reserve)
        if shared.ndim != 1:
            raise ValueError(f"reserve must be a row of bits, not shape {shared.shape}")
        advice = "use a shorter block or a larger tilt"
        capacity = _checks.count("capacity", capacity, 0, _MAX_CAPACITY, advice)
        if capacity < shared.size:
            raise ValueError(
                f"capacity must be at least the reserve's {shared.size:,} bits, "
                f"not {capacity:,}"
            )
        self._symbols = _arguments.symbols(symbols)
        self._code = design_code(symbols)
        self._tag_length = tag_length(security)
        self._overhead = overhead(symbols, security)
        self._pool = np.pad(shared, (0, capacity - shared.size))
        self._awaiting: tuple[Array, ToeplitzHash] | None = None  # Bob's open offer
        self._forget_offers()

    def _forget_offers(self) -> None:
        """The last offer made and the last answered: their numbers and digests."""
        self._offered_number = self._answered_number = 0
        self._offered = self._answered = b""

    def __setstate__(self, state: dict[str, object]) -> None:
        self._forget_offers()  # the third release stored only one of the four
        vars(self).update(state)

    def key_length(self, credit: float) -> int:
        """The bits of key from an accepted block, or 0 if the slot is to be skipped.

        Parameters
        ----------
        credit
            R_θ of (20.1) in bits per symbol, before any overhead.

        Returns
        -------
        int
            The bits of (20.2), for the whole block. Of these, 128 repay the
            authentication, which is not simulated.
        """
        credit = _checks.number("credit", credit, 0, 100)  # no SNR in range gives 34
        if credit <= self._overhead:
            return 0
        # One bit less makes up for the rounding of the length that would be safe.
        gain = math.floor(self._symbols * (credit - self._overhead)) - 1
        return gain + AUTHENTICATION_BITS

    def offer(
        self,
        at_bob: ArrayLike,
        bob_snr_db: float,
        credit: float,
        rng: np.random.Generator,
    ) -> Offer:
        """Bob's side: quantise his samples, draw both hashes, and await the verdict.

        Parameters
        ----------
        at_bob
            His real samples, two for each symbol.
        bob_snr_db
            Bob's SNR in this slot, in dB.
        credit
            R_θ of (20.1) in bits per symbol, before any overhead.
        rng
            The source of the two hashes.

        Returns
        -------
        Offer
            His public message to Alice.
        """
        if self._awaiting is not None:
            raise ValueError("the last offer awaits its verdict; call conclude first")
        outputs = self._outputs(bob_snr_db, credit)
        block = quantise(self._samples("at_bob", at_bob), bob_snr_db)
        inputs = self._pool.size + block.size
        if inputs > MAX_BITS:
            raise ValueError(
                f"capacity and block must hold at most {MAX_BITS:,} bits together, "
                f"not {inputs:,}; use a shorter block"
            )
        tag_hash = ToeplitzHash.draw(block.size, self._tag_length, rng)
        key_hash = ToeplitzHash.draw(inputs, outputs, rng)
        self._awaiting = block, key_hash
        self._offered = _digest(key_hash)
        self._offered_number += 1
        checks, tag = syndrome(block, self._code), tag_hash(block)
        return Offer(checks, tag_hash, tag, key_hash, self._offered_number)

    def answer(
        self, sent: ArrayLike, bob_snr_db: float, credit: float, offer: Offer
    ) -> Array:
        """Alice's side: her key, which is empty if her verdict is to abort.

        She answers an offer once. If Bob repeats it, she must repeat her verdict and
        not this call, which refuses the last offer, an older one, and one of her own.

        Parameters
        ----------
        sent
            The real samples that she transmitted.
        bob_snr_db, credit
            As for `offer`, and with the values that Bob used.
        offer
            His public message.

        Returns
        -------
        ndarray
            The bits of her key.
        """
        _checks.instance("offer", offer, Offer, "the result of Bob's offer")
        outputs = self._outputs(bob_snr_db, credit)
        sent = self._samples("sent", sent)
        block = reconcile(sent, bob_snr_db, offer.syndrome, self._code)
        shape = offer.key_hash.inputs, offer.key_hash.outputs, offer.tag_hash.outputs
        if shape != (self._pool.size + block.size, outputs, self._tag_length):
            raise ValueError(
                "offer must be made for the same credit, bob_snr_db, capacity and "
                "security as the answer"
            )
        self._admit(offer)
        if not np.array_equal(offer.tag_hash(block), offer.tag):
            return np.zeros(0, np.uint8)
        return self._stir(block, offer.key_hash)

    def conclude(self, accepted: bool) -> Array:
        """Bob's side: his key for the last offer, which is empty after an abort.

        Parameters
        ----------
        accepted
            Alice's verdict: whether `answer` gave her a key.

        Returns
        -------
        ndarray
            The bits of his key.
        """
        if not isinstance(accepted, bool | np.bool_):
            raise ValueError(f"accepted must be True or False, not {accepted!r:.60}")
        if self._awaiting is None:
            raise ValueError("no offer awaits a verdict; call offer first")
        (block, key_hash), self._awaiting = self._awaiting, None
        return self._stir(block, key_hash) if accepted else np.zeros(0, np.uint8)

    def _admit(self, offer: Offer) -> None:
        """Note a new offer from the other side. Any other would part the two pools."""
        digest = _digest(offer.key_hash)
        if digest == self._offered:
            raise ValueError(
                "offer must come from the other side, but this pool drew its matrix; "
                "give Alice and Bob an EntropyPool each"
            )
        if digest == self._answered:
            raise ValueError(
                "offer must have a fresh matrix, but this one has just been answered; "
                "repeat the verdict, or draw each offer from the same running rng"
            )
        if offer.number is not None and offer.number <= self._answered_number:
            raise ValueError(
                "offer must be newer than the last one answered, number "
                f"{self._answered_number}, but is number {offer.number}; drop it"
            )
        self._answered = digest
        self._answered_number = offer.number or self._answered_number

    def _stir(self, block: Array, key_hash: ToeplitzHash) -> Array:
        """Hash the pool and the block to the key, followed by the next pool."""
        hashed = key_hash(np.concatenate([self._pool, block.ravel()]))
        length = hashed.size - self._pool.size
        self._pool = hashed[length:]
        return hashed[:length].copy()  # a view would keep, and expose, the whole pool

    def _outputs(self, bob_snr_db: float, credit: float) -> int:
        """The bits of key and pool, for a credit that is possible and worth a block."""
        most = math.log2(1 + _arguments.snr("bob_snr_db", bob_snr_db))
        length = self.key_length(credit)
        if length == 0 or credit > most:
            raise ValueError(
                f"credit must lie above the overhead, {self._overhead:.4g}, and within "
                f"Bob's capacity, {most:.4g}; at {credit:g} no key can be made"
            )
        return length + self._pool.size

    def _samples(self, name: str, values: ArrayLike) -> Array:
        samples = _arguments.samples(name, values)
        if samples.size != 2 * self._symbols:
            raise ValueError(
                f"{name} must hold {2 * self._symbols} real samples, two for each "
                f"symbol, not {samples.size}"
            )
        return samples
