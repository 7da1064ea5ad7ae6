"""The numbers and explanations that chapter 9 states in plain text."""

import itertools

import numpy as np
from claims import prose

import keybudget as kb

SENSOR = kb.System()


def test_the_reading_of_power_against_budget():
    budgets = np.arange(1, 301)
    adaptive, learned = (
        dict(zip(budgets, kb.to_db(policy(budgets, 10)), strict=True))
        for policy in (kb.Adaptive(SENSOR), kb.Learned.shipped())
    )
    assert learned[70] > 13 and abs(adaptive[70] - 10) < 1.5
    assert max(learned[200], adaptive[200]) < 10
    assert adaptive[40] == SENSOR.max_power_db > max(learned.values()) + 10
    assert adaptive[300] < kb.balance_power_db(SENSOR) < min(learned.values())


def test_the_eight_sensors_of_the_toy_example():
    paths = 1 + np.cumsum(list(itertools.product([-1, 1], repeat=3)), axis=1)
    alive = np.minimum.accumulate(paths, axis=1) > 0
    for slot in (1, 2, 3):
        living = sorted(paths[alive[:, slot - 1], slot - 1])
        budgets, mean = ", ".join(map(str, living)), sum(living) / 8
        assert f"| {slot} | {8 - len(living)} | {budgets} | {mean:g} |" in prose(9)


def test_the_shipped_agent_is_the_thriftiest_of_five_that_differ_widely():
    study = kb.Learned.shipped_study()
    late = {run["seed"]: run["late_power_db"] for run in study["seeds"]}
    assert len(late) == 5 and min(late, key=late.get) == study["shipped"]
    assert 9 < np.ptp(list(late.values())) < 10 and "almost 10 dB" in prose(9)


def test_the_playgrounds_setting_is_the_balance_power():
    assert f"playground.md?power_db={kb.balance_power_db(SENSOR):.2f}&" in prose(9)
