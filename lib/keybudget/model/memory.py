"""Noticing a policy that has a memory, which no evaluator can follow.

An evaluator asks a policy about many runs at once, and in no order of time. A few of
the answers are noted, and the same questions are put again once the job is done. The
job itself therefore sees the policy undisturbed.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .._checks import Array
from ..ruin.refinement import warn
from .system import System

_NOTED = 64  # answers from one call
# Budgets as shares of the highest. They lie closest near ruin, where policies switch.
_LADDER = np.linspace(0, 1, 501)[1:] ** 2
_SAME = 0.01  # room for a policy that iterates, or that rounds in single precision

_P = ParamSpec("_P")
_T = TypeVar("_T")


class _Watch:
    """What one policy answered in one job."""

    def __init__(self, policy: Any) -> None:
        self.policy, self.calls = policy, 0
        self.notes = [np.empty((3, 0))]  # the rows are budgets, gains and powers

    def note(self, budget: Array, gain: Array, power: Array) -> None:
        self.calls += 1
        if self.calls.bit_count() == 1:  # calls 1, 2, 4, 8, ..., which costs no time
            some = slice(None, None, power.size // _NOTED + 1)
            self.notes.append(np.array([x.flat[some] for x in (budget, gain, power)]))

    def changes_its_mind(self, system: System) -> bool:
        """Ask again what was noted, and then a ladder of budgets in three ways."""
        budget, gain, power = np.hstack(self.notes)
        ladder = _LADDER * budget.max(initial=2 * system.initial_budget)
        gains = np.resize(gain if gain.size else 1.0, ladder.size)

        def ask_after(extreme: float) -> Array:
            self.policy(np.full(ladder.size, extreme), gains[::-1].copy())
            return np.array(self.policy(ladder.copy(), gains.copy()), float)

        def differ(one: Array, other: Array) -> bool:
            silence = 1e-9 * system.max_power
            return not np.allclose(one, other, _SAME, silence, equal_nan=True)

        def in_halves() -> Array:
            halves = zip(np.split(ladder, 2), np.split(gains, 2), strict=True)
            answers = [np.full(b.size, self.policy(b, g), float) for b, g in halves]
            return np.concatenate(answers)

        # A question that the job never asked may fail, and must not cost its result.
        with suppress(Exception), np.errstate(all="ignore"):
            if power.size and differ(power, self.policy(budget, gain)):
                return True
            after_low, after_high = ask_after(ladder[0]), ask_after(ladder[-1])
            return differ(after_low, after_high) or differ(after_high, in_halves())
        return False


_watches: list[_Watch] = []  # of the jobs that are running, for all their threads


def note(policy: Any, budget: Array, gain: Array, power: Array) -> None:
    """Tell the running jobs what a policy has answered."""
    for watch in tuple(_watches):
        if watch.policy is policy:
            watch.note(budget, gain, power)


def warns_of_memory(job: Callable[_P, _T]) -> Callable[_P, _T]:
    """Let a function of a ``system`` watch its ``policy`` and that of its ``cycle``."""
    names = list(inspect.signature(job).parameters)

    @wraps(job)
    def watched(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        given: dict[str, Any] = dict(zip(names, args, strict=False)) | kwargs
        policies = given.get("policy"), getattr(given.get("cycle"), "restoration", None)
        watches = [_Watch(policy) for policy in policies if _is_a_users(policy)]
        _watches.extend(watches)
        try:
            result = job(*args, **kwargs)
        finally:
            for watch in watches:
                _watches.remove(watch)
        if any(watch.changes_its_mind(given["system"]) for watch in watches):
            warn(
                "the policy gave different powers for the same budget and gain, so "
                "this result cannot be trusted. A policy must have no memory, must not "
                "be random and must not look at other runs. For one that does, see "
                "'A policy with memory' on the book's page 'Changing the model'",
                stacklevel=3,
            )
        return result

    return watched


def _is_a_users(policy: Any) -> bool:
    """The library's own policies have their tests, and are spared the questions."""
    return callable(policy) and not type(policy).__module__.startswith("keybudget.")
