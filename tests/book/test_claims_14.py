"""The numbers and explanations that chapter 14 states in plain text.

The checklist and the causes A to C are tested in `tests/studies/test_paper.py`.
"""

import numpy as np
import pytest
from claims import prose
from scipy import integrate

import keybudget as kb

SENSOR = kb.System()


def test_the_toy_density():
    heights = 0.5 * (1 - np.arange(5) / 4)
    assert "heights are {:g}, {:g}, {:g} and {:g}".format(*heights) in prose(14)
    assert f"add up to {heights.sum():g}," in prose(14)
    assert integrate.trapezoid(heights) == 1


def test_the_factory_has_two_risks():
    epsilon = SENSOR.alert_outage(np.repeat([0, 30, 70], [1, 4, 95]))
    outage = np.mean(epsilon > SENSOR.alert_target)
    assert f"a risk of {outage:.0%} or of {epsilon.mean():.0%}" in prose(14)
    assert f"in only {epsilon[1]:.0%} of the alerts" in prose(14)
    assert rf"$\varepsilon = {SENSOR.alert_outage(6 * 5):.2f}$" in prose(14)


def test_our_values_at_constant_power():
    outage = kb.analyze(SENSOR, kb.Constant(10), 200).outage[-1]
    assert f"We find {outage:.4f}." in prose(14)
    assert f"we find {kb.ultimate_ruin(SENSOR, 10):.4f}." in prose(14)
    assert f"we find {kb.critical_probability(SENSOR, 10):.4f}." in prose(14)


@pytest.mark.slow
def test_adaptive_loses_a_steady_share_that_2000_runs_cannot_see():
    result = kb.analyze(SENSOR, kb.Adaptive(SENSOR), 3000)
    assert f"ours at {result.mean_budget[2000]:.0f} bits" in prose(14)
    early, late = result.outage[[1000, 2000]]
    assert f"the same {late:.3f} in slot 2000" in prose(14)
    assert f"the outage was only {early:.3f}" in prose(14)

    alive = 1 - result.ruin[[1000, 2000, 3000]]
    assert f"takes about {1000 * (alive[0] - alive[1]):.0f} during" in prose(14)
    first, second = 1 - alive[1:] / alive[:-1]
    assert 0.008 < first < 0.01 and second == pytest.approx(first, rel=0.01)
    two_errors = 2 * np.sqrt(late * (1 - late) / 2000)
    assert 0.9 < two_errors / (late - early) < 1 and "nearly as large" in prose(14)
