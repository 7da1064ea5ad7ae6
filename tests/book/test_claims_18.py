"""The numbers and explanations that chapter 18 states in plain text."""

import numpy as np
import pytest
from claims import prose, run_cells

import keybudget as kb
from keybudget import rl
from keybudget.display import plots
from keybudget.rl.cost import KeySlots

SENSOR = kb.System()
STUDY = kb.Learned.shipped_study("cost")


def run_until(name, **values):
    """Run the chapter until it has defined a name, and return all its names.

    Among them, ``written`` holds the words in each diagram, by its number.
    """
    names = {"written": {}}

    def show(fig, caption, alt, *, number=None, diagram=None):
        names["written"][diagram] = [text.get_text() for text in fig.axes[0].texts]
        plots.plt.close(fig)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plots, "show", show)
        return run_cells(18, name, names, values)


@pytest.fixture(scope="module")
def chapter():
    """The names of the chapter with its default values, just before it trains."""
    return run_until("optimal_db")


def ablated(case, name):
    return np.array([run[name] for run in STUDY["ablation"][case]])


@pytest.mark.slow
def test_the_papers_reward_hardly_notices_two_mistakes(chapter):
    earned = {db: returns.mean() for db, returns in chapter["earned"].items()}
    assert all(0 < 1 - earned[db] / earned[0] < 0.002 for db in (-3, 3))
    scores = chapter["scores"]
    assert scores[-3][0] / scores[0][0] == pytest.approx(1.25, abs=0.03)
    assert 0.8 < scores[3][1] - scores[0][1] < 1
    weak, strong = (rl.Reward().terms(SENSOR, 200, power, 0).sum() for power in (2, 4))
    assert f"costs only {weak - strong:.1f} points" in prose(18)
    assert f"a key slot that pays {weak:.0f}" in prose(18)


@pytest.mark.slow
def test_the_text_walks_the_trees_that_are_drawn(chapter):
    plain, shaped = (" | ".join(chapter["written"][n]) for n in ("18.1", "18.2"))
    assert "on average: −1,100" in plain and "on average: −900" in plain
    assert "the risk costs $0.011 \\times 100{,}000 = 1100$" in prose(18)
    assert "they cost 30 and 900" in prose(18)
    assert "reward −110" in shaped and "which makes $-110$" in prose(18)
    assert "reward +70" in shaped and "its reward is $+70$" in prose(18)
    assert "Safe\n+900" in shaped and "$70 + 900 = 970$" in prose(18)
    assert shaped.count("on average: 0") == 2


@pytest.mark.slow
def test_the_plain_reward_needs_many_episodes(chapter):
    loss, risks, reached = (chapter[name] for name in ("loss", "risks", "reached"))
    low, high = (power + loss * risks[budget] for power, budget in reached.items())
    assert f"better by {low - high:.0f}" in prose(18)
    variances = [loss**2 * risks[b] * (1 - risks[b]) for b in reached.values()]
    assert np.sqrt(variances) == pytest.approx(10_000, rel=0.06)
    assert 20_000 < sum(variances) / ((low - high) / 2) ** 2 < 30_000


@pytest.mark.slow
def test_the_potential_follows_the_cost_to_come_only_near_ruin(chapter):
    budgets = np.array([10, 20, 30, 100])
    value = np.interp(budgets, chapter["process"].budgets, chapter["best"].value)
    *near, far = -chapter["lundberg"](budgets) / value
    assert min(near) > 0.6 and far < 0.1
    assert chapter["ruin_cost"] > 300_000
    assert kb.analyze(SENSOR, kb.Constant(30), 2000).ruin[-1] == pytest.approx(
        0.01, abs=0.001
    )


@pytest.mark.slow
def test_only_the_shaped_reward_peaks_near_the_optimal_power(chapter):
    powers_db, gain = chapter["powers_db"], chapter["median_gain"]
    plain, shaped = (
        [chapter["mean_reward"](70, gain, P, potential) for P in kb.from_db(powers_db)]
        for potential in (np.zeros_like, chapter["lundberg"])
    )
    assert np.all(np.diff(plain) < 0)
    assert abs(powers_db[np.argmax(shaped)] - chapter["optimal_db"]) < 1.5


@pytest.mark.slow
def test_the_chapters_reward_is_the_trainers_on_another_link():
    link = {"bob_db": 15, "eve_db": 3, "message_length": 8, "initial_budget": 70}
    names = run_until("mean_reward", **link, message_probability=0.25, runs=2)
    steps = KeySlots(names["system"], names["cost"], 20_000)
    assert steps.system.message_length == 8
    steps.start(np.random.default_rng(0))
    steps.bob[:] = 20
    steps.ruin_cost = names["ruin_cost"]  # the chapter leaves the small J out
    played = steps.unit * steps.play(np.full(20_000, 10.0))
    computed = names["mean_reward"](70, 20, 10, names["lundberg"])
    assert abs(played.mean() - computed) < 4 * played.std() / np.sqrt(played.size)


def test_a_trial_of_more_power_earns_a_fraction_of_a_bit():
    powers_db = np.arange(0, 21, 5)
    for power_db in powers_db:
        usual, more = (SENSOR.channel.mean_rate(power_db + db) for db in (0, 3))
        assert 0 < more - usual < 1


def test_the_noise_adds_about_a_decibel():
    noisy = kb.from_db(np.random.default_rng(0).normal(0, 3, 100_000))
    assert kb.to_db(noisy.mean()) == pytest.approx(1, abs=0.1)


def test_shaping_helps_in_both_comparisons():
    full = ablated("none", "outage")
    assert full.size == 3 and np.all(ablated("shaping", "outage") > 1.5 * full)
    assert ablated("bands", "gap_db").max() < 0.5
    unshaped = ablated("shaping and bands", "gap_db")
    assert unshaped.min() > 1 and unshaped.max() < 3
    assert np.mean(ablated("averaging", "outage") / full) == pytest.approx(2, abs=0.2)


def test_learning_beats_the_wrong_model_but_not_the_ramp():
    for run in STUDY["correlated"]["seeds"]:
        assert -1 < run["above_memoryless_db"] < 0
        assert 0.2 < run["above_ramp_db"] < 0.5
