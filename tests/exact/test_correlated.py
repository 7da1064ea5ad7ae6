import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import keybudget as kb
from evaluators import assert_agree
from keybudget.exact.correlated import sizing, ultimate
from keybudget.exact.correlated.fading import FadingStates
from keybudget.ruin import grid

TEN = kb.Constant(10)
FAINT = 1e-9  # an autocorrelation without effect, which still takes the joint solver


def correlated(autocorrelation, system=None):
    system = system or kb.System()
    means = system.channel.bob_db, system.channel.eve_db
    return replace(system, channel=kb.GaussMarkov(*means, autocorrelation))


def above_a_gain(budget, gain):
    return np.where(gain > (budget - 40) / 11, 300.0, 0)


def below_a_budget(budget, gain):
    return np.where(budget < 77.7, 100.0, 0)


@pytest.mark.parametrize("autocorrelation", [0.3, 0.97])
def test_the_bins_keep_the_stationary_law_and_the_gains_decay(autocorrelation):
    states = FadingStates(kb.GaussMarkov(0, 0, autocorrelation), 8)
    assert states.transition.min() >= 0
    stationary = states.stationary[:, None]
    assert states.advance(stationary) == pytest.approx(stationary)
    scores, chances = states.points(panels=20)
    excess = (states.channel.bob_gain(scores) * chances).sum(axis=1) - 1
    assert excess @ states.transition == pytest.approx(autocorrelation * excess)


def test_zero_autocorrelation_is_rayleigh_fading_with_all_its_functions():
    cycle = kb.Cycle(0.01)
    ours, theirs = (
        kb.analyze(system, TEN, 20, cycle=cycle).outage
        for system in (correlated(0), kb.System())
    )
    assert np.array_equal(ours, theirs)


@pytest.mark.slow
@pytest.mark.parametrize(
    "system, policy, horizon",
    [
        (kb.System(), TEN, 250),
        (kb.System(), TEN, 0),
        (kb.System(initial_budget=37.3), TEN, 40),
        (kb.System(initial_budget=3), kb.Constant(0), 30),
        (kb.System(kb.Rayleigh(10, -40), 5, 0.55, 35.1), TEN, 10),
        (kb.System(kb.Rayleigh(), 128, 0.02, 1100), TEN, 80),
        (kb.System(kb.Rayleigh(), 1, 0.74, 14), TEN, 60),
        (kb.System(message_probability=0, initial_budget=20), TEN, 20),
        (kb.System(message_probability=1), TEN, 20),
        (kb.System(message_probability=0.2), TEN, 3000),  # all mass becomes safe
        (kb.System(initial_budget=1e6), TEN, 20),
        (kb.System(), above_a_gain, 60),
        (kb.System(), below_a_budget, 60),
    ],
)
def test_a_faint_correlation_agrees_with_the_independent_solver(
    system, policy, horizon
):
    ours = kb.analyze(correlated(FAINT, system), policy, horizon)
    theirs = kb.analyze(system, policy, horizon)
    for name in ("outage", "ruin", "mean_alert_outage"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), abs=1e-3)
    for name in ("mean_budget", "mean_power"):
        expected = pytest.approx(getattr(theirs, name), 1e-2, 1e-6, nan_ok=True)
        assert getattr(ours, name) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "autocorrelation, policy",
    [(0.97, TEN), (0.9, above_a_gain), (0.9, below_a_budget), (0.8, "adaptive")],
)
def test_it_agrees_with_simulation(autocorrelation, policy):
    system = correlated(autocorrelation)
    if policy == "adaptive":
        policy = kb.Adaptive(kb.System())  # built for independent slots
    exact, sampled = assert_agree(system, policy, 50, slack=1e-3)
    if policy is TEN:
        shares = [0.2, 0.5, 0.9]
        assert exact.budget_quantile(shares)[:, -1] == pytest.approx(
            sampled.budget_quantile(shares)[:, -1], abs=2.5
        )


def rician_kernel(autocorrelation, nodes):
    """The amplitude's own transition density, on Gauss-Legendre nodes."""
    x, weights = grid.gauss_legendre(nodes)
    x, weights, spread = 4.5 * x, 4.5 * weights, 1 - autocorrelation
    pull = np.sqrt(autocorrelation) * x[:, None]
    density = 2 * x / spread * np.exp(-((x - pull) ** 2) / spread)
    density *= special.i0e(2 * x * pull / spread)
    return x**2, density * weights


@pytest.mark.slow
@pytest.mark.parametrize("gap", [9, 12.3])
def test_two_slots_agree_with_the_rician_kernel(gap):
    # Without Eve or messages, B(2) reaches 40 bit if the second gain is large enough.
    m = 0.97
    system = kb.System(kb.GaussMarkov(10, -100, m), 5, 0, initial_budget=40 - gap)
    first = -np.log((np.arange(4000) + 0.5) / 4000)
    needed = (2**gap / (1 + 100 * first) - 1) / 100
    scale = (1 - m) / 2
    short = stats.ncx2.cdf(needed / scale, 2, m * first / scale).mean()
    assert kb.analyze(system, TEN, 2).outage[2] == pytest.approx(short, abs=1e-3)


@pytest.mark.slow
def test_the_exponent_agrees_with_the_rician_kernel():
    gain, kernel = rician_kernel(0.9, 40)
    rate = kb.key_rate(10 * gain[:, None], gain, 10)

    def log_root(gamma):
        tilt = 0.35 * np.exp(5 * gamma) + 0.65 * np.exp(-gamma * rate)
        vector = np.ones(rate.shape)
        for _ in range(200):
            vector = kernel @ (tilt * vector / vector[0, 0]) @ kernel.T
        return np.log(vector[0, 0])

    system = correlated(0.9)
    ours = ultimate.exponent(system, 32, 10.0)
    assert ours == pytest.approx(optimize.brentq(log_root, 0.01, 0.05), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"initial_budget": 3},
        {"initial_budget": 700.3},
        {"message_probability": 0.398},
        {"message_probability": 0.01},
        {"message_probability": 0},
        {"message_probability": 0.5},
        {"message_length": 128, "message_probability": 0.02, "initial_budget": 1500},
        {"message_length": 1, "message_probability": 0.3, "initial_budget": 40.5},
    ],
)
def test_ultimate_ruin_with_a_faint_correlation_is_the_independent_one(changes):
    system = kb.System(**changes)
    assert kb.ultimate_ruin(correlated(FAINT, system), 10) == pytest.approx(
        kb.ultimate_ruin(system, 10), rel=0.02, abs=0
    )


def importance_sampled_ruin(system, runs=60_000):
    """ψ(∞) at 10 dB on the Rician kernel's nodes, under the tilt that ruins all."""
    p, length = system.message_probability, system.message_length
    gain, kernel = rician_kernel(system.channel.autocorrelation, 44)
    kernel /= kernel.sum(axis=1, keepdims=True)
    law = np.linalg.matrix_power(kernel, 2**11)[0]
    rate = kb.key_rate(10 * gain[:, None], gain, 10)

    def perron(gamma):
        tilt = p * np.exp(gamma * length) + (1 - p) * np.exp(-gamma * rate)
        vector = np.ones(rate.shape)
        for _ in range(500):
            vector = tilt * (kernel @ (vector / vector[0, 0]) @ kernel.T)
        return tilt, vector

    gamma = optimize.brentq(lambda g: perron(g)[1][0, 0] - 1, 0.005, 1, rtol=1e-8)
    tilt, vector = perron(gamma)
    rng = np.random.default_rng(0)

    def draw(weights):
        sums = weights.cumsum(axis=1)
        return (sums < rng.random((len(sums), 1)) * sums[:, -1:]).sum(axis=1)

    def next_gains(bob_law, eve_law):
        bob = draw(bob_law * (eve_law @ vector.T))
        return bob, draw(eve_law * vector[bob])

    bob, eve = next_gains(*np.broadcast_to(law, (2, runs, law.size)))
    usage, weights = np.zeros(runs), []
    while usage.size:
        message = rng.random(usage.size) * tilt[bob, eve] < p * np.exp(gamma * length)
        usage += np.where(message, length, -rate[bob, eve])
        ruined = usage >= system.initial_budget
        weights.append((np.exp(-gamma * usage) * (tilt / vector)[bob, eve])[ruined])
        usage = usage[~ruined]
        bob, eve = next_gains(kernel[bob[~ruined]], kernel[eve[~ruined]])
    weights = np.concatenate(weights) * (law @ vector @ law)
    return weights.mean(), weights.std() / np.sqrt(runs)


@pytest.mark.slow
@pytest.mark.parametrize("autocorrelation, p", [(0.97, 0.15), (0.9, 0.12)])
def test_a_small_ultimate_ruin_agrees_with_importance_sampling(autocorrelation, p):
    system = correlated(autocorrelation, kb.System(message_probability=p))
    sampled, error = importance_sampled_ruin(system)
    assert error < 0.01 * sampled
    assert abs(kb.ultimate_ruin(system, 10) - sampled) < 0.02 * sampled + 2 * error


@pytest.mark.slow
def test_ultimate_ruin_is_where_the_curve_ends():
    system = correlated(0.9, kb.System(message_probability=0.28, initial_budget=45))
    limit = kb.analyze(system, TEN, 600).ruin[-1]
    assert kb.ultimate_ruin(system, 10) == pytest.approx(limit, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [None, 40])
def test_the_searches_just_meet_their_targets(horizon):
    system = correlated(0.8)

    def outage(system, power_db):
        if horizon is None:
            return kb.ultimate_ruin(system, power_db)
        return kb.analyze(system, kb.Constant(power_db), horizon).outage.max()

    power_db = kb.min_power_db(system, 0.1, horizon)
    budget = kb.min_initial_budget(system, 10, 0.05, horizon)
    assert 0.099 < outage(system, power_db) <= 0.1
    assert 0.049 < outage(replace(system, initial_budget=budget), 10) <= 0.05
    with pytest.raises(kb.OutOfReach):
        kb.min_power_db(system, 0.001, horizon)


def test_it_warns_where_the_largest_grid_is_not_enough(monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 20_000)
    monkeypatch.setattr(sizing, "_TOLERANCE", 1e-7)
    with pytest.warns(kb.AccuracyWarning):
        kb.analyze(correlated(0.97), TEN, 10)


def test_a_cycle_is_refused():
    with pytest.raises(ValueError, match="analyze with a cycle assumes.*GaussMarkov"):
        kb.analyze(correlated(0.5), TEN, 10, cycle=kb.Cycle(0.01))


@pytest.mark.slow
def test_a_job_warns_once_however_often_it_refines(monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 300_000)
    monkeypatch.setattr(sizing, "_TOLERANCE", 1e-9)
    system = kb.System(kb.GaussMarkov(10, 0, 0.9), initial_budget=33)
    with pytest.warns(kb.AccuracyWarning) as caught:
        kb.analyze(system, TEN, 6)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.slow
def test_ultimate_ruin_with_a_strong_drift_stays_within_its_memory():
    system = kb.System(kb.GaussMarkov(30, 0, 0.97), 5, 0.2, 70)
    tracemalloc.start()
    with pytest.warns(kb.AccuracyWarning):
        assert 0 < kb.ultimate_ruin(system, 20) < 1e-9
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8e8


def test_ultimate_ruin_is_refused_once_its_work_is_spent(monkeypatch):
    monkeypatch.setattr(ultimate, "_MOST_WORK", 5e6)
    system = kb.System(kb.GaussMarkov(10, 18, 0.999), 32, 0.01, 448)
    with pytest.raises(ValueError, match="too long with fading so slow"):
        kb.ultimate_ruin(system, 10)


def rare_messages(period, length, budget, autocorrelation):
    return kb.System(
        kb.GaussMarkov(10, 0, autocorrelation),
        length,
        1 / period,
        budget,
        key_yield=kb.Yield(overhead=0.4, abort=0.01),
        traffic=kb.Periodic(),
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*largest grid:keybudget.AccuracyWarning")
@pytest.mark.parametrize(("period", "power_db"), [(50, 0), (100, 10)])
def test_ultimate_ruin_is_a_probability_for_rare_periodic_messages(period, power_db):
    little, more = (
        kb.ultimate_ruin(rare_messages(period, 5, budget, 0.9), power_db)
        for budget in (1, 10)
    )
    assert 0 < more < little < 1e-6


@pytest.mark.slow
def test_ultimate_ruin_with_rare_periodic_messages_agrees_with_a_simulation():
    system = rare_messages(60, 20, 5, 0.97)
    runs = kb.simulate(system, kb.Constant(-3), 300, runs=300_000, seed=2)
    low, high = runs.interval("ruin", confidence=0.999)
    assert low[-1] < kb.ultimate_ruin(system, -3) < high[-1]


def test_a_linear_solve_that_fails_gives_no_silent_answer(monkeypatch):
    def solving(status):
        return lambda matrix, start, **_: (-start, status)

    monkeypatch.setattr(ultimate.linalg, "gcrotmk", solving(status=1))
    with pytest.raises(ValueError, match="would take too long"):
        kb.ultimate_ruin(correlated(0.123), 10)
    monkeypatch.setattr(ultimate.linalg, "gcrotmk", solving(status=0))
    with pytest.warns(kb.AccuracyWarning, match="factor in front"):
        assert 0 < kb.ultimate_ruin(correlated(0.123), 10) < 1


def test_an_eigenvalue_that_is_not_found_is_refused(monkeypatch):
    def failing(*_, **__):
        raise ultimate.linalg.ArpackNoConvergence("none", [], [])

    monkeypatch.setattr(ultimate.linalg, "eigs", failing)
    with pytest.raises(ValueError, match="would take too long"):
        kb.ultimate_ruin(correlated(0.321), 10)
