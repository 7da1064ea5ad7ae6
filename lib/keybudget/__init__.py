"""Resilience of a wireless link that lives on a secret-key budget.

A name that ends in ``_db`` is in decibels. Every other power or gain is linear, with
a noise power of 1. Budgets and rates are in bits, and times in slots.
"""

from . import ruin
from ._grid import AccuracyWarning
from .adaptive import Adaptive
from .alerts import alert_durations, empirical_law
from .channels import Channel, from_db, key_rate, to_db
from .cycle import Cycle
from .design import (
    balance_power_db,
    critical_probability,
    min_power_db,
    outage_bounds,
    ultimate_ruin,
    usage_walk,
)
from .exact import analyze
from .fading import Fading, nakagami, rician
from .learned import Learned
from .logs import read_log
from .measured import Measured
from .optimal import optimal_policy
from .policies import Constant
from .rayleigh import Rayleigh
from .recovery import critical_alert_probability, mean_time_to_ruin, recovery_time
from .result import Result
from .simulation import simulate
from .system import System

__all__ = [
    # The model
    "System",
    "Rayleigh",
    "Fading",
    "rician",
    "nakagami",
    "Measured",
    "Channel",
    "key_rate",
    "from_db",
    "to_db",
    # Policies
    "Constant",
    "Adaptive",
    "Learned",
    "optimal_policy",
    # The two evaluators
    "analyze",
    "simulate",
    "Result",
    "AccuracyWarning",
    # Constant power
    "critical_probability",
    "balance_power_db",
    "ultimate_ruin",
    "outage_bounds",
    "min_power_db",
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
