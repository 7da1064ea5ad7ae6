"""The numbers and explanations that chapter 4 states in plain text."""

import numpy as np
from claims import prose
from scipy import signal

import keybudget as kb

SENSOR = kb.System()


def test_a_third_of_the_saving_without_hysteresis_is_real():
    rng = np.random.default_rng(1)
    wander = signal.lfilter([1], [1, -0.9], rng.normal(0, 2, 100_000))
    temperature = 60 + wander + rng.normal(0, 1, wander.size)
    # A hot spell runs from the first to the last hot reading between two cool ones.
    hot = np.flatnonzero(temperature > 69)
    cool_before = np.cumsum(temperature < 65)[hot]
    spells = np.split(hot, np.flatnonzero(np.diff(cool_before)) + 1)
    both, whole, single = (
        kb.System(alert_duration=kb.empirical_law(durations)).min_budget
        for durations in (
            kb.alert_durations(temperature, on=69, off=65),
            [spell[-1] - spell[0] + 1 for spell in spells],
            kb.alert_durations(temperature, on=69, off=69),
        )
    )
    assert f"falls from {both:g} to {single:g} bit" in prose(4)
    assert f"would need {whole:g} bit" in prose(4)
    assert 3 * (both - whole) == both - single


def test_the_two_readings_of_the_alert_outage():
    result = kb.analyze(SENSOR, kb.Constant(10), 200)
    mean, outage = result.mean_alert_outage[200], result.outage[200]
    stated = rf"{mean:.3f} in slot 200 at 10 dB, where $\alpha$ is {outage:.3f}"
    assert stated in prose(4)
