"""The paper's claims, and the causes of the four differences.

The expected values were computed apart from the library, on a grid or by simulation.
"""

import ast

import numpy as np
import pytest
from pytest import approx

import keybudget as kb
from keybudget.cli.chapters import read
from keybudget.studies import paper
from project import ROOT

pytestmark = pytest.mark.slow

SYSTEM = kb.System()

# The paper's value, ours, and the verdict with its cause.
NUMBERS = {
    "pool before": ("6", 6, "agrees"),
    "usage": ("-4", -4, "agrees"),
    "pool after key": ("10", 10, "agrees"),
    "pool after message": ("5", 5, "agrees"),
    "word sent": ("10110", "10110", "agrees"),
    "key left": ("11011", "11011", "agrees"),
    "small minimum budget": ("18", 18, "agrees"),
    "minimum budget": ("40", 40, "agrees"),
    "critical probability": ("0.398", approx(0.398197, abs=1e-6), "agrees"),
    "mean usage": ("-0.4", approx(-0.40044, abs=1e-5), "agrees"),
    "ultimate ruin": ("0.044", approx(0.039835, rel=1e-4), "differs A"),
    "long-term outage": ("4.4", approx(3.9835, rel=1e-4), "differs A"),
    "weak critical probability": ("0.338", approx(0.337857, abs=1e-6), "agrees"),
    "balance power": ("3.12", approx(3.11583, abs=1e-5), "agrees"),
    "outage curve": ("0.0347", approx(0.044125, abs=1e-5), "differs B"),
    "least power": ("7.5", approx(7.150, abs=1e-3), "differs A"),
    "level power": ("3.12", approx(3.11583, abs=1e-5), "agrees"),
    "adaptive power": ("9", approx(8.95, abs=0.1), "agrees"),
    # A martingale's 70 bit, plus less than 5 bit of debt forgiven to each ruined run.
    "level budget": ("70", approx(70 + 2.5 * 0.684, abs=2.5 * 0.684), "agrees"),
    "adaptive budget": ("153", approx(144.7, abs=1), "differs C"),
    "full outage": ("0.01", approx(0.010134, abs=1e-5), "agrees"),
    "adaptive outage": ("0.035", approx(0.0346, abs=0.002), "agrees"),
    "constant outage": ("0.035", approx(0.039835, abs=1e-5), "agrees"),
    "level outage": ("1", 1, "agrees"),
    "power share": ("1.5", approx(100 * 15.488 / 1000, abs=1e-4), "agrees"),
    "early ruin": ("80", approx(73, abs=3), "agrees"),
    "late ruin": ("1300", approx(1278, abs=3), "agrees"),
}
STATEMENTS = [
    "bounds",
    "drift",
    "limit",
    "ruin rises",
    "slow convergence",
    "certain ruin",
    "conditional mean",
    "surplus lowers power",
    "gain lowers power",
    "power falls",
    "level budget suffices",
    "budgets grow",
    "full power is best",
    "top rises",
    "middle falls",
    "adaptive is narrow",
    "adapting pays",
]
UNJUDGED = {
    "not repeatable": [
        "outage slots",
        "learned power",
        "learned budget",
        "learned outage",
        "learned rank",
    ],
    "no number": [
        "notation",
        "wiretap",
        "schedule",
        "phases",
        "sensor",
        "small gap",
        "costs",
    ],
}


@pytest.fixture(scope="module")
def claims():
    listed = paper.claims()
    by_name = {claim.name: claim for claim in listed}
    assert len(by_name) == len(listed)
    return by_name


@pytest.fixture(scope="module")
def chapter():
    """Chapter 14's own functions, so that the code under test is the code shown."""
    cells = read(ROOT / "notebooks" / "14_reproduction.ipynb")["cells"]
    code = "\n".join(cell["source"] for cell in cells if cell["cell_type"] == "code")
    tree = ast.parse(code)
    kept = ast.Import | ast.ImportFrom | ast.FunctionDef
    tree.body = [node for node in tree.body if isinstance(node, kept)]
    names = {}
    exec(compile(tree, "14_reproduction", "exec"), names)
    return names


def test_no_claim_goes_untested(claims):
    unjudged = [name for names in UNJUDGED.values() for name in names]
    listed = [*NUMBERS, *STATEMENTS, *unjudged, "adaptive stabilises"]
    assert sorted(claims) == sorted(listed)


def test_arithmetic_and_repeated_values_are_not_counted_as_results(claims):
    apart = {name for name, claim in claims.items() if claim.illustration}
    toy = {x.name for x in claims.values() if x.source in ("Example 1", "Fig. 3")}
    assert apart == toy | {"power share", "long-term outage", "level power"}


def test_an_agreement_within_a_wide_tolerance_is_marked_as_rough(chapter, claims):
    assert chapter["rough"](claims["full outage"])
    assert not chapter["rough"](claims["critical probability"])
    assert not chapter["rough"](claims["minimum budget"])


def test_adaptives_outage_does_not_stabilise(claims):
    claim = claims["adaptive stabilises"]
    assert (claim.ours, claim.verdict, claim.cause) == (False, "differs", "D")


def test_every_figure_table_and_example_is_listed_with_a_chapter(claims):
    assert {claim.source for claim in claims.values()} >= {
        *(f"Fig. {n}" for n in range(1, 14)),
        *(f"Example {n}" for n in range(1, 5)),
        *("Table I", "Table II", "Lemma 1", "Theorem 1", "Theorem 2"),
    }
    for claim in claims.values():
        assert list((ROOT / "notebooks").glob(f"{claim.chapter:02}_*.ipynb")), claim


@pytest.mark.parametrize("name", NUMBERS)
def test_number(claims, name):
    claim = claims[name]
    verdict = f"{claim.verdict} {claim.cause}".strip()
    assert (claim.paper, claim.ours, verdict) == NUMBERS[name]


@pytest.mark.parametrize("name", STATEMENTS)
def test_statement_holds(claims, name):
    assert (claims[name].ours, claims[name].verdict) == (True, "agrees")


@pytest.mark.parametrize("verdict", UNJUDGED)
def test_what_cannot_be_recomputed_is_not_judged(claims, verdict):
    assert {claims[name].verdict for name in UNJUDGED[verdict]} == {verdict}


def test_the_learned_rows_come_from_the_shipped_agent(claims):
    study = kb.Learned.shipped_study()
    (record,) = [run for run in study["seeds"] if run["seed"] == study["shipped"]]
    # The record is rounded to six and to three decimals.
    assert claims["learned outage"].ours == approx(record["outage"], abs=1e-6)
    assert claims["learned power"].ours == approx(record["late_power_db"], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "rounding", "error"),
    [
        ("minimum budget", 0, 0),
        ("critical probability", 0.0005, 0),
        ("mean usage", 0.05, 0),
        ("adaptive power", 0.5, 0),
        ("outage curve", 0.00005, np.sqrt(0.044125 * (1 - 0.044125) / 10**6)),
        ("full outage", 0.005, np.sqrt(0.010134 * (1 - 0.010134) / 2000)),
    ],
)
def test_a_tolerance_is_the_rounding_plus_two_errors(claims, name, rounding, error):
    assert claims[name].tolerance == approx(rounding + 2 * error, rel=1e-3)


def test_the_errors_of_a_mean_and_of_a_slot_match_a_simulation(claims):
    studies, runs = 25, 2000
    policy = kb.Constant(kb.balance_power_db(SYSTEM))
    results = [kb.simulate(SYSTEM, policy, 2000, runs, k) for k in range(studies)]
    for name, rounding, values in (
        ("level budget", 5, [x.mean_budget[-1] for x in results]),
        ("early ruin", 5, [np.searchsorted(x.ruin, 0.03) for x in results]),
        ("late ruin", 50, [np.searchsorted(x.ruin, 0.6) for x in results]),
    ):
        error = (claims[name].tolerance - rounding) / 2
        # Three standard errors of a standard deviation.
        assert np.std(values, ddof=1) == approx(error, rel=3 / np.sqrt(2 * studies))


@pytest.mark.parametrize(
    ("points", "full"), [(2250, 0.0635), (4500, 0.0494), (9000, 0.04417)]
)
def test_a_full_weight_at_the_jump_gives_the_authors_values(chapter, points, full):
    cells = round(points * SYSTEM.message_length / 210)  # so the grids differ a little
    assert chapter["trapezoid_ruin"](SYSTEM, 10, cells, 1) == approx(full, rel=0.01)
    half = chapter["trapezoid_ruin"](SYSTEM, 10, cells, 0.5)
    assert half == approx(0.039835, rel=0.01)


def test_a_full_weight_explains_both_numbers_and_breaks_lundbergs_bound(
    chapter, claims
):
    ruin, power = claims["ultimate ruin"], claims["least power"]
    full = chapter["trapezoid_ruin"](SYSTEM, 10, 214, 1)
    assert full == approx(float(ruin.paper), abs=ruin.tolerance)
    least = [chapter["least_power"](SYSTEM, 214, weight) for weight in (1, 0.5)]
    assert least == approx([float(power.paper), power.ours], abs=power.tolerance)
    bound = kb.ruin.lundberg_bound(kb.usage_walk(SYSTEM, 10), 70)
    assert bound == approx(0.04378, abs=1e-5)
    assert ruin.ours < bound < full


def test_the_exported_curve_is_the_mean_of_the_alert_outage(claims):
    claim, result = claims["outage curve"], kb.analyze(SYSTEM, kb.Constant(10), 200)
    mean = result.mean_alert_outage
    assert mean[[50, 100, 200]] == approx([0.02184, 0.02978, 0.03508], abs=2e-5)
    assert mean[200] == approx(float(claim.paper), abs=claim.tolerance)
    assert mean[100] < kb.outage_bounds(SYSTEM, 10, 100)[0][100]


def test_the_same_powers_earn_more_when_the_gain_is_stale(claims):
    gains = -10 * np.log((np.arange(100) + 0.5) / 100)
    power_db = kb.to_db(kb.Adaptive(SYSTEM)(claims["adaptive budget"].ours, gains))
    rates = SYSTEM.channel.conditional_mean_rate(gains[:, None], power_db)
    assert 1 < rates.mean() / rates.diagonal().mean() < 1.05


def test_a_delayed_gain_gives_the_papers_mean_budget(chapter, claims):
    budgets = chapter["final_budgets"](SYSTEM, True, runs=2000, seed=0)
    mean, error = budgets.mean(), budgets.std() / np.sqrt(budgets.size)
    assert abs(mean - 153) < 3 * error < abs(mean - claims["adaptive budget"].ours)


def test_without_the_delay_the_same_simulation_gives_ours(chapter):
    horizon = 400  # the budget has all but settled by then
    budgets = chapter["final_budgets"](SYSTEM, False, 2000, seed=0, horizon=horizon)
    exact = kb.analyze(SYSTEM, kb.Adaptive(SYSTEM), horizon).mean_budget[-1]
    mean, error = budgets.mean(), budgets.std() / np.sqrt(budgets.size)
    assert abs(mean - exact) < 3 * error < abs(mean - 153)


def test_five_results_differ_for_four_causes(claims):
    results = [claim for claim in claims.values() if not claim.illustration]
    causes = sorted(claim.cause for claim in results if claim.verdict == "differs")
    assert causes == ["A", "A", "B", "C", "D"]
