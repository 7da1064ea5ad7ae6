"""The one function behind chapter 13, from its inputs to its values and words."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from os import PathLike
from typing import Any, NamedTuple

from ... import _checks
from ...agreement import overhead
from ...model.earnings import Yield
from ...model.system import MAX_BUDGET, System
from ...model.traffic import Bursty, Periodic
from ...ruin.grid import TooLarge
from ...ruin.refinement import AccuracyWarning
from . import sections
from .choices import ConstantPower, PowerControl, power_control
from .decision import accepted_key, constant_power, decide, trade_off
from .designs import Check, Design, advise, as_input
from .evidence import LogEvidence, log_evidence
from .plan import LONGEST, OUT_OF_REACH, SECURITY, Plan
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
from .verdict import Remarks, doubts, verdict

_ABORT = 0.01  # the share of blocks that chapter 16's code is designed to lose
_LARGEST_DB = 400  # of any level or loss; most inputs have a narrower range besides
_LEAST_SECRECY = 1e-60  # which any mission can share out among its blocks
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
        Whether some power is known to meet the target with the given key. If
        ``symbols`` was given and the default key is too little, the report chooses one.
    provisional
        Whether the verdict names a doubt that could make it too hopeful.
    design
        The :class:`Design` to build. If the target cannot be met, the cheapest remedy.
    check
        Its simulation: the ``outage`` and its ``error`` in the worst ``slot``, and
        whether it ``passed``.
    alternatives
        Other whole designs.
    changes
        If the target cannot be met, new values by the name of the input. Any one of
        them gives a report in which it can.
    remedies
        The same, but with ``"bob_gain"``, in decibels to add, in place of ``"bob_db"``
        or ``"bob_loss_db"``.
    trade_off
        The required initial key, roughly, at some constant powers in dB.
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
    changes: dict[str, float] = field(default_factory=dict, repr=False)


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
    bandwidth_hz: float | None = None,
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
    secrecy_target: float = 1e-6,
    horizon: int = 1000,
    runs: int = 20_000,
    seed: int | None = 1,
) -> DesignReport:
    """Recommend a power and an initial key for a link, and check them by simulation.

    The arguments are the inputs of chapter 13. The channel is given by two mean gains,
    by two path losses and a noise floor, or by a log. The default is a synthetic log.

    A mission of more than 10,000 slots, or 2,000 with ``symbols``, is judged by the
    long run together with any early peak of the outage probability, or by a bound.

    Parameters
    ----------
    bob_db, eve_db
        The mean SNRs in dB at a power of 0 dB, under Rayleigh fading.
    bob_loss_db, eve_loss_db
        Or the mean path losses in dB. Every power is then in dBm.
    noise_floor_db
        The noise in dBm, or in the unit of the log; 0 for a log of SNRs.
    autocorrelation
        The correlation of a linear gain with that of the next slot.
    log, bob_column, eve_column
        Or a text file of received powers in dB or dBm with a row for each slot, and its
        two columns, by name or by position from 0.
    log_power_db
        The transmit power in dB at which the log was measured.
    missing, delimiter, decimal, first_line
        The log's codes for a lost packet, and its form, as for
        :func:`~keybudget.read_log`.
    symbols
        The symbols in a block, a power of two. Key is then in real bits, and is made by
        chapter 16's code. Otherwise it is in bits per symbol, at the ideal rate.
    eve_known
        With ``symbols``: whether Eve's gain is known, which spares the entropy pool.
    slot_seconds
        The length of a slot in seconds, for times and the energy.
    bandwidth_hz
        With both of these: the bandwidth in Hz, for the time on the air.
    message_length, message_probability
        The key bits that a message uses, and the share of the slots that have one.
    traffic, burstiness
        ``"random"``, ``"periodic"`` or ``"bursty"``, and for bursts the correlation of
        one slot with the next.
    initial_budget
        The key bits at the start. With ``symbols``, if it is left at its default and
        that is too little, the report chooses it.
    power_db, max_power_db
        A constant power to compare with the design, and the highest power, in dB.
    alert_law, alert_mean
        The distribution of an alert's duration, ``"poisson"``, ``"geometric"`` or
        ``"fixed"``, and its mean in slots.
    alert_log, alert_column, alert_on, alert_off
        Or a file with one reading for each slot, its column, and the readings above
        which an alert starts and below which it ends.
    alert_missing, alert_delimiter, alert_decimal, alert_first_line
        That file's codes for a failed sensor, and its form.
    alert_target, outage_target
        The accepted probabilities of running out in an alert, and of an outage in any
        slot of the mission.
    secrecy_target
        With ``symbols``: the accepted probability that any key of the mission is not
        secret.
    horizon
        The length of the mission in slots.
    runs, seed
        The size of the simulations, and the seed of their random numbers.

    Returns
    -------
    DesignReport
        The verdict in words, the recommended design, and the evidence for it.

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

    pool_applies = isinstance(source, MeanGains) and not autocorrelation
    has_pool = pool_applies and not eve_known
    security, pool_risk = _secrecy(secrecy_target, horizon, has_pool)
    code, n = Yield(), symbols or 1
    if symbols is not None:  # any tilt will do, until ``decide`` has chosen one
        lost = overhead(symbols, security, _ABORT)
        code = Yield(1, lost, _ABORT, tilt=1 if has_pool else None)
    _check_bandwidth(bandwidth_hz, symbols, slot_seconds)
    _checks.number("message_length", message_length, 1e-6 * n, 1e9 * n)
    _checks.number("initial_budget", initial_budget, 0, MAX_BUDGET * n, "(]")
    load, pattern = _traffic(traffic, message_probability, burstiness)
    system = System(
        source.channel,
        message_length=message_length / n,
        message_probability=load,
        initial_budget=initial_budget / n,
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
        security=security,
        pool_risk=pool_risk,
        bandwidth_hz=bandwidth_hz,
        bob_loss_db=bob_loss_db,
    )
    unused = _unused(inputs)
    defaults = design_report.__kwdefaults__ or {}
    left = [x for x in _DECISIVE if inputs[x] == defaults[x] and x not in unused]
    asks_for_key = symbols is not None and "initial_budget" in left
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            if asks_for_key and decide(plan).power_db == OUT_OF_REACH:
                plan = plan.with_key(accepted_key(plan))
                left.remove("initial_budget")
            plan = decide(plan).plan
            constant, control = constant_power(plan), power_control(plan)
            evidence, curve = log_evidence(plan, constant), trade_off(plan, constant)
            advice = advise(plan, constant, control)
    except TooLarge as error:
        or_else = ", or lower the autocorrelation" if plan.correlated else ""
        raise TooLarge(
            f"horizon = {plan.horizon:,} is too long to compute for this link, with "
            f"message_length = {message_length:g}; shorten the horizon{or_else}"
        ) from error

    remarks = Remarks(
        defaults=left,
        chose_key=plan.key != initial_budget,
        grants_eves_gain=symbols is not None and not (eve_known or has_pool),
        inaccuracies=_inaccuracies(caught),
    )
    remedies = advice.remedies.values
    designs = [advice.design, *advice.alternatives]
    return DesignReport(
        verdict(plan, source, alerts, constant, evidence, advice, remarks),
        feasible=not remedies,
        provisional=any(doubts(plan, source, alerts, advice, remarks)),
        design=advice.design,
        check=advice.check,
        alternatives=advice.alternatives,
        remedies=remedies,
        trade_off=curve,
        plan=plan,
        source=source,
        constant=constant,
        control=control,
        evidence=evidence,
        words=_words(plan, designs, control, evidence),
        unused=unused,
        changes=dict(as_input(plan, *remedy) for remedy in remedies.items()),
    )


def _secrecy(target: float, horizon: int, has_pool: bool) -> tuple[float, float]:
    """The security parameter δ of a block, and the risk η of an entropy pool.

    The keys of N slots are within N·δ + η of perfect ones (Theorem 20.1). Both stay at
    ``SECURITY`` unless that sum would exceed the ``target``, a probability.
    """
    target = _checks.number("secrecy_target", target, _LEAST_SECRECY, 1, "[)")
    slots = _checks.count("horizon", horizon, 1, LONGEST)
    pool_risk = min(SECURITY, target / 2) if has_pool else 0
    return min(SECURITY, (target - pool_risk) / slots), pool_risk


def _check_bandwidth(
    bandwidth_hz: float | None, symbols: int | None, slot_seconds: float | None
) -> None:
    """Require a block that fits into its slot, if there is a bandwidth."""
    if bandwidth_hz is None:
        return
    if symbols is None or slot_seconds is None:
        raise ValueError("bandwidth_hz needs symbols and slot_seconds")
    least_hz = symbols / _checks.positive("slot_seconds", slot_seconds)
    if bandwidth_hz < least_hz * (1 - 1e-12):
        raise ValueError(
            f"bandwidth_hz must be at least {least_hz:.13g}, not {bandwidth_hz:g}, for "
            f"symbols = {symbols:g} to fit into slot_seconds = {slot_seconds:g}"
        )


def _inaccuracies(caught: list[warnings.WarningMessage]) -> list[str]:
    """The solvers' distinct warnings about their accuracy. Any other is passed on."""
    for other in (x for x in caught if x.category is not AccuracyWarning):
        warnings.warn(other.message, stacklevel=3)
    return sorted({str(x.message) for x in caught if x.category is AccuracyWarning})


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
        names |= {"eve_known", "secrecy_target"}
    return sorted(names)


def _words(
    plan: Plan,
    designs: list[Design],
    control: PowerControl,
    log: LogEvidence | None,
) -> Words:
    """The tables and paragraphs below the verdict."""
    fitted = ""
    if log is not None:
        fitted = (
            f"{sections.on_fitted_model(plan, log)}\n\n{sections.on_stationarity(log)}"
        )
    return Words(
        sections.design_rows(plan, designs),
        sections.scheme_rows(plan, control.schemes),
        sections.on_power_control(plan, control),
        sections.on_trust(plan, log),
        cases=[] if log is None else sections.case_rows(log),
        fitted_model=fitted,
    )
