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
    "AccuracyWarning",
    "Adaptive",
    "Channel",
    "Constant",
    "Cycle",
    "Fading",
    "Learned",
    "Measured",
    "Rayleigh",
    "Result",
    "System",
    "alert_durations",
    "analyze",
    "balance_power_db",
    "critical_alert_probability",
    "critical_probability",
    "empirical_law",
    "from_db",
    "key_rate",
    "mean_time_to_ruin",
    "min_power_db",
    "nakagami",
    "optimal_policy",
    "outage_bounds",
    "read_log",
    "recovery_time",
    "rician",
    "ruin",
    "simulate",
    "to_db",
    "ultimate_ruin",
    "usage_walk",
]
