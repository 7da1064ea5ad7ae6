"""The numbers and explanations that chapter 3 states in plain text."""

import numpy as np
import pytest
from claims import drift_and_variance, prose

import keybudget as kb
from keybudget.cli.chapters import find, read, with_parameters
from publishing.execute import code_cells

SENSOR = kb.System()
GAMMA = kb.ruin.lundberg_exponent(kb.usage_walk(SENSOR, 10))


@pytest.mark.parametrize(("p", "low", "high"), [(0.35, 1, 1.02), (0.1, 1.3, 1.5)])
def test_the_diffusion_approximation_is_good_only_near_the_critical_load(p, low, high):
    system = kb.System(message_probability=p)
    drift, variance = drift_and_variance(system, 10)
    gamma = kb.ruin.lundberg_exponent(kb.usage_walk(system, 10))
    assert low < 2 * drift / variance / gamma < high


def test_ruin_settles_at_a_constant_share_of_lundbergs_bound():
    walk = kb.usage_walk(SENSOR, 10)
    shares = [
        kb.ruin.ultimate(walk, b) / kb.ruin.lundberg_bound(walk, b)
        for b in (59.75, 72.5, 300)
    ]
    assert shares == pytest.approx([0.910] * 3, abs=1e-3)


def test_the_bar_of_the_ruined_grows_slowly_then_quickly_then_slowly():
    growth = np.diff(kb.analyze(SENSOR, kb.Constant(10), 200).ruin[::20])
    assert growth[0] < growth.max() / 20 and growth[-1] < growth.max() / 2


def test_the_accounts_of_a_hundred_slots():
    rate = SENSOR.channel.mean_rate(10)
    assert f"earns {rate:.2f} bits on average" in prose(3)
    assert f"the other 65 slots earn {65 * rate:.0f} bits" in prose(3)
    assert f"earns only {55 * rate:.0f}." in prose(3)
    balance = 100 * kb.critical_probability(SENSOR, 10)
    assert f"balance at about {balance:.0f} messages" in prose(3)


@pytest.mark.slow
def test_the_two_loads_in_the_playground():
    def ruin(p):
        system = kb.System(message_probability=p)
        return kb.analyze(system, kb.Constant(10), 2000).ruin[-1]

    assert "playground.md?message_probability=0.44&horizon=2000)" in prose(3)
    assert round(1.1 * kb.critical_probability(SENSOR, 10), 2) == 0.44
    assert ruin(0.44) > 0.999
    assert f"all but {ruin(0.35):.0%} escape" in prose(3)


def test_each_fifty_bits_divide_the_risk_by_a_little_over_nine():
    budgets = 70, 120, 170
    risks = np.array(
        [kb.ultimate_ruin(kb.System(initial_budget=b), 10) for b in budgets]
    )
    for budget, risk in zip(budgets, risks, strict=True):
        assert f"| {budget} bits | {risk:#.2g} |" in prose(3)
    assert risks[:-1] / risks[1:] == pytest.approx([9.3, 9.3], abs=0.2)
    assert f"where we find {risks[0]:.3f}" in prose(3)


def test_the_gamblers_wealth_and_the_weights_of_exponential_tilting():
    def weight(usage):
        return np.exp(GAMMA * usage)

    for words in (
        f"about {weight(70):.0f} for our 70 bits",
        f"a message gets the weight {weight(5):.2f}",
        f"from 0.35 to {0.35 * weight(5):.2f}",
        f"earns 3 bits gets the weight {weight(-3):.2f}",
        rf"e^{{-72 \gamma}} = {weight(-72):.3f}",
        f"differ by the factor {weight(5):.2f}",
    ):
        assert words in prose(3)


def test_the_risk_that_is_too_rare_to_simulate():
    risk = kb.ultimate_ruin(kb.System(initial_budget=600), 10)
    assert rf"a risk of about ${risk * 1e12:.0f} \times 10^{{-12}}$" in prose(3)


def test_the_toy_slot_agrees_with_a_crowd_of_single_budgets():
    within = (np.arange(100) + 0.5) / 100
    budgets = np.concatenate([within, *[2 + within] * 4])  # 20% and 80%
    sent, earned = budgets - 2, budgets + 2.3
    assert np.mean(sent <= 0) / 2 == 0.1
    assert "has ruined 10% of the mass" in prose(3)
    low, high = 100 * np.bincount(earned.astype(int))[4:] / budgets.size
    assert f"the 80% become {low:.0f}% and {high:.0f}%" in prose(3)


@pytest.mark.slow
def test_the_chapters_own_methods_follow_a_readers_own_link():
    gains = {"bob_db": 15, "eve_db": 3}
    rest = {"message_length": 8, "message_probability": 0.25, "initial_budget": 60}
    values = gains | rest | {"horizon": 30, "runs": 200}
    names = {}
    imports, *cells = code_cells(with_parameters(read(find("3")), values))
    exec(imports["source"], names)
    for cell in cells:
        tags = set(cell["metadata"].get("tags", []))
        if not tags & {"hide-input", "remove-input", "solution", "check"}:
            exec(cell["source"], names)

    system = kb.System(kb.Rayleigh(**gains), **rest)
    gamma = kb.ruin.lundberg_exponent(kb.usage_walk(system, 10))
    soon = kb.analyze(system, kb.Constant(10), 30).ruin[-1]
    ever = kb.ultimate_ruin(system, 10)
    assert names["gamma"] == pytest.approx(gamma, rel=1e-6)
    assert names["cell_ruin"](32) == pytest.approx(soon, rel=0.01)
    assert names["ladder_ruin"](32) == pytest.approx(ever, rel=0.01)
    sampled = names["tilted_runs"](60)
    assert abs(sampled.mean() - ever) < 4 * sampled.std() / np.sqrt(sampled.size)
