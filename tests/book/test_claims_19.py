"""The numbers and explanations that chapter 19 states in plain text."""

import math
from functools import cache

import numpy as np
import pytest
from claims import prose

import keybudget as kb
from keybudget import agreement
from keybudget.cli.chapters import find, read, with_parameters

BURSTS = {"traffic": kb.Bursty(0.5)}
SLOW = {"channel": kb.GaussMarkov(10, 0, 0.9)}
CODE = {"key_yield": kb.Yield(overhead=agreement.overhead(16_384), abort=0.01)}
OTHER_LINK = {"bob_db": 15, "eve_db": 3, "message_length": 8, "power_db": 0}
ROOM = "def ruin_from", "arrived, sent ="


def cells(*defining, **values):
    """Run the chapter's first cells, and the later ones that contain these texts."""
    notebook = with_parameters(read(find("19")), values)
    code = [cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "code"]
    names = {"rng": np.random.default_rng(1)}
    later = [next(source for source in code if text in source) for text in defining]
    for source in code[:6] + later:
        exec(source, names)
    return names


@cache
def required(load=0.35, **changes):
    system = kb.System(message_probability=load, **changes)
    return kb.min_initial_budget(system, 10, 0.05)


def test_the_traffic_causes_nine_tenths_of_the_variance():
    names, rng = cells(), np.random.default_rng(1)
    rate = kb.key_rate(*kb.Rayleigh(10, 0).sample(rng, 10**6), 10)
    sampled = np.where(rng.random(rate.size) < 0.35, 5, -rate).var()
    variance = names["from_traffic"] + names["from_channel"]
    assert variance == pytest.approx(sampled, rel=0.004)
    assert round(names["from_traffic"] / variance, 2) == 0.89
    assert f"earns {rate.mean():.1f} bits on average" in prose(19)
    assert f"is {5 + rate.mean():.1f} bits worse off" in prose(19)
    assert f"earns twice, about {2 * rate.mean():.1f} bits" in prose(19)
    assert 1 < rate.std() < 2 and "by less than 2 bits" in prose(19)


def test_the_worked_example_of_the_chain():
    arrivals = kb.System(**BURSTS).arrivals
    after_key, after_message = arrivals.chances(2)
    assert rf"0.5 + 0.5 \times 0.35 = {after_message:.3f}$" in prose(19)
    assert rf"0.5 \times 0.35 = {after_key:.3f}$" in prose(19)
    assert f"ends with probability {1 - after_message:.3f}" in prose(19)
    source = arrivals.messages(np.random.default_rng(1), 1000)
    due = np.array([source.draw() for _ in range(1000)])
    length = due.sum() / (due[0].sum() + (due[1:] & ~due[:-1]).sum())
    assert round(length) == 3 and length == pytest.approx(2 / 0.65, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [
        {},
        {"message_probability": 0.27, "power_db": 0},
        {"message_probability": 0.21} | OTHER_LINK,
    ],
)
def test_the_exponents_by_hand_are_the_decay_of_ultimate_ruin(values):
    needed = "k = math.ceil", "def m_R", "def perron_root", "def decay"
    names = cells(*needed, **values)
    gammas = {"periodic": names["gamma_periodic"], "bursty": names["gamma_bursts"](0.5)}
    for system, gamma in gammas.items():
        assert names["decay"](names[system], gamma) == pytest.approx(gamma, rel=2e-3)


def test_regular_timing_makes_the_exponent_ten_times_as_large():
    names = cells("k = math.ceil", "def m_R")
    assert round(names["gamma_periodic"] / names["gamma_random"]) == 10


@pytest.mark.slow
def test_what_the_playground_shows_with_bursts_and_without():
    bursty, random = (
        kb.analyze(kb.System(**x), kb.Constant(10), 200).outage[-1]
        for x in (BURSTS, {})
    )
    assert 0.22 < bursty < 0.25 and "Nearly a quarter" in prose(19)
    assert f"against one in {1 / random:.0f} " in prose(19)


def test_the_toy_waiting_room():
    budget, waiting = 9, 0
    for slot, arrives in enumerate([1, 1, 0, 0], 1):
        sends = waiting + arrives > 0 and budget > 5
        budget, waiting = budget + (-5 if sends else 3), waiting + arrives - sends
        row = slot, "sends" if sends else "earns", budget, waiting, budget - 8 * waiting
        assert " | ".join(map(str, row)).replace("-", "−") in prose(19)


@pytest.mark.slow
def test_a_place_is_worth_a_message_and_its_slot():
    names = cells(*ROOM)
    longest, cost = names["longest"], 5 + names["mean_rate"]
    for places in (0, 3, 6):
        richer = kb.System(initial_budget=70 + places * cost)
        ruin = kb.analyze(richer, kb.Constant(10), 200).ruin[-1]
        error = math.sqrt(ruin / longest.size)
        assert np.mean(longest > places) == pytest.approx(ruin, abs=3 * error)
    owed = names["arrived"].sum(axis=0) - names["sent"].sum(axis=0)
    assert np.array_equal(owed, names["waiting"]) and names["budget"].min() > 0


@pytest.mark.slow
@pytest.mark.parametrize("load", [0.1, 0.25])
def test_at_a_light_load_the_room_still_has_failures_to_count(load, capsys):
    names = cells(*ROOM, message_probability=load, runs=5000)
    assert np.sum(names["longest"] > 0) > 30
    assert f"they start with {names['start']} bits" in capsys.readouterr().out


@pytest.mark.slow
def test_random_lengths_agree_with_a_simulation():
    names, rng = cells("def length_sf", "pair ="), np.random.default_rng(1)
    bob, eve = kb.Rayleigh(10, 0).sample(rng, 2 * 10 * 50_000)
    lengths = np.log2(1 + 10 * bob[::2])
    usage = (lengths - kb.key_rate(bob[1::2], eve[1::2], 10)).reshape(10, -1)
    ruined = usage.cumsum(axis=0).max(axis=0) >= 20
    error = ruined.std() / math.sqrt(ruined.size)
    assert names["soon"] == pytest.approx(ruined.mean(), abs=3 * error)


@pytest.mark.slow
def test_the_ranking_and_which_costs_add():
    bursts, slow, code = (required(**x) - required() for x in (BURSTS, SLOW, CODE))
    assert bursts > code > 0.95 * bursts and bursts > 2 * slow
    lighter = [required(1 / 3, **x) - required(1 / 3) for x in (BURSTS, CODE)]
    assert lighter[1] < lighter[0] / 2
    both = required(**BURSTS, **SLOW) - required()
    assert both == pytest.approx(bursts + slow, rel=0.05)
    assert [round(1 + x / required()) for x in (bursts, slow, code)] == [3, 2, 3]


@pytest.mark.slow
def test_the_code_multiplies_the_other_costs():
    ideal, together = required(), required(**BURSTS, **SLOW, **CODE)
    bursts, slow, code = (required(**x) - ideal for x in (BURSTS, SLOW, CODE))
    added = ideal + bursts + slow + code
    stated = f"{ideal:.0f} bits of the ideal model, which gives about"
    assert f"{stated} {round(added, -1):.0f} bits" in prose(19)
    assert added / together == pytest.approx(0.5, abs=0.01)
    rectangle = (ideal + bursts + slow) * (1 + code / ideal)
    assert rectangle == pytest.approx(together, rel=0.1)
    assert round(rectangle / ideal) == 10 and rectangle - added > bursts

    incomes = [kb.System(**x).earnings.mean(10) for x in ({}, CODE)]
    before, after = (0.65 * income - 0.35 * 5 for income in incomes)
    assert round(1 / (1 - incomes[1] / incomes[0])) == 8
    assert f"falls from {before:.2f} to {after:.2f} bits" in prose(19)
    assert round(before / after) == 3
