"""The numbers and explanations that chapter 10 states in plain text."""

import numpy as np
import pytest
from claims import prose, run_cells

import keybudget as kb
from keybudget.control.bellman import DecisionProcess
from keybudget.display import explore, plots

SENSOR = kb.System()
PRICE = 161  # the one that the chapter finds for its target


def run_until(name, **values):
    """Run the chapter until it has defined a name, and return all its names."""
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plots, "show", lambda fig, *_, **__: plots.plt.close(fig))
        patch.setattr(explore, "explore", lambda *_, **__: None)
        return run_cells(10, name, names, values)


@pytest.fixture(scope="module")
def another_link():
    link = {"bob_db": 15, "eve_db": 3, "message_length": 8, "initial_budget": 120}
    return run_until("policy_view", **link, message_probability=0.25, horizon=40)


@pytest.fixture(scope="module")
def optimum():
    """The budgets, the marginal value of key at each, and the optimal policy."""
    process = DecisionProcess(SENSOR, 2000)
    best = process.solve(PRICE)
    assert best.outage == pytest.approx(0.0173, abs=1e-4)
    slope = np.gradient(best.value, process.budgets)
    marginal = -process.discount * (1 - SENSOR.message_probability) * slope
    return process.budgets, marginal, best.policy


def test_the_weights_of_the_discount():
    beta = 2000 / 2001
    stated = f"weight {beta**100:.2f}, and one in slot 2000 has {beta**2000:.2f}"
    assert stated in prose(10)


@pytest.mark.slow
def test_the_text_climbs_the_tree_that_is_drawn(another_link):
    low, high = another_link["costs"].values()
    value, weak = another_link["made_up_value"], another_link["if_weak"]
    leaves = rf"0.2 \times {value(65)} + 0.4 \times ({value(71)} + {value(73)})"
    assert f"{leaves} = {low - 1:.0f}" in prose(10)
    assert f"the power gives a cost of {low:.0f}" in prose(10)
    assert f"a strong gain costs {high:.0f}" in prose(10)
    assert f"gives {weak} for a weak gain" in prose(10)
    assert (high + weak) / 2 == pytest.approx(value(70))
    assert rf"0.8 \times 20 = {low - high + 9:.0f}" in prose(10)


@pytest.mark.slow
def test_the_chapters_own_step_agrees_with_the_library_on_another_link(another_link):
    process, trial = another_link["process"], another_link["trial"]
    assert process.system.channel == kb.Rayleigh(15, 3)
    for cell in np.searchsorted(process.budgets, [30, 70, 120]):
        stepped = another_link["step"](process.budgets[cell])
        assert stepped == pytest.approx(trial.value[cell], rel=1e-3)


@pytest.mark.slow
def test_the_explorer_tells_silence_from_a_power_below_its_axis(another_link):
    grid, price, seen = another_link["grid"], another_link["price"], set()
    for gain_db in another_link["stops_db"]:
        marks, sentence = another_link["policy_view"](price, gain_db)
        power = another_link["solve"](price).policy(grid, kb.from_db(gain_db))
        faint = any((power > 0) & (power < kb.from_db(another_link["axis_db"])))
        lines = [mark.x for mark in marks if mark.label == "Optimal falls silent"]
        assert lines == list(grid[power == 0][:1])
        assert ("below the axis, but still sending" in sentence) == faint
        seen |= {"faint"} if faint else set()
        seen |= {"silent"} if lines else set()
    assert seen == {"faint", "silent"}


@pytest.mark.slow
def test_the_marginal_value_spans_three_orders_and_spikes_at_whole_messages(optimum):
    budgets, marginal, _ = optimum
    shown = marginal[budgets < 350]
    assert shown.max() > 1000 * shown.min() > 0
    for edge in (5, 10, 15):
        near = abs(budgets - edge) < 2.5
        assert abs(budgets[near][marginal[near].argmax()] - edge) < 0.5


@pytest.mark.slow
def test_a_fade_lowers_the_optimal_power_and_raises_the_adaptive_one(optimum):
    budgets, adaptive = np.array([70, 150]), kb.Adaptive(SENSOR)
    assert np.all(optimum[2](budgets, 0.3) < optimum[2](budgets, 10))
    assert np.all(adaptive(budgets, 0.3) > adaptive(budgets, 10))


@pytest.mark.slow
def test_why_a_straight_line_fits(optimum):
    budgets, marginal, policy = optimum
    at = np.arange(12.5, 110, 10)  # between the spikes, while ruin is a real risk
    marginal_db = kb.to_db(np.interp(at, budgets, marginal))
    assert np.corrcoef(at, marginal_db)[0, 1] < -0.99
    exponent = np.polyfit(marginal_db, kb.to_db(policy(at, 7)), 1)[0]
    assert exponent == pytest.approx(0.5, abs=0.1)


@pytest.mark.slow
def test_the_example_of_a_ramp_and_its_setting_in_the_playground():
    ramp = kb.Ramp(SENSOR.min_budget, top_db=17, slope=1 / 12, floor_db=2)
    assert f"surplus of 60, and so uses {ramp.power_db(100):g} dB" in prose(10)
    assert f"From {ramp.floor_budget:g} bits on, it stays at 2 dB" in prose(10)
    assert f"policy=40:17,{ramp.floor_budget:g}:2&horizon=2000" in prose(10)
    result = kb.analyze(SENSOR, ramp, 2000)
    early, late = np.diff(result.mean_budget[[0, 500, 1500, 2000]])[[0, 2]]
    assert early > 100 and abs(late) < 10
    assert np.mean(result.outage - result.ruin) < 0.01  # "very few of its slots"


def test_the_challenge_comes_before_the_ramp_is_named():
    text = prose(10)
    assert text.rindex("playground.md#the-challenge") < text.lower().index("ramp")
