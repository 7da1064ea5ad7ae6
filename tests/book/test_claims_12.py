"""The numbers and explanations that chapter 12 states in plain text."""

import numpy as np
import pytest
from claims import drift_and_variance, prose
from scipy import stats

import keybudget as kb
from keybudget.logs import traces

SENSOR = kb.System()
MEAN_RATE = SENSOR.channel.mean_rate(10)


def rate(bob, eve):
    return kb.key_rate(np.array(bob), np.array(eve), 10)


def test_how_often_a_fade_is_deep():
    rayleigh, rician = (kb.rician(0, k).cdf(0.1) for k in (0, 4))
    assert 1 / rayleigh == pytest.approx(10, rel=0.06)
    assert 1 / rician == pytest.approx(60, rel=0.03)


def test_the_channel_with_two_values():
    assert f"a slot yields {rate(10, 1):.2f} bits" in prose(12)
    bob, eve = rate([1, 19], 1), rate(10, [0.1, 1.9])
    assert f"{bob[0]:.2f} or {bob[1]:.2f} bits, and only {bob.mean():.2f}" in prose(12)
    assert f"{eve[0]:.2f} or {eve[1]:.2f} bits, and {eve.mean():.2f}" in prose(12)
    opposed, together = rate([19, 1], [0.1, 1.9]), rate([19, 1], [1.9, 0.1])
    assert f"the mean rate is {opposed.mean():.2f} bits" in prose(12)
    assert f"the weak ones too, it is {together.mean():.2f} bits" in prose(12)


def test_one_slot_of_the_copula():
    ranks = stats.norm.cdf([1.0, 0.5])
    gains = stats.expon(scale=[10, 1]).ppf(ranks)
    assert f"| {ranks[0]:.2f} | {ranks[1]:.2f} |" in prose(12)
    assert f"| {gains[0]:.1f} | {gains[1]:.2f} |" in prose(12)


def test_one_decibel_for_eve_takes_a_third_of_the_drift():
    stronger = kb.System(kb.Rayleigh(10, 1))
    secret = stronger.channel.mean_rate(10)
    assert f"{MEAN_RATE:.2f} bits of key a slot, but only {secret:.2f}" in prose(12)
    before, after = (drift_and_variance(s, 10)[0] for s in (SENSOR, stronger))
    assert 1 - after / before == pytest.approx(1 / 3, abs=0.02)


def test_a_short_log_misjudges_the_drift():
    rates = rate(*SENSOR.channel.sample(np.random.default_rng(1), 100_000))
    error = rates.std() / np.sqrt(100) / MEAN_RATE
    income, (drift, _) = 0.65 * MEAN_RATE, drift_and_variance(SENSOR, 10)
    assert f"a standard error of about {error:.0%}" in prose(12)
    assert f"earns {income:.2f} bits a slot" in prose(12)
    assert f"5% of the income is {0.05 * income:.2f} bits" in prose(12)
    assert 1 / 4 < 0.05 * income / drift < 1 / 3


@pytest.mark.slow
def test_a_log_that_repeats_each_row_five_times():
    log = np.repeat(np.random.default_rng(1).random(400_000), 5)
    expected = [1, 0.8, 0.6, 0.4, 0.2, 0]
    assert traces.autocorrelation(log)[:6] == pytest.approx(expected, abs=0.02)
    assert log.size / traces.effective_size(log) == pytest.approx(5, rel=0.05)


def test_a_poisson_fit_to_five_alerts():
    fit = stats.poisson(np.mean([2, 3, 3, 4, 48]))
    assert f"{fit.cdf(20):.0%} of the alerts end within 20 slots" in prose(12)
    assert fit.sf(47) < 1e-14


def test_one_long_alert_in_four_lasts_twice_as_long():
    tail = stats.betanbinom(1, 2, 12).sf
    assert tail(2000) / tail(1000) == pytest.approx(1 / 4, abs=0.005)
