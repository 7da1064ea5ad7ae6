"""The numbers and explanations that chapter 6 states in plain text."""

import math
from dataclasses import replace

import numpy as np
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
    assert f"outage to 0.05 for 250 slots at {power_db:.2f} dB" in prose(6)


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


def test_the_thousand_sensors_at_the_hump():
    result = kb.analyze(SENSOR, kb.Constant(10), 250)
    outage, ruin = 1000 * result.outage[80], 1000 * result.ruin[80]
    limit = 1000 * kb.ultimate_ruin(SENSOR, 10)
    assert abs(result.outage.argmax() - 80) <= 2
    for words in (
        f"about {outage / 10:.0f}% near slot 80",
        f"settles at {limit / 10:.0f}%",
        f"{ruin:.0f} to be ruined, and another {outage - ruin:.0f} to be alive",
        f"so {outage:.0f} are in outage",
        f"only {limit - ruin:.0f} more will be ruined",
        f"brings the total to {limit:.0f}",
    ):
        assert words in prose(6)


def test_the_balance_power_and_the_load_below_it():
    assert f"it is {kb.balance_power_db(SENSOR):.2f} dB" in prose(6)
    assert f"load is only {kb.critical_probability(SENSOR, 2):.3f}" in prose(6)


def test_one_slot_saturates():
    ten, twenty, endless = kb.key_rate(7, 1, kb.from_db([10, 20, 100]))
    assert f"{ten:.2f} bits at 10 dB and {twenty:.2f} bits at 20 dB" in prose(6)
    assert f"past {endless:.3g} bits" in prose(6)


def test_key_meets_a_target_that_no_power_meets():
    gamma = kb.ruin.lundberg_exponent(kb.usage_walk(SENSOR, 10))
    assert f"is {gamma:.4f} per bit" in prose(6)
    assert f"at most {math.ceil(math.log(1 / 0.005) / gamma)} bits" in prose(6)
    assert kb.ultimate_ruin(replace(SENSOR, max_power_db=100), 100) > 0.005


@pytest.mark.slow
def test_the_playgrounds_setting_looks_far_better_in_a_short_test():
    ruin = kb.analyze(SENSOR, kb.Constant(3), 2000).ruin
    assert ruin[2000] > 3 * ruin[200]
    assert "playground.md?power_db=3&horizon=2000" in prose(6)


def test_most_of_those_that_are_short_at_the_hump_recover():
    result = kb.analyze(SENSOR, kb.Constant(10), 80)
    shares = np.linspace(result.ruin[80], result.outage[80], 50)
    budgets = result.budget_quantile(shares)[:, 80]
    gamma = kb.ruin.lundberg_exponent(kb.usage_walk(SENSOR, 10))
    assert np.exp(-gamma * budgets).mean() < 0.5  # Lundberg's bound on their ruin
