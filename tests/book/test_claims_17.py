"""The worked examples that chapter 17 states in plain text.

Its claims about the solvers' results are in tests/exact/test_correlated_claims.py.
"""

import numpy as np
import pytest
from claims import drift_and_variance, prose
from scipy import special

import keybudget as kb

CHAIN = np.array([[0.9, 0.1], [0.2, 0.8]])  # from a good slot, and from a poor one
USAGE = np.array([-1, 1])
SHARES = np.array([2, 1]) / 3


def test_the_toy_links_shares_and_correlations():
    assert np.allclose(SHARES @ CHAIN, SHARES)
    centred = USAGE - SHARES @ USAGE
    covariances = np.array(
        [
            SHARES * centred @ np.linalg.matrix_power(CHAIN, k) @ centred
            for k in range(80)
        ]
    )
    correlations = covariances / covariances[0]
    assert correlations == pytest.approx(0.7 ** np.arange(80))
    assert f"= {1 + 2 * correlations[1:].sum():.1f}$ times the variance" in prose(17)


def test_the_toy_links_perron_root():
    z = 9 / 8
    values, vectors = np.linalg.eig(z ** USAGE[:, None] * CHAIN)
    good, poor = vectors[:, values.argmax()]
    assert values.max() == pytest.approx(1)
    assert rf"v(\text{{poor}}) = {poor / good:.2f}$" in prose(17)
    assert rf"\ln(9/8) = {np.log(z):.3f}$" in prose(17)
    assert round(np.log(2) / np.log(z)) == 6
    assert np.isclose(SHARES @ 2.0**USAGE, 1)  # the fast link


@pytest.mark.parametrize(("first", "weight"), [(0, 1), (1, 2.25)])
def test_the_bound_is_twice_the_toy_links_risk(first, weight):
    rng, runs = np.random.default_rng(1), 20_000
    state, budget = np.full(runs, first), np.full(runs, 5)
    for _ in range(500):
        budget = np.where(budget > 0, budget - USAGE[state], 0)
        state = (rng.random(runs) < CHAIN[state, 1]).astype(int)
    risk = weight * (8 / 9) ** 5 / 2
    error = np.sqrt(risk * (1 - risk) / runs)
    assert np.mean(budget == 0) == pytest.approx(risk, abs=4 * error)


def test_the_walker_and_the_driver():
    doppler = np.array([1.4, 14]) / (0.3 / 2.4)
    walker, driver = special.j0(2 * np.pi * doppler * 0.005) ** 2
    assert f"= {doppler[0]:.1f}$ Hz" in prose(17)
    assert f"{walker:.2f} for the walker, and {driver:.2f} for the driver" in prose(17)


def test_how_slowly_a_fade_ends():
    rng, phi = np.random.default_rng(1), 0.9
    amplitude, means = np.sqrt(1 / 10), []
    for _ in range(10):
        noise = rng.normal(0, np.sqrt(1 / 2), (100_000, 2)) @ [1, 1j]
        amplitude = np.sqrt(phi) * amplitude + np.sqrt(1 - phi) * noise
        means.append(10 * np.mean(abs(amplitude) ** 2))
    assert f"which is only {means[0]:.1f}" in prose(17)
    assert 6.5 < means[-1] < 7


def test_the_factors_of_the_rule():
    sensor = kb.System()
    _, variance = drift_and_variance(kb.System(message_probability=0), 10)
    drift, _ = drift_and_variance(sensor, 10)
    last = (1 - sensor.message_probability) ** 2 * variance / drift
    assert f"key rate is {variance:.2f} and the drift is {drift:.1f}" in prose(17)
    assert f"the last factor is about {last:.1f} bits" in prose(17)
    assert 9.5 < last * np.log(1 / 0.05) < 10
    assert 85 < 9 * last * np.log(1 / 0.05) < 90
