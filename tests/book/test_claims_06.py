"""The numbers and explanations that chapter 6 states in plain text."""

import math
from dataclasses import replace

import pytest
from claims import drift_and_variance, prose

import keybudget as kb

SENSOR = kb.System()


def test_near_the_balance_power_the_spread_hides_the_drift():
    for offset_db in (-1, 1):
        power_db = kb.balance_power_db(SENSOR) + offset_db
        drift, variance = drift_and_variance(SENSOR, power_db)
        assert variance / drift**2 > 2000


@pytest.mark.slow
@pytest.mark.parametrize(("power_db", "overshoots"), [(10, True), (7, False)])
def test_the_outage_overshoots_only_under_a_strong_drift(power_db, overshoots):
    peak = kb.analyze(SENSOR, kb.Constant(power_db), 1500).outage.max()
    assert (peak > kb.ultimate_ruin(SENSOR, power_db)) == overshoots


@pytest.mark.slow
def test_a_mission_can_do_with_less_than_the_balance_power():
    power_db = kb.min_power_db(kb.System(initial_budget=200), 0.05, horizon=250)
    assert power_db < kb.balance_power_db(SENSOR)
    assert f"holds 0.05 for 250 slots at {power_db:.2f} dB" in prose(6)


@pytest.mark.slow
def test_initial_key_soon_repays_its_energy():
    before_db, after_db = (
        max(kb.min_power_db(system, 0.05, horizon) for horizon in (None, 250))
        for system in (SENSOR, replace(SENSOR, initial_budget=100))
    )
    assert f"needs {before_db:.1f} dB, but only {after_db:.1f} dB" in prose(6)
    before, after = kb.from_db([before_db, after_db])
    slots = 30 / SENSOR.channel.mean_rate(after_db)
    saving = (1 - SENSOR.message_probability) * (before - after)  # in a slot
    assert (round(slots), round(slots * after / saving)) == (10, 12)


def test_an_eighth_fewer_messages_nearly_double_the_drift():
    lighter, _ = drift_and_variance(kb.System(message_probability=0.304), 10)
    assert math.isclose(lighter / drift_and_variance(SENSOR, 10)[0], 1.95, abs_tol=0.04)
