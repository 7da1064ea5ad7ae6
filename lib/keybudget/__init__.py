"""Resilience of a wireless link that lives on a secret-key budget.

A name that ends in ``_db`` is in decibels. Every other power or gain is linear, with
a noise power of 1. Budgets and rates are in bits per symbol, and times in slots.
"""

from . import (
    _interrupt,  # noqa: F401  (it acts on import, and must come first)
    _released,
    _released_pickles,
    ruin,
)
from .control.adaptive import Adaptive
from .control.learned import Learned
from .control.optimal import optimal_policy
from .control.ramp import Ramp, best_ramp
from .exact.analysis import analyze
from .exact.design import (
    OutOfReach,
    balance_power_db,
    critical_probability,
    min_initial_budget,
    min_power_db,
    outage_bounds,
    ultimate_ruin,
    usage_walk,
)
from .exact.recovery import critical_alert_probability, mean_time_to_ruin, recovery_time
from .logs.alerts import alert_durations, empirical_law
from .logs.reader import read_log
from .model.channels import Channel, from_db, key_rate, to_db
from .model.cycle import Cycle
from .model.earnings import Yield
from .model.fading import Fading, nakagami, rician
from .model.gauss_markov import GaussMarkov
from .model.measured import Measured
from .model.policies import Constant
from .model.rayleigh import Rayleigh
from .model.result import Result
from .model.system import System
from .model.traffic import Bursty, Periodic
from .ruin.grid import TooLarge
from .ruin.refinement import AccuracyWarning
from .simulation.monte_carlo import simulate

__getattr__ = _released.module
_released_pickles.stand_in()

__all__ = [
    # The model
    "System",
    "Rayleigh",
    "GaussMarkov",
    "Fading",
    "rician",
    "nakagami",
    "Measured",
    "Channel",
    "Yield",
    "Bursty",
    "Periodic",
    "key_rate",
    "from_db",
    "to_db",
    # Policies
    "Constant",
    "Adaptive",
    "Learned",
    "Ramp",
    "best_ramp",
    "optimal_policy",
    # The two evaluators
    "analyze",
    "simulate",
    "Result",
    "AccuracyWarning",
    "TooLarge",
    # Constant power
    "critical_probability",
    "balance_power_db",
    "ultimate_ruin",
    "outage_bounds",
    "min_power_db",
    "min_initial_budget",
    "OutOfReach",
    "usage_walk",
    "ruin",
    # The resilience cycle
    "Cycle",
    "recovery_time",
    "critical_alert_probability",
    "mean_time_to_ruin",
    # Measurements
    "read_log",
    "alert_durations",
    "empirical_law",
]
