"""A policy with a memory gets a warning, and no other policy notices the search."""

import itertools
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import pytest

import keybudget as kb
from keybudget.logs import traces
from keybudget.model import memory

SYSTEM, TEN = kb.System(), kb.Constant(10)
MEMORY = "A policy with memory"


class Hysteresis:
    """Full power from below 60 bit until above 120. It starts anew on other shapes."""

    def __init__(self):
        self.refilling = np.zeros(0, bool)

    def __call__(self, budget, gain):
        if self.refilling.shape != budget.shape:
            self.refilling = np.zeros(budget.shape, bool)
        self.refilling = (budget < 60) | (self.refilling & (budget <= 120))
        return np.where(self.refilling, 100.0, 2.0)


def counting(first=0, last=3):
    calls = itertools.count()
    return lambda budget, gain: 100.0 if first <= next(calls) < last else 2.0


def following_the_last_gain():
    last = {}

    def policy(budget, gain):
        before, last[gain.shape] = last.get(gain.shape, gain), gain
        return np.where(before > 5, 20.0, 2.0)

    return policy


def at_random():
    rng = np.random.default_rng(0)
    return lambda budget, gain: rng.uniform(0, 20, gain.shape)


def returns(policy):
    pytest.importorskip("gymnasium")
    from keybudget import rl

    rl.returns(SYSTEM, policy, 20, runs=50)


def restoring(policy):
    return kb.Cycle(0.05, restoration=policy, capacity=80)


JOBS = {
    "simulate": lambda policy: kb.simulate(SYSTEM, policy, 20, runs=200),
    "analyze": lambda policy: kb.analyze(system=SYSTEM, policy=policy, horizon=5),
    "restoration": lambda x: kb.simulate(SYSTEM, TEN, 20, 200, cycle=restoring(x)),
    "recovery_time": lambda policy: kb.recovery_time(SYSTEM, restoring(policy), 5),
    "mean_time": lambda policy: kb.mean_time_to_ruin(SYSTEM, policy, restoring(None)),
    "replay": lambda x: traces.replay(
        kb.System(traces.synthetic(10, 0, 50)), x, 20, 50
    ),
    "returns": returns,
}


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
@pytest.mark.parametrize("make", [Hysteresis, counting])
def test_every_entry_warns_once_at_the_users_line(job, make):
    with pytest.warns(kb.AccuracyWarning) as caught:
        job(make())
    (warning,) = [warning for warning in caught if MEMORY in str(warning.message)]
    assert warning.filename == __file__


@pytest.mark.parametrize(
    "make",
    [
        lambda: counting(last=100),
        lambda: counting(first=50, last=100),
        following_the_last_gain,
        at_random,
        lambda: lambda budget, gain: 100.0 if budget.mean() < 68 else 2.0,
    ],
)
def test_other_kinds_of_memory(make):
    with pytest.warns(kb.AccuracyWarning, match=MEMORY):
        kb.simulate(SYSTEM, make(), 200, runs=200)


@pytest.mark.slow
def test_memory_is_noticed_when_other_processes_do_the_work():
    with ProcessPoolExecutor(1) as pool, pytest.warns(UserWarning, match=MEMORY):
        kb.simulate(SYSTEM, Hysteresis(), 20, runs=200, executor=pool)


def cached():
    by_level = cache(lambda level: 100.0 if level < 12 else 2.0)
    return lambda budget, gain: np.vectorize(by_level, [float])(budget // 5)


def with_a_buffer():
    buffers = {}

    def policy(budget, gain):
        out = buffers.setdefault(budget.shape, np.empty(budget.shape))
        return np.divide(1000, 1 + budget, out=out)

    return policy


def iterating(budget, gain):
    """A square root that stops when the whole batch has settled."""
    root = np.full(budget.shape, 10.0)
    while (abs(root**2 / (budget + 1) - 1) > 1e-3).any():
        root = (root + (budget + 1) / root) / 2
    return root


def only_for_the_store(budget, gain):
    return np.linspace(100, 2, 81)[budget.astype(int)]


@pytest.mark.parametrize("job", ["simulate", "analyze"])
@pytest.mark.parametrize("make", [cached, with_a_buffer, lambda: iterating])
def test_a_policy_without_memory_gets_no_warning(job, make, recwarn):
    JOBS[job](make())
    assert not recwarn


def test_a_policy_need_not_answer_what_its_job_never_asks(recwarn):
    kb.simulate(SYSTEM, only_for_the_store, 20, 200, cycle=restoring(None))
    assert not recwarn


@pytest.mark.filterwarnings("ignore::keybudget.AccuracyWarning")
@pytest.mark.parametrize("make", [Hysteresis, counting, at_random, cached])
def test_the_search_changes_no_result(make):
    watched, plain = (
        simulate(SYSTEM, make(), 30, runs=200, paths=200)
        for simulate in (kb.simulate, kb.simulate.__wrapped__)
    )
    assert np.array_equal(watched.paths, plain.paths)


def test_the_search_costs_seven_calls_and_none_for_the_librarys_policies(monkeypatch):
    calls = []
    kb.simulate(SYSTEM, lambda budget, gain: calls.append(1) or 10, 99, runs=10)
    assert len(calls) == 100 + 7
    monkeypatch.setattr(memory, "_Watch", None)
    kb.simulate(SYSTEM, kb.Adaptive(SYSTEM), 2, runs=10)


def test_a_job_that_fails_leaves_no_watch_behind():
    with pytest.raises(ValueError, match="negative power"):
        kb.simulate(SYSTEM, lambda budget, gain: -1, 5)
    assert not memory._watches
