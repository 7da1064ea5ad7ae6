"""The numbers and explanations that chapter 7 states in plain text."""

import itertools

import numpy as np
import pytest
from claims import prose
from scipy import integrate

import keybudget as kb

SENSOR = kb.System()


def promised(power):
    """The expected key at Bob's gain of 10, by quadrature over Eve's gain."""
    return integrate.quad(lambda y: kb.key_rate(10, y, power) * np.exp(-y), 0, 50)[0]


def test_the_key_that_one_slot_promises():
    faded, lucky = kb.key_rate(10, np.array([0.1, 3]), 10)
    assert f"will yield {faded:.1f} bits" in prose(7)
    assert f"will yield only {lucky:.1f} bits" in prose(7)
    assert f"can expect {promised(10):.1f} bits" in prose(7)


def test_the_radio_with_four_settings():
    keys = {power_db: promised(kb.from_db(power_db)) for power_db in (0, 10, 20, 30)}
    assert f"| 0 dB | {keys[0]:.2f} |" in prose(7)
    for before, after in itertools.pairwise(keys):
        extra = 100 * (keys[after] / keys[before] - 1)
        assert f"| {after} dB | {keys[after]:.2f} | {extra:.2g}% |" in prose(7)
    for surplus, stop_db in [(10, 20), (40, 10), (100, 0)]:
        exponent = 0.002 * surplus
        assert f"{surplus} bits demands {100 * (10**exponent - 1):.2g}%" in prose(7)
        objective = {x: key / kb.from_db(x) ** exponent for x, key in keys.items()}
        assert max(objective, key=objective.get) == stop_db


def test_one_per_cent_more_power():
    extra = 100 * (promised(10.1) / promised(10) - 1)
    assert f"1% more power brings {extra:.2f}% more key" in prose(7)


def test_the_pull_is_gentle_and_half_the_weight_doubles_the_surplus():
    gains = -10 * np.log((np.arange(200) + 0.5) / 200)

    def drift(weight, surplus):
        power = kb.Adaptive(SENSOR, weight)(SENSOR.min_budget + surplus, gains)
        earned = SENSOR.channel.conditional_mean_rate(gains, kb.to_db(power)).mean()
        return 0.65 * earned - 0.35 * 5

    assert drift(0.002, 0) < 1 and drift(0.002, 500) > -1
    assert drift(0.002, 95) > 0 > drift(0.002, 105)
    assert drift(0.001, 190) > 0 > drift(0.001, 210)


@pytest.mark.slow
def test_the_survivors_face_the_same_risk_again():
    alive = 1 - kb.analyze(SENSOR, kb.Adaptive(SENSOR), 3000).ruin[1000::1000]
    second, third = 1 - alive[1:] / alive[:-1]
    assert 0.008 < second < 0.01 and "a little under 1% of them" in prose(7)
    assert third == pytest.approx(second, rel=0.02)
