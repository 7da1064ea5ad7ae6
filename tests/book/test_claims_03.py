"""The numbers and explanations that chapter 3 states in plain text."""

import pytest
from claims import drift_and_variance

import keybudget as kb

SENSOR = kb.System()


@pytest.mark.parametrize(("p", "low", "high"), [(0.35, 1, 1.02), (0.1, 1.3, 1.5)])
def test_the_diffusion_approximation_is_good_only_near_the_critical_load(p, low, high):
    system = kb.System(message_probability=p)
    drift, variance = drift_and_variance(system, 10)
    gamma = kb.ruin.lundberg_exponent(kb.usage_walk(system, 10))
    assert low < 2 * drift / variance / gamma < high


def test_ruin_settles_at_a_constant_share_of_lundbergs_bound():
    walk = kb.usage_walk(SENSOR, 10)
    shares = [
        kb.ruin.ultimate(walk, b) / kb.ruin.lundberg_bound(walk, b)
        for b in (59.75, 72.5, 300)
    ]
    assert shares == pytest.approx([0.910] * 3, abs=1e-3)
