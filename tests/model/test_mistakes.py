"""Arguments that once meant something else than their author thought."""

import pickle
from dataclasses import replace

import pytest
from scipy import stats

import keybudget as kb

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("kind", "others", "field", "meant"),
    [
        (kb.GaussMarkov, {}, "bob_db", "autocorrelation"),
        (kb.GaussMarkov, {"eve_db": -5}, "bob_db", "autocorrelation"),
        (kb.Yield, {}, "efficiency", "overhead"),
        (kb.Yield, {"abort": 0.01}, "efficiency", "overhead"),
    ],
)
def test_a_lone_unnamed_argument_warns_and_keeps_its_meaning(
    kind, others, field, meant
):
    with pytest.warns(UserWarning, match=f"sets {field}, .*{meant}=0.4") as caught:
        made = kind(0.4, **others)
    assert [warning.filename for warning in caught] == [__file__]
    assert made == kind(**{field: 0.4}, **others)
    assert pickle.loads(pickle.dumps(made)) == replace(made) == made


def test_arguments_that_show_what_was_meant_give_no_warning():
    slow = kb.GaussMarkov(20, 0, 0.9)
    assert slow == kb.GaussMarkov(20, 0) == kb.GaussMarkov(20, autocorrelation=0.9)
    assert kb.Yield(0.9, 0.4) == kb.Yield(0.9, overhead=0.4)


@pytest.mark.parametrize(
    "call", [lambda: kb.Periodic(3), lambda: kb.Periodic(period=3)]
)
def test_a_period_is_sent_to_the_message_probability(call):
    with pytest.raises(TypeError, match=r"message_probability=1 / 3, traffic=Periodic"):
        call()


@pytest.mark.parametrize("tilt", [1e-7, 1e-12, 1e-16, 1e-18, 1e-320])
def test_a_tiny_tilt_earns_the_mean_rate(tilt):
    earnings = kb.System(key_yield=kb.Yield(tilt=tilt)).earnings
    assert earnings.mean(10.0) == pytest.approx(kb.Rayleigh().mean_rate(10), rel=1e-5)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: kb.Fading(stats.Normal(mu=10), stats.expon()), "bob"),
        (lambda: kb.Fading(stats.expon(), stats.exp(stats.Normal())), "eve"),
        (lambda: kb.Fading(stats.make_distribution(stats.gamma)(a=2), None), "bob"),
        (
            lambda: kb.System(alert_duration=stats.Binomial(n=9, p=0.5)),
            "alert_duration",
        ),
        (lambda: kb.ruin.Walk(stats.Normal(mu=-1)), "step"),
    ],
)
def test_scipys_newer_distributions_are_refused_by_their_kind(call, name):
    with pytest.raises(ValueError, match=f"^{name} must be one of SciPy's classic"):
        call()
