"""The numbers and explanations that chapter 1 states in plain text."""

import re

import numpy as np
import pytest
from claims import drift_and_variance, prose
from scipy import stats

import keybudget as kb
from keybudget.cli.chapters import find, read

CHANNEL = kb.Rayleigh(10, 0)


def test_bobs_fading_costs_key_and_eves_earns_it_only_at_high_power():
    gains = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)

    def loss_and_gain(power):
        steady = kb.key_rate(10, 1, power)
        loss = steady - kb.key_rate(10 * gains, 1, power).mean()
        return loss, kb.key_rate(10, gains, power).mean() - steady

    loss, gain = loss_and_gain(0.1)
    assert 0 < gain < loss / 10
    loss, gain = loss_and_gain(1000)
    assert 0 < loss < gain


def test_the_bits_of_the_illustrated_exchange_add_up():
    code = " ".join(cell["source"] for cell in read(find("1"))["cells"])
    drawn = re.search(r"total, overheard, checks = (\d+), (\d+), (\d+)", code)
    total, overheard, checks = map(int, drawn.groups())
    for words in (
        f"{total} random bits",
        f"worth {overheard} bits of information, which leaves {total - overheard}",
        f"{checks} checks suffice",
        f"only {total - overheard - checks} bits' worth is still secret",
        f"so she knew {total - checks} bits' worth",
    ):
        assert words in prose(1)


def test_the_key_rate_at_the_mean_gains_and_with_the_gains_swapped():
    rate, swapped = kb.key_rate(10, 1, 10), kb.key_rate(1, 10, 10)
    assert rf"\log_2(111/11) = {rate:.2f}$ bits" in prose(1)
    assert f"still {swapped:.2f} bits of key" in prose(1)
    assert f"makes {1000 * round(rate, 2):,.0f} bits of key" in prose(1)


def test_nine_slots_in_ten_yield_a_bit_and_eve_spoils_most_of_the_others():
    poor = CHANNEL.rate_cdf(1, 10)
    poor_without_eve = kb.Rayleigh(10, -100).rate_cdf(1, 10)
    assert round(poor, 2) == 0.1 and poor_without_eve < poor / 5
    numerator = 1 - poor_without_eve
    stated = f"is {numerator:.2f} and the denominator {numerator / (1 - poor):.1f},"
    assert stated in prose(1)


def test_the_mean_rate_from_the_two_ergodic_capacities():
    bob, eve = (
        stats.expon(scale=snr).expect(lambda x: np.log2(1 + x)) for snr in (100, 10)
    )
    assert f"is {bob:.3f} bits and Eve's is {eve:.3f}" in prose(1)
    assert (bob - eve) / 0.9 == pytest.approx(CHANNEL.mean_rate(10))
    assert f"by 0.9 gives the mean key rate of {(bob - eve) / 0.9:.2f}" in prose(1)


def test_the_table_of_diminishing_returns():
    for power in (0.1, 1, 10, 100):
        rate = kb.key_rate(10, 1, power)
        assert f"| {power} | {10 * power:,g} | {power} | {rate:.2f} |" in prose(1)


def test_the_fence_beats_the_amplifier_in_the_playground():
    def drift(eve_db, power_db):
        return drift_and_variance(kb.System(kb.Rayleigh(10, eve_db)), power_db)[0]

    assert "playground.md?power_db=20)" in prose(1)
    assert "playground.md?eve_db=-10)" in prose(1)
    assert round(drift(0, 20) / drift(0, 10), 1) == 1.5
    assert "climb about 1.5 times as fast" in prose(1)
    assert 3.7 < drift(-10, 10) / drift(0, 10) < 4
    assert "climb almost four times as fast" in prose(1)
