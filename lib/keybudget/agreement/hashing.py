"""Universal hashing, which serves both verification and privacy amplification."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .. import _checks
from .._checks import Array
from . import _arguments

MAX_BITS = 2**24  # more than the largest block holds at the highest SNR


@dataclass(frozen=True, eq=False)
class ToeplitzHash:
    """Multiplication, modulo 2, by a binary matrix that is constant on its diagonals.

    If the diagonals are drawn at random, two different inputs have the same hash with
    probability ``2**-outputs``. Calling the object hashes an array of bits, row by row,
    into one row of ``outputs`` bits.

    Parameters
    ----------
    inputs : int
        The number of bits that go in.
    diagonals : array_like
        ``inputs + outputs - 1`` bits. The entry in row i and column j of the matrix
        is ``diagonals[i - j + inputs - 1]``.

    Examples
    --------
    >>> ToeplitzHash(3, [1, 0, 1, 1])([1, 0, 1])
    array([0, 1], dtype=uint8)
    """

    inputs: int
    diagonals: Array

    def __post_init__(self) -> None:
        inputs = _checks.count("inputs", self.inputs, 1, MAX_BITS)
        diagonals = _arguments.bits("diagonals", self.diagonals)
        if diagonals.ndim != 1 or diagonals.size < inputs - 1:
            raise ValueError(
                f"diagonals must be a row of at least {inputs - 1} bits, "
                f"not shape {diagonals.shape}"
            )
        object.__setattr__(self, "inputs", inputs)
        object.__setattr__(self, "diagonals", diagonals)

    @property
    def outputs(self) -> int:
        """The number of bits that come out."""
        return self.diagonals.size - self.inputs + 1

    @classmethod
    def draw(
        cls, inputs: int, outputs: int, rng: np.random.Generator
    ) -> "ToeplitzHash":
        """Draw a hash from ``inputs`` bits to ``outputs`` bits at random.

        Parameters
        ----------
        inputs, outputs
            The numbers of bits that go in and come out.
        rng
            The source of the diagonals.

        Returns
        -------
        ToeplitzHash
            A hash whose diagonals are independent, fair bits.
        """
        inputs = _checks.count("inputs", inputs, 1, MAX_BITS)
        outputs = _checks.count("outputs", outputs, 0, MAX_BITS)
        _arguments.generator(rng)
        return cls(inputs, rng.integers(2, size=inputs + outputs - 1, dtype=np.uint8))

    def __call__(self, bits: ArrayLike) -> Array:
        word = _arguments.bits("bits", bits).ravel()
        if word.size != self.inputs:
            raise ValueError(f"bits must hold {self.inputs} bits, not {word.size}")
        # The product is the part of a convolution in which the word overlaps the
        # diagonals fully. A circular convolution wraps around only outside that part.
        size = fft.next_fast_len(self.diagonals.size + 1, real=True)
        spectrum = fft.rfft(self.diagonals.astype(float), size)
        spectrum *= fft.rfft(word.astype(float), size)
        sums = fft.irfft(spectrum, size)[self.inputs - 1 : self.diagonals.size]
        return (np.rint(sums) % 2).astype(np.uint8)
