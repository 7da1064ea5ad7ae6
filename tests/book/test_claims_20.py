"""Chapter 20's worked examples, its risks under attack, and its time on the air."""

import math
from dataclasses import replace

import numpy as np
import pytest
from claims import prose
from scipy import special, stats

import keybudget as kb
from keybudget import agreement
from keybudget.cli.chapters import find, read
from keybudget.studies.link import design_report

OVERHEAD, TILT = agreement.overhead(16384), 0.13
CODE = kb.Yield(overhead=OVERHEAD, abort=0.01)
POOL = agreement.PoolSize(reserve=177, capacity=246)


def run(*cells, **names):
    """The names that some of the chapter's cells define, at its default values."""
    sources = {cell["id"]: cell["source"] for cell in read(find("20"))["cells"]}
    for cell in ("01", "02", "03", "04", "05", "07", "credit", *cells):
        exec(sources[f"c20-{cell}"], names)
    return names


def test_the_rates_of_a_slot_in_which_bob_has_his_mean_gain():
    worst = math.log(1e10)
    usual, lucky, safe = kb.key_rate(10, np.array([1, 5, worst]), 10)
    for words in (
        f"the key rate is {usual:.1f} bits",
        f"the rate is only {lucky:.1f}.",
        f"assume {worst:.0f} times her mean gain",
        f"drops to {safe:.1f}.",
    ):
        assert words in prose(20)


def test_the_four_slots_by_hand():
    hidden = [60]
    for block in (50, 5, 40, 80):
        hidden.append(min(100, hidden[-1] + block - 30))
    assert f"like a budget: {', '.join(map(str, hidden))}." in prose(20)
    assert 60 + 3 * (5 - 30) < 0 <= 60 + 2 * (5 - 30)
    assert "Three blocks like the second" in prose(20)


def test_the_toys_credit_and_the_example_of_a_reserve():
    toy = run("13")
    assert 0.1 * math.exp(0.1 * toy["toy_credit"]) + 0.9 * math.exp(
        0.1 * (toy["toy_credit"] - 32)
    ) == pytest.approx(1)
    assert f"is {toy['toy_credit']:.1f} bits" in prose(20)
    assert f"leaves {toy['toy_length']} bits of key" in prose(20)
    assert f"a reserve of {math.log(1e10) / TILT:.0f} bits per symbol" in prose(20)


def sampled_risk(jammed, antenna_db, slots=2000, runs=2000):
    """The risk of exhaustion by importance sampling, and its standard error."""
    scores = np.linspace(-5, 6, 1101)
    fades, chances = -stats.norm.logsf(scores), special.softmax(-(scores**2) / 2)
    bob = 10 * fades[::10, None]
    credit = kb.System(key_yield=replace(CODE, tilt=TILT)).earnings.credit(bob, 10)
    usage = credit - kb.key_rate(bob, kb.from_db(antenna_db) * fades, 10)
    accepted = (credit > OVERHEAD) & (stats.norm.cdf(scores) >= jammed)
    pairs = np.outer(chances[::10] / chances[::10].sum(), chances)
    pairs *= 0.65 * 0.99 * accepted
    usage, pairs = np.append(usage, 0), np.append(pairs, 1 - pairs.sum())

    # An exponent at which the pool typically runs dry as the mission ends.
    exponent = max((POOL.reserve / slots - pairs @ usage) / (pairs @ usage**2), 0)
    tilted = np.cumsum(pairs * np.exp(exponent * usage))
    rng = np.random.default_rng(0)
    hidden, log_weight = np.full(runs, float(POOL.reserve)), np.zeros(runs)
    for _ in range(slots):
        alive = hidden >= 0
        used = usage[np.searchsorted(tilted, tilted[-1] * rng.random(alive.sum()))]
        hidden[alive] = np.minimum(POOL.capacity, hidden[alive] - used)
        log_weight[alive] += np.log(tilted[-1]) - exponent * used
    counts = (hidden < 0) * np.exp(log_weight)
    return counts.mean(), stats.sem(counts)


@pytest.fixture(scope="module")
def attacks():
    return run("risks", tilt=TILT, pool=POOL)


@pytest.mark.slow
@pytest.mark.parametrize(("jammed", "antenna_db"), [(0, 0), (0.03, 0), (0, 1)])
def test_the_risks_under_attack_agree_with_sampling(attacks, jammed, antenna_db):
    risk, error = sampled_risk(jammed, antenna_db)
    assert error < 0.1 * risk
    computed = attacks["risk_of_exhaustion"](jammed, antenna_db)
    assert computed == pytest.approx(risk, abs=4 * error)


@pytest.mark.slow
def test_a_short_mission_leaves_slack_that_a_mild_attack_uses_up(attacks, monkeypatch):
    risk = attacks["risk_of_exhaustion"]
    assert risk() < 1e-11 and min(risk(jammed=0.01), risk(antenna_db=0.1)) > 1e-10
    assert min(risk(jammed=0.1), risk(antenna_db=1)) > 0.4
    drifts = [np.vdot(*attacks["attacked"](*x)) for x in [(0, 0), (0.01, 0), (0, 0.1)]]
    assert max(drifts[1:]) < 0.8 * drifts[0]
    monkeypatch.setitem(attacks, "slots", 10_000)
    assert risk() == pytest.approx(1e-10, rel=0.2)


def test_the_sensor_has_no_room_for_its_syndrome():
    syndrome = agreement.design_code(16384).sum() / 16384
    capacity = math.exp(1 / 100) * special.exp1(1 / 100) / math.log(2)
    assert f"needs {syndrome:.1f} bits of syndrome" in prose(20)
    assert f"carries {capacity:.1f} bits per symbol" in prose(20)
    income = kb.System(key_yield=CODE).earnings.mean(10) / (1 + syndrome / capacity)
    critical_load = run("sensor-air")["critical_load"]
    assert critical_load(10) == pytest.approx(income / (income + 5), abs=1e-4)
    assert critical_load(10) < critical_load(30) < 0.35


@pytest.fixture(scope="module")
def tag():
    return run("sensor-air", "tag-design", "tag-air")


@pytest.mark.slow
def test_the_tags_duty_cycle_is_that_of_its_blocks_counted_one_by_one(tag):
    slots, security = 2000, tag["tag_security"]
    power = kb.from_db(tag["tag_dbm"])
    gains = stats.expon(scale=kb.from_db(19)).ppf((np.arange(slots) + 0.5) / slots)
    pool = agreement.EntropyPool([], 0, 1024, security)
    public = sum(
        sum(agreement.public_bits(snr_db, length, 1024, tag["tag_pool"], security))
        for snr_db, credit in zip(
            kb.to_db(power * gains),
            tag["credit"](gains, tag["tag_tilt"], power, kb.from_db(14)),
            strict=True,
        )
        if (length := pool.key_length(credit))
    )
    talk = public / slots / np.log2(1 + power * gains).mean()
    assert tag["duty_cycle"] == pytest.approx(0.95 * (1024 + talk) / 1e6, rel=0.02)
    assert 0.95 * (1024 + 2 * talk) / 1e6 < 0.02 and "more than 98%" in prose(20)


@pytest.mark.slow
def test_the_tag_is_the_design_of_chapter_13(tag):
    design = design_report(
        bob_loss_db=85,
        eve_loss_db=90,
        noise_floor_db=-104,
        max_power_db=4,
        bandwidth_hz=1e6,
        symbols=1024,
        slot_seconds=1,
        message_length=256,
        message_probability=1 / 20,
        traffic="periodic",
        initial_budget=8192,
        horizon=365 * 24 * 3600,
        runs=100,
    ).design
    chosen = design.power_db, design.system.key_yield.tilt, design.pool
    assert (tag["tag_dbm"], tag["tag_tilt"], tag["tag_pool"]) == chosen
    assert tag["tag_security"] == pytest.approx(design.security, rel=1e-9, abs=0)
    assert tag["per_message"] == pytest.approx(design.public_bits)
    assert tag["duty_cycle"] == pytest.approx(design.duty_cycle, rel=1e-3)
