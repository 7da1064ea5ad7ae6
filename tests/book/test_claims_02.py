"""The numbers and explanations that chapter 2 states in plain text."""

from claims import drift_and_variance, prose
from scipy import stats

import keybudget as kb

SENSOR = kb.System()


def test_how_often_a_message_exceeds_bobs_capacity():
    share = stats.expon(scale=10 * 10).cdf(2**SENSOR.message_length - 1)
    assert f"below the 5 bit of a message in {share:.0%} of the slots" in prose(2)


def test_the_explorer_of_chapter_2_holds_both_surprises():
    def drift_and_ruin(p, budget):
        design = kb.System(message_probability=p, initial_budget=budget)
        ruin = kb.analyze(design, kb.Constant(10), 200).ruin[-1]
        return drift_and_variance(design, 10)[0], ruin

    drift, ruin = drift_and_ruin(0.375, 10)
    assert drift > 0 and ruin > 0.6
    drift, ruin = drift_and_ruin(0.4, 130)
    assert drift < 0 and ruin < 0.05
