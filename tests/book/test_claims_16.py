"""The worked examples and the numbers that chapter 16 states in plain text."""

import itertools
import math

import numpy as np
import pytest
from claims import prose
from scipy import linalg, stats

import keybudget as kb
from keybudget import agreement
from keybudget.agreement import STEP, polar

RATE = kb.key_rate(100, 10, power=1)
MIDDLES = STEP * (np.arange(32) + 0.5) - 8  # of the small quantiser's cells


def test_the_sample_and_alices_guesses_plane_by_plane():
    assert [abs(MIDDLES - x).argmin() for x in (-1.3, 0.1)] == [13, 16]
    assert f"lies in cell 13, so he writes {13:05b}" in prose(16)
    guesses = [
        min(range(13 % 2**plane, 32, 2**plane), key=lambda c: abs(MIDDLES[c] - 0.1))
        for plane in range(5)
    ]
    assert guesses == [16, 15, 17, 13, 13] and "The nearest is 17" in prose(16)


def test_how_often_alice_misreads_each_plane():
    sent, at_bob, _ = agreement.transmit(20, 10, 2**16, np.random.default_rng(0))
    error = STEP * (np.floor(at_bob / STEP) + 0.5) - 10 * sent
    wrong = [np.mean(np.rint(error / (STEP * 2**j)) % 2) for j in range(5)]
    assert wrong == pytest.approx([1 / 2, 1 / 2, 1 / 3, 1 / 20, 0], abs=0.02)
    assert round(1 / wrong[3], -1) == 20 and wrong[4] < 2e-4
    assert "right two times in three" in prose(16) and "19 times in 20" in prose(16)


def test_the_size_of_the_string_and_what_bob_discloses_of_each_plane():
    bits = agreement.quantise(np.zeros(256), 20)
    assert f"it has {len(bits)} planes" in prose(16)
    assert f"a string of {bits.size} bits" in prose(16)
    shares = agreement.design_code(128).mean(axis=1)
    assert list(shares[:2]) == [1, 1] and 0.95 < shares[2] < 1
    assert 0.1 < shares[3] < 0.5 and shares[4] < 0.02


def test_four_erased_bits_polarise_as_the_text_says():
    """A transformed bit is in doubt if a 1 there fits all that Alice has of zeros."""
    words = np.array(list(itertools.product([0, 1], repeat=4)), np.uint8)
    transformed = np.array([polar.transform(word) for word in words])
    doubts = np.zeros(4)
    for erased in words:
        fits = transformed[~np.any(words > erased, axis=1)]
        chance = 0.1 ** erased.sum() * 0.9 ** (4 - erased.sum())
        doubts += [chance * fits[~fits[:, :i].any(axis=1), i].any() for i in range(4)]
    assert "become {:.2f}, {:.2f}, {:.2f} and {:.4f}".format(*doubts) in prose(16)
    assert doubts.mean() == pytest.approx(0.1)


def test_the_tag_of_three_bits():
    matrix = linalg.toeplitz([1, 0, 1], [1, 0, 1, 1])
    assert r" \\ ".join(" & ".join(map(str, row)) for row in matrix) in prose(16)
    his, hers = (matrix @ bits % 2 for bits in ([1, 1, 0, 1], [1, 0, 0, 1]))
    assert r"{{pmatrix}} {} \\ {} \\ {} \end".format(*his) in prose(16)
    assert "her tag is {}{}{}".format(*hers) in prose(16)
    assert f"or {agreement.tag_length(1e-10)} bits, unequal strings" in prose(16)


def test_the_min_entropy_of_a_sample_and_of_the_block():
    cells = 2 ** (RATE / 2) / STEP  # Eve's standard deviation
    best = 2 * stats.norm.cdf(0.5 / cells) - 1
    assert round(cells) == 6 and f"about once in {1 / best:.0f} times" in prose(16)
    plain = agreement.min_entropy(20, 10, 128, smoothing=0)
    assert plain == pytest.approx(-256 * math.log2(best), abs=0.5)
    assert f"{plain:.0f} bits for the block" in prose(16)


def test_the_accounts_of_the_small_block():
    hidden = agreement.min_entropy(20, 10, 128, smoothing=1e-10 / 3)
    run = agreement.agree(20, 10, 128, seed=1)
    margin = hidden - run.disclosed - run.bob_key.size
    assert f"*margin*, of {margin:.0f} bits" in prose(16)
    assert hidden / 2304 == pytest.approx(1 / 2, abs=0.03)
    assert run.transcript.syndrome.size > 0.75 * hidden
    assert run.bob_key.size / (128 * RATE) == pytest.approx(1 / 3, abs=0.03)
    assert (run.bob_key.size - 128) / (128 * RATE) == pytest.approx(1 / 20, abs=0.005)


def test_the_five_losses_are_the_overhead():
    n = 16384
    rounding = math.log2(1 + STEP**2 / 12)
    perfect = math.log2(2 * math.pi * math.e / STEP**2) + rounding
    code = agreement.design_code(n).sum() / n - perfect
    tag, signatures = (agreement.tag_length(1e-10) + 1) / n, 128 / n
    finite = agreement.overhead(n) - rounding - code - tag - signatures
    for words in (
        f"Quantisation loses {rounding:.2f}.",
        f"Reconciliation loses {code:.2f}.",
        f"finite length loses {finite:.2f}.",
        f"Verification loses {tag:.3f}.",
        f"Authentication loses {signatures:.3f}.",
        f"With $c = {agreement.overhead(n):.2f}$",
    ):
        assert words in prose(16)


def test_the_accounts_of_a_hundred_slots():
    code = kb.Yield(overhead=agreement.overhead(16384), abort=0.01)
    systems = kb.System(), kb.System(key_yield=code)
    ideal, real = (65 * system.earnings.mean(10) for system in systems)
    assert f"earn {ideal:.0f} bits, and with the real code they earn {real:.0f}." in (
        prose(16)
    )
    assert f"from {ideal - 175:.0f} bits to {real - 175:.0f}." in prose(16)
