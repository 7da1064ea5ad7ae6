"""The numbers and explanations that chapter 8 states in plain text."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from claims import prose

import keybudget as kb
from keybudget import rl
from keybudget.cli.chapters import find, read, with_parameters
from keybudget.display import explore, plots
from publishing.execute import code_cells

SENSOR = kb.System()
SHIPPED = kb.Learned.shipped()
STUDY = kb.Learned.shipped_study()
SETTINGS = SHIPPED.about["settings"]


def signed(value, form=".1f"):
    return format(value, form).replace("-", "−")


@cache
def mean_terms(power_db):
    """The mean return of a slot, by term, in the chapter's episodes."""
    return rl.returns(SENSOR, kb.Constant(power_db), 300, 1000, 5).mean(axis=0) / 300


def test_the_rewards_of_the_two_sensors():
    terms = rl.Reward().terms(SENSOR, [70, 30], mean_power=10, outage=0)
    names = ["Power", "Outage share", "Alert outage", "Shortfall"]
    for name, (rich, poor) in zip(names, terms, strict=True):
        assert f"| {name} | {signed(rich)} | {signed(poor)} |" in prose(8)
    assert "| **{:.1f}** | **{:.1f}** |".format(*terms.sum(axis=0)) in prose(8)
    rich, poor = SENSOR.alert_outage([70, 30])
    assert f"{rich:.4f} at 70 bits, and {poor:.2f} at 30 bits" in prose(8)


def test_the_alert_term_stops_rising_at_125_bits():
    before, at, far = rl.Reward().terms(SENSOR, [124.9, 125, 1000], 10, 0)[2]
    assert before < at == far and "saving up to 125 bits" in prose(8)


@pytest.mark.slow
def test_the_alert_term_pulls_hardest_and_the_shortfall_least():
    power, share, alert, shortfall, _ = mean_terms(20) - mean_terms(4)
    assert power < 0 < shortfall < share < alert


@pytest.mark.slow
def test_the_two_trials_measure_the_slope():
    low, high = (round(mean_terms(power_db).sum(), 1) for power_db in (2, 6))
    baseline = (low + high) / 2
    assert f"| 2 dB | −2 dB | {low} | {signed(low - baseline)} |" in prose(8)
    assert f"| 6 dB | +2 dB | {high} | {high - baseline:+.1f} |" in prose(8)
    assert f"returns, {baseline:.1f}, is our" in prose(8)
    assert f"we get {(high - low) / 4:.1f} points for each decibel" in prose(8)
    assert f"{low} = {-2 * low:.1f}$" in prose(8)
    assert f"{high} = {2 * high:.1f}$" in prose(8)


def test_the_examples_of_critic_and_advantage_use_the_trainers_settings():
    beta, fading = SETTINGS["gamma"], SETTINGS["gae_lambda"]
    surprise = 12 + beta * 2000 - 1980
    assert rf"${beta} \times 2000 = {beta * 2000:.0f}$" in prose(8)
    assert f"which is {surprise:.0f} more than predicted" in prose(8)
    advantage = np.polyval([5, -10, surprise], fading * beta)
    assert f"or about {advantage:.0f}." in prose(8)
    assert rf"{fading}\beta" in prose(8)


def test_the_size_of_the_actor():
    first, second = SETTINGS["net_arch"]
    coefficients = (3 + 1) * first + (first + 1) * second + second + 1
    assert f"forms {first} weighted sums" in prose(8)
    assert f"about {round(coefficients, -2):,} coefficients" in prose(8)


def test_the_seeds_differ_in_their_late_power():
    ours, theirs = (
        [run["late_power_db"] for run in study["seeds"]]
        for study in (STUDY, STUDY["authors"])
    )
    assert 9 < np.ptp(ours) < 10 and "differ by almost 10 dB" in prose(8)
    assert np.ptp(theirs) < np.ptp(ours) / 3
    assert ours[STUDY["shipped"]] == min(ours)
    assert round(SETTINGS["steps"] / 1_500_000, 1) == 2  # "twice as long"


def test_the_shipped_agent_is_gentle_at_both_ends():
    gains = kb.from_db(np.linspace(-5, 20, 26))[:, None]
    assert kb.to_db(SHIPPED(np.linspace(1, 40, 40), gains)).max() < 20
    rich = kb.to_db(SHIPPED(np.linspace(400, 5000, 50), gains))
    assert 0 < rich.min() - kb.balance_power_db(SENSOR) < 1


@pytest.mark.slow
def test_every_stored_run_has_less_than_half_the_outage_of_adaptive():
    adaptive = kb.analyze(SENSOR, kb.Adaptive(SENSOR), 2000).outage[-1]
    runs = STUDY["seeds"] + STUDY["authors"]["seeds"]
    assert max(run["outage"] for run in runs) < adaptive / 2


@pytest.mark.slow
def test_on_a_readers_own_link(monkeypatch, capsys):
    monkeypatch.setattr(plots, "show", lambda fig, *_, **__: plt.close(fig))
    monkeypatch.setattr(explore, "explore", lambda *_, **__: None)
    link = {"message_length": 8, "message_probability": 0.45, "initial_budget": 60}
    cheap = {"episode": 60, "horizon": 20, "runs": 2000, "steps": 1}
    values = {"bob_db": 15, "eve_db": 3, **link, **cheap}
    names = {}
    for cell in code_cells(with_parameters(read(find("8")), values)):
        exec(cell["source"], names)
        if "rivals" in names:
            break
    said = " ".join(capsys.readouterr().out.split())
    assert "trained for the paper's sensor, and your link is a different one" in said

    system = kb.System(kb.Rayleigh(15, 3), **link)
    outage = kb.analyze(system, SHIPPED, 20).outage[-1]
    assert f"Learned (shipped) | {outage:.4f}" in said

    # The chapter's own count of the rewards, in which many episodes end in ruin
    played = names["play"](np.zeros(2000))
    library = rl.returns(system, kb.Constant(10), 60, 2000).sum(axis=1) / 60
    error = np.sqrt((played.var() + library.var()) / 2000)
    assert abs(played.mean() - library.mean()) < 4 * error
