"""The numbers and explanations that chapter 4 states in plain text."""

import numpy as np
from claims import prose
from scipy import signal, stats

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
    assert f"falls from {both:g} to {single:g} bits" in prose(4)
    assert f"would need {whole:g} bits" in prose(4)
    assert 3 * (both - whole) == both - single


def test_the_two_readings_of_the_alert_outage():
    result = kb.analyze(SENSOR, kb.Constant(10), 200)
    mean, outage = result.mean_alert_outage[200], result.outage[200]
    stated = rf"{mean:.3f} in slot 200 at 10 dB, where $\alpha$ is {outage:.3f}"
    assert stated in prose(4)


def test_the_worked_example_of_the_minimum_budget():
    tail = stats.poisson(5).sf
    assert f"{tail(5):.0%} of the alerts are longer than average" in prose(4)
    assert f"longer than 7 slots with probability {tail(7):.2f}" in prose(4)
    assert f"longer than 8 slots with probability {tail(8):.2f}" in prose(4)
    assert rf"8 \times 5 = {SENSOR.min_budget:g}$ bits" in prose(4)


def test_the_factory_of_a_hundred_sensors():
    ready, short = SENSOR.alert_outage([70, 30])
    assert f"| 95 | 70 bits | {ready:.4f} |" in prose(4)
    assert f"| 4 | 30 bits | {short:.2f} |" in prose(4)
    assert round(95 * ready + 4 * short + 1) == 2 and "expect two failures" in prose(4)


def test_the_film_shows_the_short_thinning_out_while_the_ruined_grow():
    result = kb.analyze(SENSOR, kb.Constant(10), 250)
    short = result.outage - result.ruin
    assert short[250] < short.max() / 3 and np.all(np.diff(result.ruin) >= 0)


def test_the_playgrounds_setting_shows_both_recovery_and_ruin():
    result = kb.analyze(kb.System(initial_budget=50), kb.Constant(10), 250)
    assert result.outage[250] < 0.6 * result.outage.max() and result.ruin[250] > 0.05
    assert "playground.md?initial_budget=50&horizon=250" in prose(4)
