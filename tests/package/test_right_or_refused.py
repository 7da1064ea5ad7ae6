"""Whatever takes a system is right for each extension of the model, or refuses it.

A new function fails here until it refuses by name, or is entered with what it takes.
"""

import importlib
import inspect
import pkgutil

import pytest

import keybudget as kb
from keybudget.studies.radio import air_time

PLAIN = kb.System(message_probability=0.25)
EXTENDED = {  # what the refusal names, and a system that has it
    "GaussMarkov": kb.System(kb.GaussMarkov(10, 0, 0.9), message_probability=0.25),
    "Bursty": kb.System(message_probability=0.25, traffic=kb.Bursty(0.5)),
    "Periodic": kb.System(message_probability=0.25, traffic=kb.Periodic()),
}
REAL = kb.System(message_probability=0.25, key_yield=kb.Yield(0.8, 0.4, 0.1))

# These allow for all three, as tests/exact and tests/simulation check.
SOLVED = {
    *("analyze", "simulate", "ultimate_ruin", "min_power_db", "min_initial_budget"),
    *("best_ramp", "estimated_frontier"),
    "replay",  # it has the fading of its log; see tests/logs
}
# These rest on the means of one slot. Each has a call that must not change.
ONE_SLOT = {
    "critical_probability": lambda system: kb.critical_probability(system, 10),
    "balance_power_db": kb.balance_power_db,
    "air_time": lambda system: air_time(system, 10, 128),
    "critical_alert_probability": lambda s: kb.critical_alert_probability(s, 10),
    "Adaptive": lambda system: kb.Adaptive(system)(60, 3),
    "Cycle.restoration_target": kb.Cycle().restoration_target,
}
# Nothing refuses a yield. These have no use for it, and the rest are right for it, as
# tests/exact/test_one_model.py, tests/rl and tests/logs check.
WITHOUT_YIELD = {"Adaptive", "Cycle.restoration_target", "Reward.terms"}
WITH_YIELD = SOLVED | {
    *("critical_probability", "balance_power_db", "critical_alert_probability"),
    *("usage_walk", "outage_bounds", "recovery_time", "mean_time_to_ruin"),
    "air_time",
    *("optimal_policy", "DecisionProcess"),
    *("BudgetEnv", "BatchedEnv", "train", "returns"),
}
# Arguments by name. Any other gets None, so the refusal must come before its check.
ARGUMENTS = {"policy": kb.Constant(10), "power_db": 10, "horizon": 5, "runs": 5}


def public_callables():
    """Every function, class and method that some ``__all__`` leads to, by name."""
    found = {}
    for info in pkgutil.walk_packages(kb.__path__, "keybudget."):
        if info.name.endswith("__main__"):
            continue
        try:
            module = importlib.import_module(info.name)
            things = [getattr(module, name) for name in getattr(module, "__all__", ())]
        except ImportError:  # an extra that is not installed
            continue
        for thing in filter(callable, things):
            found[getattr(thing, "__qualname__", repr(thing))] = thing
            if inspect.isclass(thing):
                for name, method in inspect.getmembers(thing, inspect.isroutine):
                    if not name.startswith("_"):
                        found[f"{thing.__name__}.{name}"] = method
    return found


def parameters(thing):
    try:
        return inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):  # built in
        return []


def is_system(parameter):
    return parameter.name == "system" or parameter.annotation in (kb.System, "System")


TAKE_A_SYSTEM = {
    name: thing
    for name, thing in public_callables().items()
    if any(map(is_system, parameters(thing)))
    and name != "Design"  # a record of the design report, which computes nothing
}


def test_the_walk_finds_the_functions():
    known = {"outage_bounds", "optimal_policy", "DecisionProcess"}
    assert known | SOLVED | set(ONE_SLOT) <= set(TAKE_A_SYSTEM)


@pytest.mark.parametrize("kind", EXTENDED)
@pytest.mark.parametrize("name", sorted(set(TAKE_A_SYSTEM) - SOLVED - set(ONE_SLOT)))
def test_everything_else_refuses_by_name(name, kind):
    thing = TAKE_A_SYSTEM[name]
    arguments = {
        p.name: EXTENDED[kind] if is_system(p) else ARGUMENTS.get(p.name)
        for p in parameters(thing)
        if is_system(p) or (p.default is p.empty and p.kind < p.VAR_POSITIONAL)
    }
    with pytest.raises(ValueError, match=f"assumes independent .*{kind}"):
        thing(**arguments)


@pytest.mark.parametrize("kind", EXTENDED)
@pytest.mark.parametrize("name", ONE_SLOT)
def test_what_rests_on_one_slot_is_as_for_independent_slots(name, kind):
    assert ONE_SLOT[name](EXTENDED[kind]) == ONE_SLOT[name](PLAIN)


def test_every_function_has_its_answer_to_a_yield():
    assert set(TAKE_A_SYSTEM) <= WITH_YIELD | WITHOUT_YIELD
    for name, call in ONE_SLOT.items():
        assert (call(REAL) == call(PLAIN)) == (name in WITHOUT_YIELD), name
