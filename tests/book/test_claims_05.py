"""The numbers and explanations that chapter 5 states in plain text."""

import math

import numpy as np
import pytest
from claims import drift_and_variance, prose

import keybudget as kb

SENSOR = kb.System()


def test_the_race_between_drift_and_spread():
    drift, variance = drift_and_variance(SENSOR, 10)
    assert f"gains {drift:.1f} bits a slot" in prose(5)
    assert rf"${math.sqrt(variance):.1f}\sqrt{{t}}$ bits" in prose(5)
    for slot in (100, 400, 1600):
        mean, spread = SENSOR.initial_budget + drift * slot, math.sqrt(variance * slot)
        distance = (mean - SENSOR.min_budget) / spread
        assert f"| {slot} | {mean:.0f} | {spread:.0f} | {distance:.1f} |" in prose(5)


def test_the_bounds_are_equal_until_ruin_is_possible():
    lower, upper = kb.outage_bounds(SENSOR, 10, 20)
    first = np.argmax(upper - lower > 1e-9)
    assert f"at least {first} messages, so up to slot {first - 1}" in prose(5)


@pytest.mark.slow
def test_the_short_part_fills_and_empties_while_the_outage_overshoots():
    result = kb.analyze(SENSOR, kb.Constant(10), 600)
    short = kb.outage_bounds(SENSOR, 10, 600)[1] - result.ruin
    assert short[38] < short.max() and short[600] < short.max() / 10
    assert result.outage.max() > kb.ultimate_ruin(SENSOR, 10)
