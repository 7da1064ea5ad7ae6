"""The numbers and explanations that chapter 2 states in plain text."""

import re

import numpy as np
import pytest
from claims import drift_and_variance, prose
from scipy import stats

import keybudget as kb
from keybudget.cli.chapters import find, read, with_parameters
from publishing.execute import code_cells

SENSOR = kb.System()


def test_how_often_a_message_exceeds_bobs_capacity():
    share = stats.expon(scale=10 * 10).cdf(2**SENSOR.message_length - 1)
    assert f"below the 5 bits of a message in {share:.0%} of the slots" in prose(2)


def test_the_explorer_of_chapter_2_holds_both_surprises():
    def drift_and_ruin(p, budget):
        design = kb.System(message_probability=p, initial_budget=budget)
        ruin = kb.analyze(design, kb.Constant(10), 200).ruin[-1]
        return drift_and_variance(design, 10)[0], ruin

    drift, ruin = drift_and_ruin(0.375, 10)
    assert drift > 0 and ruin > 0.6
    drift, ruin = drift_and_ruin(0.4, 130)
    assert drift < 0 and ruin < 0.05


def test_the_keys_that_explain_what_eve_heard():
    found = re.search(r"Eve has heard(.*?)She can try", prose(2))[1]
    heard, *pairs = (int(word, 2) for word in re.findall(r"`([01]{5})`", found))
    assert (heard, pairs[1]) == (0b11010 ^ 0b01100, 0b11010)  # as in Figure 2.1
    keys, readings = pairs[::2], pairs[1::2]
    assert len(keys) == 3 and [heard ^ key for key in keys] == readings


def test_the_four_slots_by_hand():
    rows = re.findall(r"\| \d \| [a-z, ]+ \| (\S+) \| (\S+) \|", prose(2))
    usage, budget = np.char.replace(rows, "−", "-").astype(float).T
    assert len(rows) == 4
    assert budget == pytest.approx(SENSOR.initial_budget - usage.cumsum())


def test_the_thin_margin_of_a_hundred_slots():
    rate = SENSOR.channel.mean_rate(10)
    drift, variance = drift_and_variance(SENSOR, 10)
    assert f"65 earn {rate:.2f} bits each, or {65 * rate:.0f} bits" in prose(2)
    assert f"comes out {100 * drift:.0f} bits ahead" in prose(2)
    assert np.ceil(100 * drift / (SENSOR.message_length + rate)) == 5
    assert "five extra messages wipe out" in prose(2)
    assert round(1 / stats.binom(100, 0.35).sf(39)) == 6
    assert "about one time in six" in prose(2)
    assert round(variance / drift**2, -2) == 100
    assert "after about a hundred slots" in prose(2)


def test_a_small_budget_in_the_playground_is_lost_early():
    assert "playground.md?initial_budget=20&horizon=500)" in prose(2)
    ruin = kb.analyze(kb.System(initial_budget=20), kb.Constant(10), 500).ruin
    assert 1 / 3 < ruin[500] < 0.4 and ruin[100] > 0.8 * ruin[500]


def five_lines(values, edits):
    """Run the chapter as far as its own simulation, and return the share ruined."""
    names = {}
    for cell in code_cells(with_parameters(read(find("2")), values)):
        source = cell["source"]
        if "plots.show(" in source:
            continue
        if source.startswith("system = "):
            for old, new in edits.items():
                assert old in source
                source = source.replace(old, new)
        exec(source, names)
        if "ruined" in names:
            return names["ruined"][:, -1].mean()


@pytest.mark.parametrize("by_hand", [False, True], ids=["parameters", "edited"])
def test_the_five_lines_follow_a_readers_own_link(by_hand):
    gains = {"bob_db": 15, "eve_db": 3}
    rest = {"message_length": 8, "message_probability": 0.3, "initial_budget": 50}
    link, runs = gains | rest, 4000
    if by_hand:
        edits = {f"{name}={name}": f"{name}={value}" for name, value in link.items()}
        share = five_lines({"runs": runs}, edits)
    else:
        share = five_lines(link | {"runs": runs}, {})
    system = kb.System(kb.Rayleigh(**gains), **rest)
    exact = kb.analyze(system, kb.Constant(10), 200).ruin[-1]
    assert abs(share - exact) < 4 * np.sqrt(exact * (1 - exact) / runs)


def test_the_five_lines_feel_a_stronger_link_to_bob():
    def exact(bob_db):
        system = kb.System(kb.Rayleigh(bob_db, 0), message_probability=0.4)
        return kb.analyze(system, kb.Constant(10), 200).ruin[-1]

    assert (f"{exact(10):.0%}", f"{exact(15):.2%}") == ("25%", "0.74%")
    share = five_lines({"bob_db": 15, "message_probability": 0.4, "runs": 10_000}, {})
    assert abs(share - exact(15)) < 4 * np.sqrt(exact(15) / 10_000)
