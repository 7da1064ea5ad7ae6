"""The design report's advice works when it is typed in, and its design fits the air."""

import re
import warnings

import numpy as np
import pytest
from link_report import INPUTS, peak, report

import keybudget as kb
from keybudget import agreement
from keybudget.cli import chapters
from keybudget.studies.link import choices, decision

pytestmark = pytest.mark.slow

CHAPTER = chapters.read(chapters.find("design_your_link"))
SENSOR = {
    "bob_loss_db": 70,
    "eve_loss_db": 80,
    "noise_floor_db": -100,
    "symbols": 1024,
    "slot_seconds": 0.1,
    "message_length": 256,
    "message_probability": 0.05,
    "traffic": "periodic",
    "horizon": 25_920_000,
    "runs": 100,
}
TAG = SENSOR | {
    "bob_loss_db": 85,
    "eve_loss_db": 90,
    "noise_floor_db": -104,
    "max_power_db": 4,
    "slot_seconds": 1,
    "initial_budget": 8192,
    "horizon": 31_536_000,
}


@pytest.fixture(autouse=True)
def few_points(monkeypatch):
    monkeypatch.setattr(decision, "_CURVE_OFFSETS_DB", (-2,))


def printed_remedies(found):
    """The remedies as the command would read them from the verdict, cheapest first."""
    pairs = re.findall(r"set `(\w+)` to `([^`]+)`", found.verdict)
    return {name: chapters.parse(CHAPTER, name, text) for name, text in pairs}


def weak_link(seed):
    """Inputs that miss the target, with an entropy pool if the seed is odd."""
    rng = np.random.default_rng(seed)
    if seed % 2 == 0:
        bob_db, load = rng.uniform([5, 0.4], [10, 0.5]).tolist()
        values = {"bob_db": bob_db, "message_probability": load, "max_power_db": 3}
        return values | {"horizon": 40, "runs": 100}
    return SENSOR | {
        "bob_loss_db": rng.uniform(85, 95),
        "eve_loss_db": rng.uniform(65, 80),
        "max_power_db": 4,
        "initial_budget": int(rng.integers(3500, 6000)),
        "message_probability": 1 / int(rng.integers(2, 6)),
    }


LOG = {
    "log": str(INPUTS / "counter_gaps.truth.csv"),
    "noise_floor_db": -110,
    "missing": [-200],
    "max_power_db": 0,
    "horizon": 40,
    "runs": 500,
}


@pytest.mark.parametrize("values", [*map(weak_link, range(4)), LOG])
def test_every_remedy_typed_in_is_met_and_the_first_gives_the_same_design(values):
    found = report(**values)
    remedies = printed_remedies(found)
    assert not found.feasible and remedies == pytest.approx(found.changes)
    assert all(key > found.plan.key for key in found.trade_off.values())
    again = [report(**values | {name: value}) for name, value in remedies.items()]
    assert len(again) > 1 and all(other.feasible for other in again)
    promised, given = found.design, again[0].design
    for part in ("power_db", "key", "reserve", "pool"):
        assert getattr(given, part) == getattr(promised, part)
    assert given.outage == pytest.approx(promised.outage)
    for design in found.alternatives:
        assert design.reserve < design.key


def test_without_a_key_the_report_chooses_one_and_its_least_power():
    found = report(**SENSOR, secrecy_target=0.01)  # so that each block has 1e-10
    design = found.design
    assert found.feasible and design.key == 2494 and design.power_db <= -23.3
    enough, less = (peak(design.system, design.power_db - x, 400) for x in (0, 0.1))
    assert enough <= 0.05 < less
    watts = 10 ** (design.power_db / 10) / 1000
    assert design.joules_a_day() == pytest.approx(watts * 0.95 * 86_400)
    assert "We chose the key" in found.verdict and "70\xa0bits" not in found.verdict
    assert (
        "used whole" in found.verdict and "`autocorrelation`" not in found.words.trust
    )


def test_the_required_key_has_the_tilt_of_its_own_power():
    found = report(**TAG)
    (lean,) = (d for d in found.alternatives if d.name.startswith("Least key"))
    assert lean.key < 2048 + found.design.reserve
    assert lean.key == found.trade_off[4]
    assert report(**TAG | {"initial_budget": lean.key}).feasible


def test_the_tag_fits_on_the_air():
    found = report(**TAG, bandwidth_hz=1e6, secrecy_target=0.01)
    design = found.design
    assert (design.power_db, design.system.key_yield.tilt) == (-22.5, 9.8)
    assert (design.pool, design.security) == (4692, 1e-10)
    assert design.public_bits == pytest.approx(59_000, rel=0.015)
    assert design.duty_cycle == pytest.approx(0.0072, rel=0.015)
    assert design.joules_a_day() == pytest.approx(0.0035, rel=0.02)
    assert not found.provisional and "stands still must stop" in found.verdict


def test_a_design_that_does_not_fit_on_the_air_is_provisional():
    found = report(**TAG, bandwidth_hz=2000)
    assert found.design.duty_cycle > 1
    assert found.provisional and "separate public channel" in found.verdict


@pytest.mark.parametrize("target", [1e-6, 1e-12])
def test_a_long_mission_keeps_its_secrecy_target(target):
    slots = 5 * 365 * 8_640_000
    values = SENSOR | {"initial_budget": 4096, "slot_seconds": 0.01, "horizon": slots}
    design = report(**values, secrecy_target=target).design
    tilt, lost = design.system.key_yield.tilt, design.system.key_yield.overhead
    exhausted = np.exp(-tilt * design.reserve / 1024)  # Theorem 20.1
    exhausted += slots * np.exp(-tilt * design.pool / 1024)
    assert 0.9 * target < slots * design.security + exhausted <= target
    assert lost == agreement.overhead(1024, design.security)


def test_a_pool_that_cannot_be_hashed_is_a_doubt():
    n = 2**16
    values = {"message_length": 5 * n, "initial_budget": 600 * n, "horizon": 10**6}
    found = report(**values, symbols=n, runs=100)
    assert found.provisional and "larger than the 8,388,608" in found.verdict
    with pytest.raises(ValueError, match="capacity must"):
        agreement.EntropyPool([0, 1], found.design.pool, 256)


def test_a_solvers_warning_is_a_doubt_and_any_other_is_passed_on(monkeypatch):
    def inexact(*arguments):
        warnings.warn("too coarse", kb.AccuracyWarning, stacklevel=1)
        warnings.warn("something else", RuntimeWarning, stacklevel=1)
        return kb.min_power_db(*arguments)

    monkeypatch.setattr(choices, "min_power_db", inexact)
    with pytest.warns(RuntimeWarning, match="something else"):
        found = report(horizon=30)
    assert found.provisional and "too coarse" in found.verdict
