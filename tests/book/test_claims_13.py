"""The numbers and explanations that chapter 13 states in plain text."""

import re
import shlex

import numpy as np
import pytest
from claims import prose
from scipy import special

import keybudget as kb
from keybudget import agreement
from keybudget.cli import chapters
from keybudget.studies.link import design_report

CHAPTER = chapters.read(chapters.find("13"))
CODE = [cell for cell in CHAPTER["cells"] if cell["cell_type"] == "code"]
CALL = next(cell["source"] for cell in CODE if "tag = design_report(" in cell["source"])


def inputs_of_the_call():
    names = {"design_report": dict}
    exec(CALL.partition("say(")[0], names)
    return names["tag"]


@pytest.fixture(scope="module")
def by_hand():
    """The variables of the six steps, without their pictures and sentences."""
    names = {}
    for cell in CODE:
        if cell["source"] == CALL:
            return names
        if not re.search(r"\b(plots\.show|say)\(", cell["source"]):
            exec(cell["source"], names)


def test_the_command_has_the_inputs_of_the_call():
    command = re.search(r"report.html \\\n([^`]*)", prose(13))[1].replace("\\\n", "")
    words = shlex.split(command)
    pairs = zip(words[1::3], words[2::3], strict=True)
    typed = {name: chapters.parse(CHAPTER, name, text) for name, text in pairs}
    assert typed == inputs_of_the_call()


@pytest.mark.slow
def test_the_design_by_hand_is_that_of_the_report(by_hand):
    report = design_report(**inputs_of_the_call(), runs=100)
    design = report.design
    assert design.power_db == pytest.approx(by_hand["tag_dbm"], abs=0.11)
    assert design.duty_cycle == pytest.approx(by_hand["duty_cycle"], rel=0.1)
    assert design.duty_cycle < 0.01 and "in under 1% of the time" in prose(13)
    assert design.is_bound and report.check.outage < design.outage / 2
    assert by_hand["talk_share"] > 5 * by_hand["signal_share"]
    assert by_hand["public"].matrices > 0.8 * sum(by_hand["public"])


def test_the_link_budget_and_the_shares_of_the_key(by_hand):
    gains = by_hand["noise_dbm"], by_hand["bob_mean_db"], by_hand["eve_mean_db"]
    assert gains == (-104, 19, 14) and by_hand["minimum_bits"] == 8 * 256
    assert round(by_hand["surplus_bits"] / 256) == 11
    assert "about eleven messages" in prose(13)
    assert by_hand["income"](by_hand["tag_dbm"] - 1, 7) < 256  # less than a decibel
    weaker = kb.System(
        kb.Rayleigh(19 - 0.5, 14),
        message_length=0.25,
        key_yield=kb.Yield(1, by_hand["overhead"], 0.01, tilt=7),
    )
    assert kb.critical_probability(weaker, by_hand["tag_dbm"]) < 1 / 20
    assert "half a decibel more than we assumed" in prose(13)


def test_blocks_a_second_apart_are_nearly_independent():
    doppler_hz = 2.4e9 / 3e8
    assert f"$f_D = {doppler_hz:g}$ Hz" in prose(13)
    assert f"or {400 / doppler_hz:g} ms" in prose(13)
    within, between = special.j0(2 * np.pi * doppler_hz * np.array([0.001024, 1])) ** 2
    assert within > 0.99 and between < 0.01


def test_the_worked_block():
    link = kb.System(kb.Rayleigh(0, -8), key_yield=kb.Yield(tilt=7))
    credit = float(link.earnings.credit(np.array(2.0), 1.0))
    lost = agreement.overhead(1024, 1e-6 / 31_536_000)
    assert f"the *credit*, is {credit:.2f}." in prose(13)
    assert f"is {lost:.2f} bits per symbol" in prose(13)
    assert f"leaves {credit - lost:.2f} bits for each" in prose(13)
    assert 1024 * (credit - lost) > 256


def test_few_values_of_eves_gain_flatter_the_bound(by_hand, monkeypatch):
    design = by_hand["tag_dbm"], by_hand["tilt"], by_hand["installed_bits"]
    coarse = by_hand["risk"](*design)
    many = -np.log1p(-(np.arange(4000) + 0.5) / 4000)
    monkeypatch.setitem(by_hand, "eve_fades", many)
    fine = by_hand["risk"](*design)
    assert coarse < fine < 0.05 and f"our own bound rises to {fine:.1%}" in prose(13)
