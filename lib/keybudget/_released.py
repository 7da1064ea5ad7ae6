"""The names of earlier releases, which programs and pickles still use.

Nothing here is loaded before it is asked for, and nothing else needs to know of it.
"""

import inspect
import sys
from collections.abc import Iterator
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MODULES = {
    "keybudget.channels": "keybudget.model.channels",
    "keybudget.cycle": "keybudget.model.cycle",
    "keybudget.fading": "keybudget.model.fading",
    "keybudget.measured": "keybudget.model.measured",
    "keybudget.policies": "keybudget.model.policies",
    "keybudget.rayleigh": "keybudget.model.rayleigh",
    "keybudget.result": "keybudget.model.result",
    "keybudget.system": "keybudget.model.system",
    "keybudget.design": "keybudget.exact.design",
    "keybudget.recovery": "keybudget.exact.recovery",
    "keybudget.adaptive": "keybudget.control.adaptive",
    "keybudget.bellman": "keybudget.control.bellman",
    "keybudget.learned": "keybudget.control.learned",
    "keybudget.optimal": "keybudget.control.optimal",
    "keybudget.alerts": "keybudget.logs.alerts",
    "keybudget.traces": "keybudget.logs.traces",
    "keybudget.explore": "keybudget.display.explore",
    "keybudget.plots": "keybudget.display.plots",
    "keybudget.text": "keybudget.display.text",
    "keybudget.worksheet": "keybudget.display.worksheet",
    "keybudget.paper": "keybudget.studies.paper",
    "keybudget._cli": "keybudget.cli.command",  # in the script of an editable install
    "keybudget.rl._reward": "keybudget.rl.reward",
    "keybudget.rl._cost": "keybudget.rl.cost",
}

# The parts of the design report that the second release's chapter 13 imports.
_REPORT, _ADAPTER = "keybudget.studies.link", "keybudget._released_report"
_WORDING = f"{_REPORT}.wording"  # a folder then, and empty now
MODULES |= {
    f"{_REPORT}.alert_source": f"{_REPORT}.sources",
    f"{_REPORT}.channel_log": f"{_REPORT}.sources",
    f"{_REPORT}.channel_source": f"{_REPORT}.sources",
    f"{_REPORT}.constant_power": _ADAPTER,
    f"{_REPORT}.power_control": f"{_REPORT}.choices",
    f"{_REPORT}.log_evidence": f"{_REPORT}.evidence",
    f"{_REPORT}.remedies": _ADAPTER,
    f"{_WORDING}.sections": _ADAPTER,
    f"{_WORDING}.trust": _ADAPTER,
    f"{_WORDING}.verdict": _ADAPTER,
    f"{_WORDING}.units": f"{_REPORT}.sections",
}

# Classes that a released pickle or program looks for: by module and name, their place.
CLASSES = {
    "keybudget.channels": {"Continuous": "keybudget.model.continuous.Continuous"},
    "keybudget.fading": {"_Quantiles": "keybudget.model.fading.ScoreTable"},
    "keybudget.bellman": {"_Table": "keybudget.control.table.TablePolicy"},
    "keybudget.learned": {"_Scales": "keybudget.control.learned.Scales"},
    "keybudget.optimal": {"_Flat": "keybudget.control.optimal.OptimalConstant"},
}

# The methods that a user's own channel implemented, and what the solvers now call.
CHANNEL_METHODS = {
    "_rate_law": "rate_law",
    "_mean_rate": "mean_rate_at",
    "_conditional_mean_rate": "mean_rate_given",
    "_bob": "bob_gain",
    "_eve": "eve_gain",
    "_eve_given": "eve_given",
    "_eve_cdf": "eve_cdf",
    "_exceeds": "sinr_sf",
}


class _Importer(MetaPathFinder, Loader):
    """Answers ``import keybudget.plots`` and the like with today's module."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name == _WORDING:
            return ModuleSpec(name, None, is_package=True)
        return ModuleSpec(name, self) if name in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        current = import_module(MODULES[module.__name__])
        for name, place in CLASSES.get(module.__name__, {}).items():
            setattr(current, name, resolve_name(place))
        sys.modules[module.__name__] = current


def module(name: str) -> ModuleType:
    """Answer ``keybudget.plots`` and the like, as an attribute of the package."""
    if f"keybudget.{name}" not in MODULES:
        raise AttributeError(f"module 'keybudget' has no attribute {name!r}")
    return import_module(f"keybudget.{name}")


def adopt_channel_methods(channel: type) -> None:
    """Let a channel that was written with the released method names work on."""
    for released, current in CHANNEL_METHODS.items():
        method = vars(channel).get(released)
        if inspect.isfunction(method) and current not in vars(channel):
            setattr(channel, current, method)


def hide_later_inputs(function: Any, *later: str) -> None:
    """Leave some names out of a bare loop over a function's ``signature().parameters``.

    The third release's chapter 13 looks up a variable for each name in that loop, and
    has none for later inputs. Everything else, such as ``help``, still sees them.
    """

    class Parameters(dict[str, inspect.Parameter]):
        def __iter__(self) -> Iterator[str]:
            return (name for name in super().__iter__() if name not in later)

    class Signature(inspect.Signature):
        @property
        def parameters(self) -> Any:
            return Parameters(super().parameters)

    function.__signature__ = Signature.from_callable(function)


sys.meta_path.insert(0, _Importer())
