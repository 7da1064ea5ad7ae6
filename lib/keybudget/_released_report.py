"""What a downloaded chapter 13 of the second release calls, in today's terms."""

import math
from functools import partial
from typing import Any

from .exact.design import ultimate_ruin
from .studies.link import decision, sections
from .studies.link import verdict as words
from .studies.link.choices import ConstantPower, PowerControl, Scheme
from .studies.link.designs import advise
from .studies.link.evidence import LogEvidence
from .studies.link.plan import MOST_FOLLOWED, Plan, peak, unless_too_large
from .studies.link.sections import bit, chance, db
from .studies.link.sources import AlertSource, ChannelSource

case_rows, scheme_rows = sections.case_rows, sections.scheme_rows
on_fitted_model, on_stationarity = sections.on_fitted_model, sections.on_stationarity
on_power_control = sections.on_power_control
constant_power, trade_off = decision.constant_power, decision.trade_off


def on_inputs(plan: Plan, source: ChannelSource, alerts: AlertSource) -> str:
    """The target. The channel and the alerts are now part of the verdict."""
    if plan.is_long:
        raise ValueError(
            f"horizon must be at most {MOST_FOLLOWED:,} in this copy of the chapter; "
            "today's takes more"
        )
    return words.requirement(plan)


def choice_rows(plan: Plan, constant: ConstantPower) -> list[list[str]]:
    """For each power: the outage in the worst slot and the long run, and the key."""
    choices = {"Planned": constant.planned, "Least": constant.design}
    if not math.isfinite(decision.decide(plan).power_db):
        del choices["Least"]
    rows, target = [], plan.outage_target
    for label, (power_db, key) in (choices | {"Maximum": constant.maximum}).items():
        worst = chance(peak(plan, power_db).outage, target)
        limit = unless_too_large(partial(ultimate_ruin, plan.system, power_db))
        long_run = "too large to compute" if limit is None else chance(limit, target)
        rows.append([f"{label} power, {db(power_db)}", worst, long_run, bit(key)])
    return rows


def schemes(control: PowerControl) -> list[Scheme]:
    """The schemes that there are to compare."""
    return control.schemes


def on_trust(plan: Plan, constant: ConstantPower, log: LogEvidence | None) -> str:
    """The sample size and the memory of a log, or what mean gains leave open."""
    return sections.on_trust(plan, log)


def remedies(plan: Plan, constant: ConstantPower) -> None:
    """Nothing: the verdict now seeks them, as they must allow for a log's memory."""


def verdict(
    plan: Plan,
    source: ChannelSource,
    alerts: AlertSource,
    constant: ConstantPower,
    _: Any,
    control: PowerControl,
    log: LogEvidence | None,
) -> str:
    """The whole verdict, as Markdown."""
    advice = advise(plan, constant, control)
    return words.verdict(plan, source, alerts, constant, log, advice, words.Remarks())
