"""The numbers and explanations that chapter 1 states in plain text."""

import numpy as np
from scipy import stats

import keybudget as kb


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
