"""What chapters 16 and 20 and the lab on making keys say, where no cell prints it."""

import itertools
from functools import reduce
from operator import xor

import numpy as np
import pytest
from scipy import integrate, optimize

import keybudget as kb
from keybudget import agreement
from keybudget.cli.chapters import read, with_parameters
from project import ROOT

SYMBOLS, SECURITY = 1024, 1e-10
KEYS, POOL = "16_real_keys", "20_a_link_that_can_be_built"


def sources(chapter, **values):
    notebook = with_parameters(read(ROOT / "notebooks" / f"{chapter}.ipynb"), values)
    return [cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "code"]


def sensor(symbols=16384, tilt=None):
    c = agreement.overhead(symbols)
    return kb.System(key_yield=kb.Yield(overhead=c, abort=0.01, tilt=tilt))


def test_the_lengths_for_the_assumed_and_the_true_eve():
    run = agreement.agree(20, 10, SYMBOLS, SECURITY)
    safe = agreement.key_length(20, 20, SYMBOLS, run.disclosed, SECURITY)
    guide = (ROOT / "book" / "teaching.md").read_text(encoding="utf-8")
    assert f"Equal keys of {run.bob_key.size} bits" in guide
    assert f"allows only {safe} bits" in guide


@pytest.mark.parametrize("place", [0, 1000, -1])
def test_one_wrong_bit_of_the_syndrome_spoils_the_tag_and_half_of_the_key(place):
    rng, code = np.random.default_rng(0), agreement.design_code(SYMBOLS)
    sent, at_bob, _ = agreement.transmit(20, 10, SYMBOLS, rng)
    bob = agreement.quantise(at_bob, 20)
    syndrome = agreement.syndrome(bob, code)
    syndrome[place] ^= 1
    alice = agreement.reconcile(sent, 20, syndrome, code)
    tag = agreement.ToeplitzHash.draw(bob.size, agreement.tag_length(SECURITY), rng)
    key = agreement.ToeplitzHash.draw(bob.size, 2500, rng)
    assert not np.array_equal(tag(alice), tag(bob))
    assert np.mean(key(alice) != key(bob)) == pytest.approx(0.5, abs=0.04)  # 4 sigma


def test_key_restores_the_ideal_sensors_risk_and_power_does_not():
    ideal = kb.ultimate_ruin(kb.System(), 10)
    assert kb.min_initial_budget(sensor(), 10, ideal) == pytest.approx(195, abs=1)
    assert kb.ultimate_ruin(sensor(), 60) > ideal


def test_short_blocks_do_not_break_even():
    assert kb.critical_probability(sensor(1024), 10) < kb.System().message_probability


@pytest.mark.parametrize(
    ("chapter", "name", "value"),
    [
        (KEYS, "blocks", 0),
        (KEYS, "blocks", 2.5),
        (KEYS, "symbols", 1000),
        (KEYS, "security", 0),
        (KEYS, "power_db", 101),
        (POOL, "pool_risk", 0),
        (POOL, "link_slots", 50.5),
        (POOL, "symbols", 1024),
    ],
)
def test_a_bad_parameter_is_refused_by_name_in_the_first_cells(chapter, name, value):
    with pytest.raises(ValueError, match=f"{name} (must|= 1024)"):
        exec("\n".join(sources(chapter, **{name: value})[:5]), {})


def test_the_pool_takes_two_to_three_times_the_key():
    total = kb.min_initial_budget(sensor(tilt=0.13), 10, 0.04)
    total += agreement.pool_size(0.13, 1e-10, 2000).reserve
    assert total == pytest.approx(480, rel=0.01)
    assert 2 < total / kb.min_initial_budget(sensor(), 10, 0.04) < 3


def test_exercise_20_1_has_the_ideal_sensors_numbers():
    def ideal(tilt):
        return kb.System(key_yield=kb.Yield(tilt=tilt))

    top = optimize.brentq(lambda t: kb.critical_probability(ideal(t), 10) - 0.35, 1, 2)
    assert round(top, 2) == 1.26
    assert round(kb.min_initial_budget(ideal(1e-3), 10, 0.04)) == 67


@pytest.fixture(scope="module")
def credit():
    """Chapter 20's own credit, from which its link takes the lengths of the keys."""
    cells, names = sources(POOL), {"power": 10.0, "mu_b": 10.0, "mu_e": 1.0}
    parts = [cell for cell in cells if "\nfades = " in cell or "def credit" in cell]
    exec("\n".join([cells[0], *parts]), names)
    return names["credit"]


@pytest.mark.parametrize(
    ("gain", "tilt", "power"), [(0.5, 0.13, 10), (10, 0.71, 0.3), (300, 5, 1000)]
)
def test_the_chapters_credit_is_never_too_high(credit, gain, tilt, power):
    """The proof needs a mean of at most 1, so the quadrature must err downwards."""
    paid = credit(gain, tilt, power)

    def term(eve):
        return np.exp(tilt * (paid - kb.key_rate(gain, eve, power)) - eve)

    mean, _ = integrate.quad(term, 0, 100, epsabs=1e-11, epsrel=1e-11, limit=200)
    assert 1 - 1e-6 < mean <= 1


def test_the_overshoot_is_the_gap_to_the_bound_on_exhaustion(credit):
    """From an empty pool the bound is 1, and weighting by the overshoot attains it."""
    rng, tilt, runs = np.random.default_rng(2), 0.5, 4000
    gains = np.geomspace(1e-6, 300, 400)
    credits, hidden = credit(gains, tilt), np.zeros(runs)
    for _ in range(500):
        left = hidden >= 0
        bob, eve = rng.exponential([[10], [1]], (2, left.sum()))
        hidden[left] += kb.key_rate(bob, eve, 10) - np.interp(bob, gains, credits)
    weighted = (hidden < 0) * np.exp(-tilt * hidden)
    assert np.mean(hidden < 0) < 0.8
    assert weighted.mean() == pytest.approx(1, abs=4 * weighted.std() / np.sqrt(runs))


@pytest.fixture(scope="module")
def toy():
    """The names of chapter 20's toy, without its missions."""
    cells, names = sources(POOL), {"rng": np.random.default_rng(0)}
    toys = [cell for cell in cells if "def toy_keys" in cell or "def leaked" in cell]
    exec("\n".join([cells[0], *toys]).partition("\nmissions = ")[0], names)
    return names


def test_the_toy_counts_leaks_as_an_enumeration_of_the_keys_does(toy):
    for bits in np.random.default_rng(1).integers(32, size=(30, 6)).tolist():
        subsets = itertools.product([0, 1], repeat=len(bits))
        sums = {reduce(xor, itertools.compress(bits, s), 0) for s in subsets}
        assert len(sums) == 2 ** (len(bits) - toy["leaked"](bits))


def test_an_empty_toy_pool_protects_late_slots_and_a_reserve_the_early_ones(toy):
    def leaked(seen, reserve, capacity):
        return toy["leaked"](toy["toy_keys"](seen, reserve, capacity))

    early, late, key = [1, 0, 0, 0], [0, 0, 0, 1], toy["toy_length"]
    assert (leaked(early, 0, 0), leaked(late, 0, 0)) == (key, key)
    assert (leaked(early, 0, 123), leaked(late, 0, 123)) == (key, 0)
    assert leaked(early, 47, 123) == 0
    assert leaked([1] * 10, 47, 123) == 10 * key - 47  # exhausted, it has no more
