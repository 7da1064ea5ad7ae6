"""Reading the results and reports that the first three releases pickled.

Those pickles name private classes, which were the insides of a solver or the parts of
a report. None of them is ever asked to work: it only holds its data until the result
or the report has read them. So today's class of such a name may go, move or change its
fields, and a stand-in then takes its place. Later pickles name no such class, so the
two tables here will never grow.
"""

import math
import sys
from collections import namedtuple
from collections.abc import Callable
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .model.policies import Constant, Policy
from .model.system import System

# The private classes and functions in those pickles, by their module below keybudget.
NAMES = {
    # The first release
    "_course": "Course CycleCourse CyclePlan",
    "_grid": "Samples",
    "_quadrature": "Panels",
    "_rates": "PolicyRates Rates _Nodes",
    "exact": "_quantiles",
    "model.channels": "Pairs _RateLaw",
    "simulation": "_Study",
    # The second
    "exact.gains": "GainQuadrature Nodes PairSum",
    "exact.mesh": "Mesh",
    "exact.policy_rates": "PolicyRates",
    "exact.quadrature": "Panels",
    "simulation.study": "Study",
    # The second and the third
    "exact.analysis": "_normal_operation _quantiles",
    "exact.correlated.mission": "Mission",
    "exact.correlated.rates": "ConstantStateRates PolicyStateRates",
    "exact.correlated.sizing": "CorrelatedSizing",
    "exact.phases": "CycleOperation CycleSetup",
    "exact.rates": "ConstantRates",
    "exact.sizing": "Levels Sizing",
    "model.continuous": "_RateLaw",
    "ruin.laws": "Samples Smooth Sometimes",
    "ruin.sketch": "Sketch Steps",
    # The third
    "exact.policy.gains": "CreditQuadrature GainQuadrature Nodes PairSum",
    "exact.policy.mesh": "Mesh",
    "exact.policy.quadrature": "Panels",
    "exact.policy.rates": "PolicyRates",
    "logs.codes": "Code",
    "simulation.monte_carlo": "Study",
    "simulation.workers": "Crew",
    "studies.link.choices": "Choice ConstantPower PowerControl Scheme",
    "studies.link.designs": "Check",
    "studies.link.evidence": "Cases FittedModel LogEvidence MeanRate Needs",
    "studies.link.plan": "Outcome Plan",
    "studies.link.report": "Words",
    "studies.link.sources": "ChannelLog LogFile MeanGains Receiver SyntheticLog",
}

# A named tuple is pickled without the names of its fields. These were the names.
FIELDS = {
    # In a result
    "_Nodes": "row gain weight power",
    "Crew": "workers executor progress",
    "Levels": "low high",
    "Mesh": "panels nodes",
    "Nodes": "row gain weight power",
    "Pairs": "bob eve chances",
    "Panels": "row low width",
    "Sketch": "values chances",
    "Steps": "drawn claim chance autocorrelation",
    # In a report
    "Cases": "independent independent_high independent_low replayed replayed_low",
    "ChannelLog": "channel file noise_floor_db bob eve notes",
    "Check": "slot outage error passed",
    "Choice": "power_db least_budget",
    "Code": "value occurrences",
    "ConstantPower": "least_db planned design maximum",
    "FittedModel": "channel outage simulated",
    "LogEvidence": "rates rate bob_correlation eve_correlation low cases independent "
    "replayed fitted",
    "LogFile": "path bob_column eve_column noise_floor_db log_power_db delimiter "
    "decimal first_line missing",
    "MeanGains": "channel",
    "MeanRate": "mean margin effective_size",
    "Needs": "power_db key",
    "Outcome": "outage mean_power_db",
    "PowerControl": "least_db schemes ramp",
    "Receiver": "name column lost implausible codes",
    "Scheme": "label style outcome",
    "SyntheticLog": "channel",
    "Words": "designs schemes power_control trust cases fitted_model",
}

_METHODS = {"Mission": "_in_full", "Study": "quantiles", "_Study": "quantiles"}


class StandIn:
    """Holds the data of an object whose class is gone or has changed."""


def stand_in() -> None:
    """Complete every loaded module with the names that old pickles look for in it."""
    for path in NAMES:
        if module := sys.modules.get(f"keybudget.{path}"):
            _complete(module)


def _complete(module: ModuleType) -> None:
    for name in NAMES.get(module.__name__.removeprefix("keybudget."), "").split():
        if name not in vars(module):
            setattr(module, name, _substitute(name))
        found = vars(module)[name]
        if name in _METHODS and not hasattr(found, _METHODS[name]):
            setattr(found, _METHODS[name], lambda self: None)  # only ever looked up
        today = " ".join(getattr(found, "_fields", ()))
        if today and today != FIELDS.get(name, today):
            _take_released_fields(found, _substitute(name))


def _substitute(name: str) -> Any:
    bases = [namedtuple("Fields", FIELDS[name])] if name in FIELDS else []  # type: ignore[misc]
    return type(name, (StandIn, *bases), {"__module__": __name__})


def _take_released_fields(named_tuple: Any, substitute: Any) -> None:
    """Let a named tuple whose fields have changed hand the released ones on."""
    new, count = named_tuple.__new__, len(substitute._fields)

    def either(cls: type, *values: object, **named: object) -> Any:
        try:
            return new(cls, *values, **named)
        except TypeError:
            if named or len(values) != count:
                raise
            return substitute(*values)

    named_tuple.__new__ = either


class _GoneModules(MetaPathFinder, Loader):
    """Python's last resort: a module of stand-ins, where today there is none."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        wanted = any(f"keybudget.{path}.".startswith(f"{name}.") for path in NAMES)
        return ModuleSpec(name, self, is_package=True) if wanted else None

    def exec_module(self, module: ModuleType) -> None:
        _complete(module)


def arguments_behind(quantiles: Callable[..., Any]) -> dict[str, Any] | None:
    """The arguments of the evaluator that made a result, from its ``_quantiles``.

    That was a ``partial`` of a simulation's method, or one whose first argument was a
    ``partial`` that built the finest grid. ``None`` if it is of a user's own making.
    """
    outer: Any = quantiles
    function = getattr(outer, "func", None)
    owner = getattr(function, "__self__", None)
    if type(owner).__name__ in ("Study", "_Study"):
        names = "system", "policy", "horizon", "runs", "seed", "cycle"
        workers = getattr(outer.args[0], "workers", None)
        return {name: vars(owner)[name] for name in names} | {"workers": workers}
    if getattr(function, "__name__", None) != "_quantiles":
        return None
    grid, ruin = outer.args
    solver = vars(getattr(grid.func, "__self__", None) or grid.args[0])
    system = (
        solver["system"] if "system" in solver else vars(solver["sizing"])["system"]
    )
    return {
        "system": system,
        "policy": _policy(system, solver),
        "horizon": ruin.size - 1,
        "cycle": solver.get("cycle"),
    }


def _policy(system: System, solver: dict[str, Any]) -> Policy:
    """The policy, some layers down. Of a constant one only the power was kept."""
    if "policy" in solver:
        return solver["policy"]
    for layer in ("normal", "rates", "independent", "rule"):
        if layer in solver:
            return _policy(system, vars(solver[layer]))
    return Constant(min(10 * math.log10(solver["power"]), system.max_power_db))


def released_fields(part: Any) -> dict[str, Any]:
    """The data of a part of the third release's report, by their names at that time."""
    if isinstance(part, tuple):  # it may have further fields today
        return dict(zip(FIELDS[type(part).__name__].split(), part, strict=False))
    return vars(part)


sys.meta_path.append(_GoneModules())
