"""The design report's values, against the solvers and a simulation of its own."""

import math
from dataclasses import replace

import numpy as np
import pytest
from link_report import HORIZON, peak, report
from scipy import stats

import keybudget as kb
from keybudget import agreement
from keybudget.logs import traces
from keybudget.ruin.grid import TooLarge
from keybudget.studies.link import choices, decision, design_report, designs
from keybudget.studies.link.evidence import fit, mean_rate
from keybudget.studies.link.plan import NO_POWER, Plan, analysed
from keybudget.studies.link.plan import peak as worst_slot
from keybudget.studies.link.sections import chance, worst

LORA = {
    "bob_loss_db": 120,
    "eve_loss_db": 125,
    "noise_floor_db": -117,
    "max_power_db": 14,
    "symbols": 1024,
    "slot_seconds": 1,
    "message_length": 160,
    "message_probability": 0.0167,
    "traffic": "periodic",
    "initial_budget": 4096,
}


def refuse(*arguments, **options):
    raise TooLarge("too large")


def named(found, name):
    return next(design for design in found.alternatives if design.name == name)


@pytest.mark.slow
def test_every_row_is_a_whole_design_that_holds_for_as_long_as_it_says():
    found = report(True, bob_db=13, eve_db=2, alert_law="geometric", alert_mean=4)
    system = kb.System(kb.Rayleigh(13, 2), alert_duration=stats.geom(1 / 4))
    assert found.feasible and found.check.passed and not found.provisional
    assert 0 <= found.design.power_db - kb.min_power_db(system, 0.05, HORIZON) < 0.1
    assert found.design.key == 70
    assert "70\xa0bit" in found.verdict.split("\n\n")[1]

    for design in (found.design, *found.alternatives):
        link = replace(system, initial_budget=design.key)
        outage = kb.analyze(link, design.policy, 6 * HORIZON).outage
        assert design.outage == pytest.approx(outage[: HORIZON + 1].max(), abs=1e-4)
        first_miss = np.append(np.flatnonzero(outage > 0.05), math.inf)[0]
        assert design.holds_until < first_miss or first_miss == math.inf
        assert not design.fails_next or first_miss == design.holds_until + 1
    assert named(found, "Ramp").power_db < found.design.power_db
    key = named(found, "Least key at that power").key
    assert peak(system, 10, initial_budget=key - 1) > 0.05

    *_, rival, optimal = (scheme.outcome for scheme in found.control.schemes)
    assert 0.048 < rival.outage[-1] <= 0.05
    assert optimal.mean_power_db < rival.mean_power_db
    assert len(found.trade_off) > 6
    for power_db, key in found.trade_off.items():
        exact = kb.min_initial_budget(system, power_db, 0.05, HORIZON)
        assert key == pytest.approx(np.ceil(exact), abs=1)


@pytest.mark.slow
def test_the_check_objects_to_a_design_that_misses_the_target(monkeypatch):
    monkeypatch.setattr(decision, "least_power", lambda *_: 5.0)
    found = report()
    assert not found.check.passed and found.provisional
    assert found.check.outage == pytest.approx(peak(kb.System(), 5), abs=0.03)


@pytest.mark.slow
def test_each_remedy_for_an_infeasible_design_is_just_enough():
    found = report(message_probability=0.4, max_power_db=12)
    system = kb.System(message_probability=0.4, max_power_db=12)
    assert not found.feasible and "cannot be met" in found.verdict
    for name, back in [
        ("initial_budget", -1),
        ("message_probability", 0.01),
        ("message_length", 0.1),
    ]:
        value = found.remedies[name]
        assert peak(system, 12, **{name: value}) <= 0.05
        assert peak(system, 12, **{name: value + back}) > 0.05
    bob_db = 10 + found.remedies["bob_gain"]
    assert peak(system, 12, channel=kb.Rayleigh(bob_db, 0)) <= 0.05
    assert peak(system, 12, channel=kb.Rayleigh(bob_db - 0.1, 0)) > 0.05
    assert 0 <= found.remedies["outage_target"] - peak(system, 12) < 0.01
    assert peak(system, 52, max_power_db=52) > 0.05
    assert "max_power_db" not in found.remedies
    assert found.design.system.message_probability == 0.35 and found.check.passed

    lean = named(found, "Least key at full power")  # it lives off its initial key
    outage = kb.analyze(lean.system, lean.policy, 2 * HORIZON).outage
    assert lean.fails_next and np.argmax(outage > 0.05) == lean.holds_until + 1


@pytest.mark.slow
def test_more_power_is_a_remedy_where_the_maximum_is_low():
    found = report(max_power_db=5)
    assert found.remedies["max_power_db"] == 11
    assert peak(kb.System(), 11) <= 0.05 < peak(kb.System(), 10)
    assert "`power_db` is above" not in found.verdict
    assert (
        "`power_db` is above" in report(max_power_db=5, power_db=6, horizon=5).verdict
    )


@pytest.mark.slow
def test_a_start_in_outage_gets_remedies_that_work():
    found = report(initial_budget=20)
    assert "starts in outage" in found.verdict
    assert list(found.remedies) == ["initial_budget", "message_length"]
    for name, value in found.remedies.items():
        assert peak(found.plan.system, 30, **{name: value}) <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "model"),
    [
        ({"autocorrelation": 0.6}, {"channel": kb.GaussMarkov(10, 0, 0.6)}),
        ({"traffic": "bursty", "burstiness": 0.02}, {"traffic": kb.Bursty(0.02)}),
    ],
)
def test_memory_in_the_fading_or_the_traffic_counts(values, model):
    found, system = report(horizon=40, **values), kb.System(**model)
    power_db, key = found.design.power_db, found.constant.planned.least_budget
    assert peak(system, power_db, 40) <= 0.05 < peak(system, power_db - 0.1, 40)
    assert peak(system, 10, 40, initial_budget=key) <= 0.05
    assert peak(system, 10, 40, initial_budget=key - 1) > 0.05
    assert power_db > kb.min_power_db(kb.System(), 0.05, 40) + 0.1


@pytest.mark.slow
def test_rounding_never_asks_for_more_than_inputs_that_meet_the_target():
    least_db = kb.min_power_db(kb.System(initial_budget=70.5), 0.05, HORIZON)
    found = report(initial_budget=70.5, power_db=least_db + 0.001, seed=None)
    assert found.design.power_db == least_db + 0.001
    assert found.constant.planned.least_budget == 70.5


def test_a_link_without_traffic_needs_no_power():
    found = report(message_probability=0, runs=100)
    assert (found.design.power_db, found.design.holds_until) == (NO_POWER, math.inf)
    assert found.constant.planned.least_budget == 40


@pytest.mark.parametrize("budget", [40, 70, 72.5])
def test_the_outage_without_key_is_binomial(budget):
    plan = Plan(kb.System(initial_budget=budget))
    expected = stats.binom.sf((budget - 40) // 5, np.arange(31), 0.35)
    assert analysed(*plan.at(NO_POWER), 30).outage == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "power_db", "is_bound"),
    [
        ({}, 10, False),  # the peak is in slot 79, above the limit
        ({"initial_budget": 200}, 6, True),
        ({"message_probability": 0.4, "initial_budget": 1100}, 10, True),
        (
            {
                "message_probability": 0.4,
                "initial_budget": 1500,
                "traffic": kb.Bursty(0.3),
            },
            10,
            True,
        ),
        ({"message_probability": 0.5}, 10, False),
    ],
)
def test_a_long_mission_is_never_flattered(changes, power_db, is_bound):
    system = kb.System(**changes)
    found = worst_slot(Plan(system, horizon=10_001), power_db)
    followed = peak(system, power_db, 10_001)
    assert found.is_bound == is_bound and found.outage >= followed - 1e-5
    assert found.outage < 1 or not is_bound
    assert is_bound or found.outage == pytest.approx(followed, abs=1e-5)


@pytest.mark.slow
def test_a_long_mission_that_fails_has_its_early_peak_or_says_at_least():
    system = kb.System(initial_budget=42)
    found = worst_slot(Plan(system, horizon=20_000), 30)
    assert found.outage == pytest.approx(0.35) and not found.is_lower_bound

    slow = kb.System(initial_budget=200)
    for horizon, words, side in (20_000, "at most", 1), (100_000, "at least", -1):
        plan = Plan(slow, horizon=horizon)
        found, followed = worst_slot(plan, 4), peak(slow, 4, horizon)
        assert worst(plan, found).startswith(words) and followed > 0.05
        assert side * (found.outage - followed) >= -1e-5


@pytest.mark.slow
def test_a_power_that_a_bound_has_raised_says_so():
    found = report(horizon=10**6, initial_budget=40, message_probability=0.0175)
    assert "less power may do" in found.verdict
    assert peak(found.design.system, found.design.power_db - 1, 10_000) <= 0.05


@pytest.mark.slow
def test_where_the_bound_fails_at_full_power_the_slots_are_followed():
    system = kb.System(message_probability=0.005, initial_budget=40, max_power_db=-15)
    found = worst_slot(
        Plan(system, horizon=10**6, symbols=1024, outage_target=0.02), -15
    )
    assert not found.is_bound
    assert found.outage == pytest.approx(peak(system, -15, 5000), abs=1e-5)


@pytest.mark.slow
def test_the_lora_sensor_lasts_a_year_in_real_bits():
    found = design_report(**LORA, horizon=31_536_000, runs=200)
    design, tilt = found.design, found.design.system.key_yield.tilt
    assert found.feasible and (design.key, design.holds_until) == (4096, math.inf)
    assert found.plan.reserve == pytest.approx(1024 * np.log(1e10) / tilt, abs=2)
    milliwatts = 10 ** (design.power_db / 10)
    assert design.joules_a_day() == pytest.approx(milliwatts * 59 * 24 * 60 / 1000)

    def sampled_peak(power_db):
        """Minute by minute, with the credit by the midpoint rule."""
        power, rng = 10 ** (power_db / 10), np.random.default_rng(0)
        fades = -np.log((np.arange(4000) + 0.5) / 4000)
        rates = np.log2(
            1 + power * 10**-0.3 * fades[:, None] / (1 + power * 10**-0.8 * fades)
        )
        credit = -np.log(np.exp(-tilt * rates).mean(axis=1)) / tilt
        lost = agreement.overhead(1024, security=1e-6 / 31_536_000)
        bits = 1024 * np.maximum(credit - lost, 0)
        shape = 500, 300, 59  # runs, minutes, key slots
        earned = rng.choice(bits, shape) * (rng.random(shape) > 0.01)
        budget = 4096 - found.plan.reserve + (earned.sum(axis=2) - 160).cumsum(axis=1)
        ruined = np.minimum.accumulate(budget, axis=1) <= 0
        return (ruined | (budget < 8 * 160)).mean(axis=0).max()

    assert sampled_peak(design.power_db) <= 0.05 < sampled_peak(design.power_db - 0.5)


@pytest.mark.slow
def test_slow_fading_with_a_long_period_gets_a_design_that_a_simulation_confirms():
    found = design_report(**LORA, horizon=31_536_000, autocorrelation=0.5, runs=1000)
    assert found.feasible and found.check.passed
    assert found.provisional and "its exponent alone" in found.verdict
    system, surplus = found.design.system, (4096 - 8 * 160) / 1024
    dips = kb.simulate(
        replace(system, initial_budget=surplus), found.design.policy, 30_000, 1000
    )
    assert 0 < dips.ruin[-1] <= 0.05


@pytest.mark.slow
def test_too_little_key_for_a_pool_is_a_true_cannot():
    values = LORA | {"initial_budget": 1400, "horizon": 600, "runs": 200}
    found = design_report(**values)
    assert not found.feasible and found.plan.key == 1400
    assert 8 * 160 + 1024 * agreement.pool_size(100, 1e-10, 600).reserve > 1400
    again = design_report(
        **values | {"initial_budget": found.remedies["initial_budget"]}
    )
    assert again.feasible and again.check.passed


@pytest.mark.slow
def test_only_the_designs_that_generate_key_pay_for_a_pool():
    found = design_report(**LORA, runs=100)  # 16 messages, and 8 for an alert
    assert found.design.power_db == NO_POWER and found.design.holds_until == 18 * 60 - 1
    assert (found.design.reserve, found.design.pool, found.design.public_bits) == (
        0,
        0,
        0,
    )
    for design in found.alternatives:
        assert design.system.key_yield.tilt is not None
        assert design.key - 1024 * design.system.initial_budget == design.reserve > 0


@pytest.mark.slow
def test_where_the_pool_does_not_apply_the_verdict_says_so():
    bits = {"message_length": 5 * 1024, "initial_budget": 150 * 1024}
    found = report(symbols=1024, autocorrelation=0.3, horizon=10, **bits)
    assert found.plan.system.key_yield == kb.Yield(1, agreement.overhead(1024), 0.01)
    assert found.plan.reserve == 0 and "had to assume" in found.verdict
    assert "only with one that sets `eve_known`" in found.verdict


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"bob_db": 10}, "both bob_db and eve_db"),
        ({"bob_db": "ten", "eve_db": 0}, "bob_db must be a number"),
        (LORA | {"bob_db": 10}, "either bob_db and eve_db or bob_loss_db"),
        (LORA | {"log": "log.csv"}, "either log or bob_loss_db"),
        (LORA | {"eve_loss_db": None}, "eve_loss_db and noise_floor_db together"),
        (LORA | {"noise_floor_db": None}, "noise_floor_db together"),
        (LORA | {"noise_floor_db": 117}, "noise_floor_db must be"),
        (LORA | {"bob_loss_db": -120}, "bob_loss_db must be"),
        (LORA | {"symbols": 1000}, "symbols must be"),
        (LORA | {"slot_seconds": 0}, "slot_seconds must be"),
        (LORA | {"message_probability": 0.35}, "periodic, message_probability must"),
        (LORA | {"burstiness": 0.5}, "burstiness"),
        (LORA | {"message_length": 1e-4}, "message_length must.*not 0.0001$"),
        (LORA | {"secrecy_target": 0}, "secrecy_target must"),
        (LORA | {"bandwidth_hz": 1000}, "bandwidth_hz must be at least 1024,"),
        (LORA | {"bandwidth_hz": 1e6, "slot_seconds": None}, "bandwidth_hz needs"),
        ({"bandwidth_hz": 1e6, "slot_seconds": 1}, "bandwidth_hz needs symbols"),
        ({"traffic": "bursty"}, "needs a burstiness"),
        ({"traffic": "poisson"}, "traffic must be"),
        ({"eve_known": "no"}, "eve_known must be"),
        ({"autocorrelation": 0.5}, "autocorrelation goes with the mean gains"),
        ({"bob_db": 9, "eve_db": 0, "autocorrelation": 1}, "autocorrelation must be"),
        ({"message_probability": 35}, "message_probability.*write 0.35"),
        ({"outage_target": 5}, "outage_target"),
        ({"horizon": 0}, "horizon"),
        ({"alert_law": "normal"}, "poisson, geometric or fixed"),
        ({"alert_law": "fixed", "alert_mean": 2.5}, "alert_mean must be a whole"),
    ],
)
def test_bad_input_is_named(values, message):
    with pytest.raises(ValueError, match=message):
        design_report(**values)


@pytest.mark.slow
def test_a_link_with_gains_of_75_db_gets_a_report():
    found, weak = report(True, bob_db=75, eve_db=65, horizon=15), report(horizon=15)
    assert found.design.power_db == pytest.approx(weak.design.power_db - 65)


@pytest.mark.slow
def test_what_is_optional_and_too_large_says_so(monkeypatch):
    monkeypatch.setattr(choices, "optimal_policy", refuse)
    monkeypatch.setattr(choices, "best_ramp", refuse)
    monkeypatch.setattr(designs, "first_meeting", refuse)
    found = report(True)
    assert found.feasible and len(found.control.schemes) == 1
    found = report(initial_budget=30)
    assert list(found.remedies) == ["initial_budget"] and "too large" in found.verdict
    monkeypatch.setattr(decision, "least_power", refuse)
    with pytest.raises(ValueError, match="horizon = 10,000 is too long"):
        report(horizon=10_000)


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.05004, "5.004%"), (0.04999, "5%"), (0.07, "7%"), (0, "less than 0.001%")],
)
def test_a_probability_is_shown_on_its_side_of_the_target(value, shown):
    assert chance(value, target=0.05) == shown


def test_the_fit_recovers_the_model_of_a_synthetic_log():
    model = fit(traces.synthetic(12, 3, 200_000, memory=0.8), power_db=10)
    assert (model.bob_db, model.eve_db) == pytest.approx((12, 3), abs=0.1)
    assert model.autocorrelation == pytest.approx(0.8, abs=0.01)
    assert fit(kb.Measured([0, 9] * 9, [9, 0] * 9), 10).autocorrelation == 0


@pytest.mark.slow
def test_the_interval_for_the_mean_rate_covers_as_often_as_stated():
    truth, covered = kb.Rayleigh().mean_rate(10), []
    for seed in range(1000):
        trace = traces.synthetic(10, 0, 600, memory=0.7, seed=seed)
        rate = mean_rate(kb.key_rate(*kb.from_db([trace.bob_db, trace.eve_db]), 10))
        covered.append(abs(rate.mean - truth) <= rate.margin)
    assert np.mean(covered) == pytest.approx(0.9, abs=0.03)
