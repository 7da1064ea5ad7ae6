"""The one function behind chapter 13, from its inputs to its values and words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from os import PathLike
from typing import Any, NamedTuple

from ... import _checks
from ...agreement import overhead
from ...model.earnings import Yield
from ...model.system import System
from ...model.traffic import Bursty, Periodic
from ...ruin.grid import TooLarge
from . import sections
from .choices import (
    SECURITY,
    ConstantPower,
    PowerControl,
    constant_power,
    power_control,
    trade_off,
    with_pool,
)
from .designs import Check, Design, advise
from .evidence import LogEvidence, log_evidence
from .plan import Plan
from .sources import (
    AlertFile,
    ChannelSource,
    LogFile,
    MeanGains,
    alert_source,
    channel_source,
    gain_db,
)
from .stored import Stored
from .verdict import doubts, verdict

_ABORT = 0.01  # the share of blocks that chapter 16's code is designed to lose
_LARGEST_DB = 400  # of any level or loss; most inputs have a narrower range besides
_PERIOD_ROUNDING = 0.02  # so that 0.017 may stand for 1/60
# The inputs that decide a verdict even if nobody has thought about them.
_DECISIVE = (
    "message_length",
    "message_probability",
    "initial_budget",
    "max_power_db",
    "alert_mean",
    "alert_target",
    "outage_target",
    "horizon",
)


class Words(NamedTuple):
    """The report below its verdict, as Markdown paragraphs and rows of tables."""

    designs: list[list[str]]
    schemes: list[list[str]]
    power_control: str
    trust: str
    cases: list[list[str]]
    fitted_model: str


@dataclass(frozen=True)
class DesignReport(Stored):
    """What :func:`design_report` found. Key is in the bits of ``initial_budget``.

    Attributes
    ----------
    verdict
        The answer and its assumptions, as Markdown.
    feasible
        Whether some power is known to meet the target with the given key.
    provisional
        Whether the verdict names a doubt that could make it too hopeful.
    design
        The :class:`Design` to build. If the target cannot be met, the cheapest remedy.
    check
        Its simulation: the ``outage`` and its ``error`` in the worst ``slot``, and
        whether it ``passed``.
    alternatives
        Other whole designs.
    remedies
        If the target cannot be met, single changes that meet it at the maximum power,
        by the name of the input. ``"bob_gain"`` is in decibels to add.
    trade_off
        The least initial key, roughly, at some constant powers in dB.
    plan, source, constant, control, evidence, words, unused
        What chapter 13 shows besides: the problem with its ``system``, the channel's
        origin, the ``least_db`` with a log's rows drawn at random, the policies, the
        checks on a log, the remaining text, and the inputs that played no part.
    """

    verdict: str = field(repr=False)
    feasible: bool
    provisional: bool
    design: Design
    check: Check
    alternatives: list[Design] = field(repr=False)
    remedies: dict[str, float]
    trade_off: dict[float, float] = field(repr=False)
    plan: Plan = field(repr=False)
    source: ChannelSource = field(repr=False)
    constant: ConstantPower = field(repr=False)
    control: PowerControl = field(repr=False)
    evidence: LogEvidence | None = field(repr=False)
    words: Words = field(repr=False)
    unused: list[str] = field(repr=False)


def design_report(
    *,
    bob_db: float | None = None,
    eve_db: float | None = None,
    bob_loss_db: float | None = None,
    eve_loss_db: float | None = None,
    noise_floor_db: float | None = None,
    autocorrelation: float = 0,
    log: str = "",
    bob_column: str | int = "bob",
    eve_column: str | int = "eve",
    log_power_db: float = 0,
    missing: Sequence[float] = (),
    delimiter: str = "",
    decimal: str = "",
    first_line: int | None = None,
    symbols: int | None = None,
    eve_known: bool = False,
    slot_seconds: float | None = None,
    message_length: float = 5,
    message_probability: float = 0.35,
    traffic: str = "random",
    burstiness: float | None = None,
    initial_budget: float = 70,
    power_db: float = 10,
    max_power_db: float = 30,
    alert_law: str = "poisson",
    alert_mean: float = 5,
    alert_log: str = "",
    alert_column: str | int = "value",
    alert_on: float | None = None,
    alert_off: float | None = None,
    alert_missing: Sequence[float] = (),
    alert_delimiter: str = "",
    alert_decimal: str = "",
    alert_first_line: int | None = None,
    alert_target: float = 0.1,
    outage_target: float = 0.05,
    horizon: int = 1000,
    runs: int = 20_000,
    seed: int | None = 1,
) -> DesignReport:
    """Recommend a power and an initial key for a link, and check them by simulation.

    The arguments are the inputs of chapter 13, which explains each. The channel is
    given by two mean gains, by two path losses and a noise floor in dBm, or by a log;
    without any it is a synthetic log. With ``symbols``, key is in real bits and is made
    by chapter 16's code. Otherwise it is in bits a symbol, at the ideal rate.

    A mission of more than 10,000 slots, or 2,000 with ``symbols``, is judged by the
    long run together with any early peak of the outage probability, or by a bound.

    Raises
    ------
    ValueError
        If inputs are out of range or contradict each other. The message names them.

    Examples
    --------
    >>> report = design_report(bob_db=10, eve_db=0, horizon=20_000, runs=100)
    >>> report.design.power_db, report.design.key, report.design.holds_until
    (10.2, 70.0, inf)
    """
    inputs, seed = dict(locals()), 1 if seed is None else seed
    _check_kinds(inputs)
    by_losses = bob_loss_db is not None or eve_loss_db is not None
    if by_losses:
        if log or bob_db is not None or eve_db is not None:
            other = "log" if log else "bob_db and eve_db"
            raise ValueError(f"give either {other} or bob_loss_db and eve_loss_db")
        bob_db = gain_db("bob_loss_db", bob_loss_db, noise_floor_db)
        eve_db = gain_db("eve_loss_db", eve_loss_db, noise_floor_db)
    columns, scale = (bob_column, eve_column), (noise_floor_db, log_power_db)
    file = LogFile(log, *columns, *scale, delimiter, decimal, first_line, missing)
    source = channel_source(bob_db, eve_db, autocorrelation, file, seed)
    form = alert_delimiter, alert_decimal, alert_first_line
    record = AlertFile(
        alert_log, alert_column, alert_on, alert_off, alert_missing, *form
    )
    alerts = alert_source(alert_law, alert_mean, record)

    code = (
        Yield()
        if symbols is None
        else Yield(1, overhead(symbols, SECURITY, _ABORT), _ABORT)
    )
    load, pattern = _traffic(traffic, message_probability, burstiness)
    system = System(
        source.channel,
        message_length=_checks.positive("message_length", message_length)
        / (symbols or 1),
        message_probability=load,
        initial_budget=_checks.positive("initial_budget", initial_budget)
        / (symbols or 1),
        alert_duration=alerts.law,
        alert_target=alert_target,
        max_power_db=max_power_db,
        key_yield=code,
        traffic=pattern,
    )
    plan = Plan(
        system,
        power_db,
        outage_target,
        horizon,
        runs,
        seed,
        symbols=symbols and int(symbols),
        slot_seconds=slot_seconds,
        unit="dBm" if by_losses else "dB",
    )
    pool_applies = isinstance(source, MeanGains) and not plan.correlated
    try:
        if symbols and not eve_known and pool_applies:
            plan = with_pool(plan)
        constant, control = constant_power(plan), power_control(plan)
        evidence = log_evidence(plan, constant)
        advice = advise(plan, constant, control, evidence)
    except TooLarge as error:
        or_else = ", or lower the autocorrelation" if plan.correlated else ""
        raise TooLarge(
            f"horizon = {plan.horizon:,} is too long to compute for this link, with "
            f"message_length = {message_length:g}; shorten the horizon{or_else}"
        ) from error

    unused = _unused(inputs)
    remarks = _remarks(inputs, unused, pool_applies)
    return DesignReport(
        verdict(plan, source, alerts, constant, evidence, advice, remarks),
        feasible=not advice.remedies.values,
        provisional=any(doubts(plan, source, alerts, advice)),
        design=advice.design,
        check=advice.check,
        alternatives=advice.alternatives,
        remedies=advice.remedies.values,
        trade_off=trade_off(plan, constant),
        plan=plan,
        source=source,
        constant=constant,
        control=control,
        evidence=evidence,
        words=_words(
            plan, [advice.design, *advice.alternatives], constant, control, evidence
        ),
        unused=unused,
    )


def _check_kinds(inputs: dict[str, Any]) -> None:
    """Refuse a value of the wrong kind, even for an input that plays no part."""
    for name, default in (design_report.__kwdefaults__ or {}).items():
        value = inputs[name]
        if isinstance(default, bool):
            _checks.instance(name, value, bool, "true or false")
        elif isinstance(default, tuple):
            _checks.array(name, value)
        elif isinstance(default, str):
            if not isinstance(value, str | Integral | PathLike | None):
                raise ValueError(f"{name} must be text, not {value!r}")
        elif value is not None:
            limit = _LARGEST_DB if name.endswith("_db") else math.inf
            _checks.number(name, value, -limit, limit)


def _traffic(
    name: str, load: float, burstiness: float | None
) -> tuple[float, Bursty | Periodic | None]:
    """The message probability and the traffic of a System."""
    kind, load = (
        str(name).strip().lower(),
        _checks.probability("message_probability", load),
    )
    if kind not in ("random", "periodic", "bursty"):
        raise ValueError(f"traffic must be random, periodic or bursty, not {name!r}")
    if (kind == "bursty") != (burstiness is not None):
        raise ValueError("traffic = bursty needs a burstiness, and no other takes one")
    if kind == "bursty":
        return load, Bursty(_checks.number("burstiness", burstiness, 0, 1, "[)"))
    if kind == "random":
        return load, None
    period = round(1 / load) if load > 1e-12 else 0
    if not math.isclose(period * load, 1, rel_tol=_PERIOD_ROUNDING):
        raise ValueError(
            "with traffic = periodic, message_probability must be 1 over the slots "
            f"from one message to the next, such as 0.25, not {load:g}"
        )
    return 1 / period, Periodic()


def _unused(inputs: dict[str, Any]) -> list[str]:
    """The names of the inputs that play no part."""
    names = {name for name, value in inputs.items() if value is None}
    of_a_file = "log", "missing", "delimiter", "decimal"
    if not inputs["log"]:
        names |= {*of_a_file, "bob_column", "eve_column", "log_power_db"}
    if inputs["alert_log"]:
        names |= {"alert_law", "alert_mean"}
    else:
        names |= {f"alert_{name}" for name in (*of_a_file, "column")}
    if inputs["bob_db"] is None and inputs["bob_loss_db"] is None:
        names.add("autocorrelation")
    if inputs["symbols"] is None:
        names.add("eve_known")
    return sorted(names)


def _remarks(
    inputs: dict[str, Any], unused: list[str], pool_applies: bool
) -> list[str]:
    """The assumptions that the inputs made, or left to us."""
    remarks, defaults = [], design_report.__kwdefaults__ or {}
    if inputs["symbols"] and inputs["eve_known"]:
        remarks.append("Alice and Bob know Eve's gain in every slot.")
    elif inputs["symbols"] and not pool_applies:
        remarks.append(
            "**We had to assume that Eve's gain is known in every slot.** The theorem "
            "of [chapter 20](20_a_link_that_can_be_built.ipynb), which does without, "
            "holds neither for a log nor for slow fading."
        )
    left = [n for n in _DECISIVE if inputs[n] == defaults[n] and n not in unused]
    if left:
        listed = ", ".join(f"`{name}`" for name in left)
        remarks.append(f"These inputs have the book's default values: {listed}.")
    return remarks


def _words(
    plan: Plan,
    designs: list[Design],
    constant: ConstantPower,
    control: PowerControl,
    log: LogEvidence | None,
) -> Words:
    fitted = ""
    if log is not None:
        fitted = (
            f"{sections.on_fitted_model(plan, log)}\n\n{sections.on_stationarity(log)}"
        )
    return Words(
        sections.design_rows(plan, designs),
        sections.scheme_rows(plan, control.schemes),
        sections.on_power_control(plan, control),
        sections.on_trust(plan, constant.design.power_db, log),
        cases=[] if log is None else sections.case_rows(log),
        fitted_model=fitted,
    )
