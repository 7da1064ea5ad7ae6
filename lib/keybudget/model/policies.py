"""What a power policy is, and the simplest one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from . import memory
from .channels import to_db
from .system import System

__all__ = ["Constant"]

Policy = Callable[[Array, Array], ArrayLike]


@dataclass(frozen=True)
class Constant:
    """The policy that uses ``power_db`` whatever the budget and the gain.

    Parameters
    ----------
    power_db
        The power in dB over the noise, from -100 to 100.

    Examples
    --------
    >>> Constant(power_db=10)(budget=[50, 90], gain=3)
    array([10., 10.])
    """

    power_db: float

    def __post_init__(self) -> None:
        _checks.decibels("power_db", self.power_db)

    @property
    def power(self) -> float:
        """The same power, linear."""
        return 10 ** (float(self.power_db) / 10)

    def __call__(self, budget: ArrayLike, gain: ArrayLike) -> Array:
        """The linear power for each budget and gain."""
        shape = np.broadcast_shapes(np.shape(budget), np.shape(gain))
        return np.full(shape, self.power)[()]


def constant_power(policy: Policy) -> float | None:
    """A policy's one linear power, if it is known to have only one."""
    if isinstance(policy, Constant) and type(policy).__call__ is Constant.__call__:
        return policy.power
    return None


def check_policy(system: System, policy: Policy, name: str = "policy") -> None:
    """Require a function, and a constant power within the system's range."""
    if not callable(policy) or isinstance(policy, type):
        raise ValueError(
            f"{name} must be a function of budget and gain, such as "
            f"keybudget.Constant(10), not {policy!r:.60}"
        )
    power = constant_power(policy)
    if power is not None and power > system.max_power:
        raise ValueError(
            f"the {name} has power_db = {to_db(power):g}, more than the maximum, "
            f"max_power_db = {system.max_power_db:g}"
        )


def choose(system: System, policy: Policy, budget: Array, gain: Array) -> Array:
    """Ask a policy for its powers, and check them."""
    shape = np.broadcast_shapes(budget.shape, gain.shape)
    budget, gain = np.broadcast_to(budget, shape), np.broadcast_to(gain, shape)
    try:
        power = np.asarray(policy(budget, gain))
    except (TypeError, ValueError) as error:
        error.add_note(
            "A policy is called as policy(budget, gain) with read-only NumPy arrays: "
            "write np.where in place of if, and np.minimum in place of min."
        )
        raise
    if power.dtype.kind not in "biuf" or power.shape not in (shape, ()):
        raise ValueError(
            f"the policy must return a number or a real array of shape {shape}, not "
            f"{power.dtype} of shape {power.shape}"
        )
    power = np.broadcast_to(power.astype(float, copy=False), shape)
    most = system.max_power * (1 + 1e-6)  # room for single-precision rounding
    if not (power.min(initial=0) >= 0 and power.max(initial=0) <= most):
        at = np.unravel_index(np.argmin((power >= 0) & (power <= most)), shape)
        fault = "a negative power" if power[at] < 0 else "more than the maximum power"
        raise ValueError(
            f"the policy returned {'NaN' if np.isnan(power[at]) else fault} "
            f"({power[at]:g}) at budget {budget[at]:g} and gain {gain[at]:g}; powers "
            f"are linear and must lie in [0, {system.max_power:g}]"
        )
    memory.note(policy, budget, gain, power)
    return power
