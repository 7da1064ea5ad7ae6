"""The numbers and explanations that chapter 11 states in plain text."""

from dataclasses import replace

import numpy as np
import pytest
from claims import prose

import keybudget as kb

SENSOR = kb.System()
TEN = kb.Constant(10)
CYCLE = kb.Cycle(0.002, 10, kb.Constant(20), restored_budget=100, capacity=250)
LENGTH, LOAD = SENSOR.message_length, SENSOR.message_probability
LOSS = SENSOR.alert_duration.mean() * LENGTH + CYCLE.degraded_slots * LOAD * LENGTH


def drift(power_db):
    return (1 - LOAD) * SENSOR.channel.mean_rate(power_db) - LOAD * LENGTH


def test_the_accounts_of_a_typical_emergency():
    assert f"the sensor has lost {LOSS:g} bits" in prose(11)
    assert f"only the drift of {drift(10):.1f} bits a slot" in prose(11)
    assert 100 < LOSS / drift(10) < 110
    critical = kb.critical_alert_probability(SENSOR, 10, CYCLE.degraded_slots)
    assert 1 / critical == pytest.approx(10 + LOSS / drift(10), rel=0.02)


def test_the_guess_at_the_recovery_time():
    left = SENSOR.initial_budget - LOSS
    assert f"down to {left:g}, so restoration has to climb {100 - left:g}" in prose(11)
    assert f"takes about {(100 - left) / drift(20):.0f} slots" in prose(11)
    poor = replace(SENSOR, initial_budget=left)
    assert 0.1 < kb.analyze(poor, kb.Constant(20), 300).ruin[-1] < 0.2


@pytest.mark.slow
def test_a_shorter_degraded_phase_helps_more_than_a_tenfold_power():
    plain, louder, sturdier = (
        kb.recovery_time(SENSOR, replace(CYCLE, **change), 100)[100]
        for change in ({}, {"restoration": kb.Constant(30)}, {"degraded_slots": 5})
    )
    assert sturdier - plain > 4 * (louder - plain) > 0
    assert f"from {drift(20):.2f} to {drift(30):.2f} bits a slot" in prose(11)


def test_the_two_kinds_of_round():
    calm = np.array([200, 60])
    gains = (calm - CYCLE.degraded_slots) * round(drift(10), 1) - LOSS
    lengths = calm + 5
    assert f"ends {gains[0]:g} bits ahead" in prose(11)
    assert f"ends {-gains[1]:g} bits behind" in prose(11)
    assert f"= {50 * gains.sum():.0f}$ bits" in prose(11)
    assert f"gains {gains.mean() / lengths.mean():.2f} bits a slot" in prose(11)


def test_the_bound_on_the_lifetime():
    k = CYCLE.capacity / LENGTH
    assert f"so {k:g} messages in a row" in prose(11)
    assert rf"about ${k / LOAD**k / 1e24:.0f} \times 10^{{24}}$ slots" in prose(11)


@pytest.mark.slow
def test_the_ruin_of_a_mission_comes_early_whatever_the_store():
    ruin = kb.analyze(SENSOR, TEN, 1000, cycle=CYCLE).ruin
    assert 2.7 < ruin[-1] / kb.analyze(SENSOR, TEN, 1000).ruin[-1] < 3
    assert ruin[300] / ruin[-1] == pytest.approx(4 / 5, abs=0.04)
    roomy = kb.analyze(SENSOR, TEN, 1000, cycle=replace(CYCLE, capacity=520)).ruin
    assert round(1 / roomy[-1]) == round(1 / ruin[-1]) == 9


@pytest.mark.slow
def test_alerts_flatten_the_growth_of_the_lifetime():
    def slope(q):
        small, large = (
            kb.mean_time_to_ruin(
                SENSOR, TEN, replace(CYCLE, alert_probability=q, capacity=bits)
            )
            for bits in (400, 550)
        )
        return np.log(large / small)

    calm = slope(0)
    assert 0.5 < slope(0.002) / calm < 0.6
    assert slope(0.01) / calm < 0.05


@pytest.mark.slow
def test_gentle_restoration_buys_life_and_constant_power_buys_the_mission():
    def judge(normal_db, restoring_db):
        normal = kb.Constant(normal_db)
        cycle = kb.Cycle(0.002, 10, kb.Constant(restoring_db), 250, 250)
        result = kb.analyze(SENSOR, normal, 1000, cycle=cycle)
        life = kb.mean_time_to_ruin(SENSOR, normal, cycle)
        return result.mean_power_db, result.ruin[-1], life

    designs = (10, 10), (10, 15), (11.9, 11.9), (10, 30)
    cost, ruin, life = zip(*(judge(*design) for design in designs), strict=True)
    assert (round(life[1] / life[0]), round(cost[1] - cost[0])) == (3, 2)
    assert cost[2] == pytest.approx(cost[1], abs=0.05)
    assert life[2] < life[1] < life[3] < 2 * life[1]
    assert ruin[2] < ruin[1]
    assert round(kb.from_db(cost[3] - cost[1])) == 15
