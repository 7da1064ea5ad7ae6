"""The worked examples of chapter 15. `test_hundred_lines.py` tests its script."""

import itertools
import math

import numpy as np
import pytest
from claims import prose

import keybudget as kb

SENSOR = kb.System()


def test_the_chance_of_a_rate_given_bobs_gain():
    least_eve = 10 / (2**3 - 1) - 1 / 10
    assert kb.key_rate(10, least_eve, 10) == pytest.approx(3)
    assert f"if Eve's gain is {least_eve:.2f}" in prose(15)
    eve = np.random.default_rng(1).exponential(1, 10**6)
    assert f"or about {np.mean(kb.key_rate(10, eve, 10) <= 3):.2f}." in prose(15)


def toy_ruin(cell, slots):
    """Add up the toy link's paths to ruin one by one, without a matrix."""
    steps, total = {-2: 0.4, 1: 0.3, 2: 0.3}, 0
    for path in itertools.product(steps, repeat=slots):
        outside = [x for x in cell + np.cumsum(path) if not 1 <= x <= 6]
        if outside and outside[0] < 1:
            total += math.prod(steps[step] for step in path)
    return total


@pytest.mark.parametrize("cell", range(1, 7))
def test_the_table_of_the_toy_link(cell):
    name = cell if cell < 5 else "5, 6"
    assert f"| {name} | {toy_ruin(cell, 1):g} | {toy_ruin(cell, 2):g} |" in prose(15)


def test_what_doubling_the_power_must_bring():
    exponent = kb.Adaptive(SENSOR).weight * 100
    assert f"the divisor is $P^{{{exponent:g}}}$" in prose(15)
    assert f"raises the mean rate by {2**exponent - 1:.0%}" in prose(15)


def test_the_standard_error_of_a_million_runs():
    outage = kb.analyze(SENSOR, kb.Constant(10), 200).outage[-1]
    relative = math.sqrt((1 - outage) / outage / 10**6)
    assert f"a standard error of {relative:.1%}" in prose(15)
