"""What the paper reports, beside what the library computes.

The paper is Besser, Schaefer and Poor, "Building Resilience in Wireless Communication
Systems With a Secret-Key Budget", arXiv:2407.11604. Only its values are typed here.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import integrate, special, stats

from ..control.adaptive import Adaptive
from ..control.learned import Learned
from ..exact.analysis import analyze
from ..exact.design import (
    balance_power_db,
    critical_probability,
    min_power_db,
    outage_bounds,
    ultimate_ruin,
)
from ..exact.sizing import TOLERANCE
from ..model.channels import key_rate, to_db
from ..model.policies import Constant
from ..model.result import Result
from ..model.system import System

__all__ = ["Claim", "claims"]

_RUNS, _HORIZON = 2000, 2000  # of the paper's numerical example
_SLACK = 2 * TOLERANCE  # between two probabilities from the solvers
_ILLUSTRATIONS = {
    *("pool before", "usage", "pool after key", "pool after message"),  # Example 1
    *("word sent", "key left", "power share"),  # more arithmetic
    *("long-term outage", "level power"),  # "ultimate ruin" and "balance power" again
}


@dataclass(frozen=True)
class Claim:
    """One figure, table, number or statement of the paper, and our finding.

    Attributes
    ----------
    name
        A short key, such as ``"ultimate ruin"``.
    source
        Where the paper has it, such as ``"Fig. 7"``.
    chapter
        The number of the book's chapter that treats it.
    text
        What is claimed, in Markdown, with its unit.
    paper
        The value as printed; ``"yes"`` for a statement; empty if there is none.
    ours
        A number, a word of bits, whether a statement holds, or ``None``.
    verdict
        ``"agrees"``, ``"differs"``, ``"not repeatable"`` for a random path or a
        trained agent, or ``"no number"`` for a diagram or a judgement in words.
    tolerance
        For a number, how far from the paper's it may lie and still agree.
    cause
        For a known difference, its letter in chapter 14.
    illustration
        Whether it is plain arithmetic or repeats a value, and so is no result to count.

    Examples
    --------
    >>> Claim("model", "Fig. 1", 1, "The wiretap model").verdict
    'no number'
    """

    name: str
    source: str
    chapter: int
    text: str
    paper: str = ""
    ours: float | bool | str | None = None
    verdict: str = "no number"
    tolerance: float | None = None
    cause: str = ""
    illustration: bool = False


def claims() -> list[Claim]:
    """Recompute the paper's results, in its order. This takes several seconds.

    A whole number of bits must be equal. Any other number agrees if it lies within
    half a unit of the paper's last significant digit, plus two standard errors where
    the paper's value comes from a simulation.

    Examples
    --------
    >>> claim = next(c for c in claims() if c.name == "critical probability")
    >>> print(claim.paper, round(claim.ours, 4), claim.tolerance, claim.verdict)
    0.398 0.3982 0.0005 agrees
    """
    system = System()
    constant = analyze(system, Constant(10), _HORIZON)
    found = [
        *_model(),
        *_constant_power(system, constant),
        *_adaptive_power(system),
        *_comparison(system, constant),
    ]
    return [replace(x, illustration=x.name in _ILLUSTRATIONS) for x in found]


@dataclass(frozen=True)
class _Place:
    """A figure or passage of the paper, which judges the claims made there."""

    source: str
    chapter: int

    def claim(self, name: str, text: str, *finding: Any) -> Claim:
        return Claim(name, self.source, self.chapter, text, *finding)

    def number(
        self,
        name: str,
        text: str,
        paper: str,
        ours: float,
        error: float = 0.0,
        cause: str = "",
    ) -> Claim:
        """A rounded value, with the standard ``error`` of the paper's simulation."""
        last_digit = int(Decimal(paper).normalize().as_tuple().exponent)
        tolerance = float(10.0**last_digit / 2 + 2 * error)
        agrees = abs(ours - float(paper)) <= tolerance
        finding = _verdict(agrees), tolerance, "" if agrees else cause
        return self.claim(name, text, paper, float(ours), *finding)

    def exact(self, name: str, text: str, paper: str, ours: float | str) -> Claim:
        agrees = ours == (paper if isinstance(ours, str) else float(paper))
        return self.claim(name, text, paper, ours, _verdict(agrees), 0.0)

    def statement(self, name: str, text: str, holds: object, cause: str = "") -> Claim:
        finding = _verdict(holds), None, "" if holds else cause
        return self.claim(name, text, "yes", bool(holds), *finding)

    def unrepeatable(
        self, name: str, text: str, paper: str, ours: float | None = None
    ) -> Claim:
        return self.claim(name, text, paper, ours, "not repeatable")


def _verdict(agrees: object) -> str:
    return "agrees" if agrees else "differs"


def _share_error(share: float, runs: int = _RUNS) -> float:
    """The standard error of a probability that is estimated from so many runs."""
    return math.sqrt(share * (1 - share) / runs)


def _model() -> Iterator[Claim]:
    yield Claim("notation", "Table I", 4, "The symbols")
    yield Claim("wiretap", "Fig. 1", 1, "Diagram of Alice, Bob and Eve")
    yield Claim("schedule", "Fig. 2", 2, "Sketch of the two kinds of slot")

    at, old, new, message = _Place("Example 1", 2), "011001", "1011", "11010"
    store = old + new
    pad, left = store[: len(message)], store[len(message) :]
    sent = f"{int(message, 2) ^ int(pad, 2):0{len(message)}b}"
    yield at.exact("pool before", "Budget at first, in bits", "6", len(old))
    yield at.exact("usage", "Usage of the key slot", "-4", len(old) - len(store))
    yield at.exact("pool after key", "Budget after that slot", "10", len(store))
    yield at.exact("pool after message", "Budget after the message", "5", len(left))
    at = _Place("Fig. 3", 2)
    yield at.exact("word sent", "The encrypted word", "10110", sent)
    yield at.exact("key left", "The key bits that remain", "11011", left)

    yield Claim("phases", "Fig. 4", 4, "Sketch of the four phases")
    small = System(
        message_length=2,
        message_probability=0.25,
        initial_budget=20,
        alert_duration=stats.poisson(6),
    )
    yield _Place("Example 2", 4).exact(
        "small minimum budget", "Minimum budget, in bits", "18", small.min_budget
    )
    yield _Place("Fig. 5", 4).unrepeatable(
        "outage slots", "One random path, in outage in slots 17, 18 and 25 to 30", ""
    )
    yield Claim("sensor", "Fig. 6", 4, "Sketch of a temperature alert")


def _constant_power(system: System, constant: Result) -> Iterator[Claim]:
    p, length = system.message_probability, system.message_length
    limit, balance = ultimate_ruin(system, 10), balance_power_db(system)

    lower, upper = outage_bounds(system, 10, 250)
    early = constant.outage[:251]
    yield _Place("Theorem 1", 5).statement(
        "bounds",
        r"The bounds enclose $\alpha(t)$ in every slot of Fig. 7",
        np.all((lower - _SLACK <= early) & (early <= upper + _SLACK)),
    )
    rates = {x: float(system.channel.mean_rate(x)) for x in (2, 10)}
    usage = {x: p * length - (1 - p) * rate for x, rate in rates.items()}
    yield _Place("Lemma 1", 3).statement(
        "drift",
        r"Mean usage has the sign of $p - p_{\mathrm{crit}}$, at 2 and 10 dB",
        all(z * (p - critical_probability(system, x)) > 0 for x, z in usage.items()),
    )
    yield _Place("Theorem 2", 5).statement(
        "limit",
        r"$\alpha$ and $\psi$ both settle at $\psi(\infty)$, at 10 dB",
        max(abs(constant.outage[-1] - limit), abs(constant.ruin[-1] - limit)) <= _SLACK,
    )

    at = _Place("Example 3", 6)
    yield at.exact("minimum budget", "Minimum budget, in bits", "40", system.min_budget)
    yield at.number(
        "critical probability",
        r"$p_{\mathrm{crit}}$ at 10 dB",
        "0.398",
        critical_probability(system, 10),
    )
    yield at.number("mean usage", "Mean usage at 10 dB, in bits", "-0.4", usage[10])
    yield at.number(
        "ultimate ruin", "Ultimate ruin at 10 dB", "0.044", limit, cause="A"
    )
    yield at.number(
        "long-term outage", "Long-term outage, in %", "4.4", 100 * limit, cause="A"
    )
    yield at.number(
        "weak critical probability",
        r"$p_{\mathrm{crit}}$ at 2 dB",
        "0.338",
        critical_probability(system, 2),
    )
    yield at.number(
        "balance power", "Highest power with certain ruin, in dB", "3.12", balance
    )

    at = _Place("Fig. 7", 6)
    yield at.number(
        "outage curve",
        r"$\alpha(200)$, as the authors' code writes it out",
        "0.0347",
        constant.outage[200],
        _share_error(constant.outage[200], 10**6),
        cause="B",
    )
    yield at.statement(
        "ruin rises",
        r"$\psi(t)$ rises towards $\psi(\infty)$ from below",
        constant.ruin[50] < constant.ruin[150] < constant.ruin[250] < limit,
    )

    yield Claim("small gap", "Fig. 8", 6, "Outage is close to ruin in slot 200")
    at = _Place("Fig. 8", 6)
    gaps = [
        abs(ultimate_ruin(system, x) - analyze(system, Constant(x), 200).outage[-1])
        for x in (4, 10, 20)
    ]
    yield at.statement(
        "slow convergence",
        r"$\alpha(200)$ is further from its limit at lower power (4, 10 and 20 dB)",
        gaps[0] > gaps[1] > gaps[2],
    )
    yield at.statement(
        "certain ruin", "Ruin is certain at 2 dB", ultimate_ruin(system, 2) == 1
    )
    yield at.number(
        "least power",
        "Least power for a long-term outage of 0.1, in dB",
        "7.5",
        min_power_db(system, 0.1),
        cause="A",
    )


def _adaptive_power(system: System) -> Iterator[Claim]:
    def printed(h: float, power: float) -> float:
        """The paper's closed form, for Eve's mean gain of 1."""
        x = np.array([1 / power, h + 1 / power])
        first, second = np.exp(x) * special.expi(-x)
        return (first - second + math.log1p(h * power)) / math.log(2)

    def integral(h: float, power: float) -> float:
        return integrate.quad(lambda y: key_rate(h, y, power) * np.exp(-y), 0, 50)[0]

    cases = [(h, power) for h in (1, 20) for power in (1, 10, 1000)]
    yield _Place("Example 4", 7).statement(
        "conditional mean",
        "The closed form of the mean rate equals its integral, to six digits",
        all(math.isclose(printed(*x), integral(*x), rel_tol=1e-6) for x in cases),
    )

    at, gains = _Place("Fig. 9", 7), np.array([[1], [20]])
    best = Adaptive(system)(system.min_budget + np.array([10, 50]), gains)
    yield at.statement(
        "surplus lowers power",
        "A surplus of 50 bits gets less power than one of 10 bits",
        np.all(best[:, 1] < best[:, 0]),
    )
    yield at.statement(
        "gain lowers power",
        "A gain of 20 gets less power than a gain of 1",
        np.all(best[1] < best[0]),
    )
    yield Claim("costs", "Table II", 9, "The schemes' costs, rated in words")


def _late_power_db(result: Result) -> float:
    return float(to_db(result.mean_power[-200:].mean()))


def _ruin_slot(result: Result, share: float) -> tuple[int, float]:
    """The slot in which a quantile reaches 0, and its standard error over the runs."""
    shares = share + _share_error(share) * np.array([-1, 0, 1])
    before, slot, after = np.searchsorted(result.ruin, shares)
    return int(slot), (after - before) / 2


def _comparison(system: System, constant: Result) -> Iterator[Claim]:
    balance = balance_power_db(system)
    policies = Constant(balance), Constant(30), Adaptive(system), Learned.shipped()
    level, full, adaptive, learned = (analyze(system, x, _HORIZON) for x in policies)
    # Row k is the k % quantile. The odd rows stand for 50 equally likely budgets.
    wide, narrow = (x.budget_quantile(np.arange(100) / 100) for x in (level, adaptive))

    at = _Place("Fig. 10", 9)
    yield at.number("level power", "Const. Budget: power, in dB", "3.12", balance)
    yield at.statement(
        "power falls",
        "Adaptive starts at more power than it ends with",
        adaptive.mean_power[:200].mean() > adaptive.mean_power[-200:].mean(),
    )
    late = _late_power_db(adaptive)
    yield at.number("adaptive power", "Adaptive: steady power, in dB", "9", late)
    yield at.unrepeatable(
        "learned power", "Learned: steady power, in dB", "11.9", _late_power_db(learned)
    )

    at = _Place("Fig. 11", 9)
    for name, scheme, paper, result, quantiles, cause in (
        ("level budget", "Const. Budget", "70", level, wide, ""),
        ("adaptive budget", "Adaptive", "153", adaptive, narrow, "C"),
    ):
        error = quantiles[1::2, -1].std() / math.sqrt(_RUNS)
        text = f"{scheme}: mean budget, in bits"
        yield at.number(name, text, paper, result.mean_budget[-1], error, cause)
    yield at.statement(
        "level budget suffices",
        "Under Const. Budget the mean budget stays above the minimum",
        level.mean_budget.min() > system.min_budget,
    )
    yield at.statement(
        "budgets grow",
        "The mean budget grows under Constant and Max. Power",
        all(np.diff(x.mean_budget).min() > 0 for x in (constant, full)),
    )
    grows = bool(np.diff(learned.mean_budget[::200]).min() > 0)
    yield at.unrepeatable(
        "learned budget", "The mean budget grows under Learned", "yes", grows
    )

    at, others = _Place("Fig. 12", 9), (constant, level, adaptive)
    yield at.statement(
        "full power is best",
        "Max. Power has the least outage in every slot",
        all(np.all(full.outage <= x.outage + _SLACK) for x in (*others, learned)),
    )
    for name, text, paper, result in (
        ("full outage", "Max. Power: outage in slot 2000", "0.01", full),
        ("adaptive outage", "Adaptive: outage in slot 2000", "0.035", adaptive),
        ("constant outage", "Constant: outage close to Adaptive's", "0.035", constant),
    ):
        outage = result.outage[-1]
        yield at.number(name, text, paper, outage, _share_error(outage))
    # An outage that settles rises by less and less. This one keeps its pace.
    earlier, later = np.diff(adaptive.outage[[1000, 1500, 2000]])
    yield at.statement(
        "adaptive stabilises",
        "Adaptive's outage stabilises: its rise slows by a tenth or more in the last "
        "500 slots",
        later <= 0.9 * earlier,
        cause="D",
    )
    yield at.exact(
        "level outage",
        "Const. Budget: limit of the outage",
        "1",
        ultimate_ruin(system, balance),
    )
    outage = float(learned.outage[-1])
    yield at.unrepeatable("learned outage", "Learned: outage", "0.0173", outage)
    second = bool(outage < min(x.outage[-1] for x in others))
    yield at.unrepeatable(
        "learned rank", "Learned has the second lowest outage", "yes", second
    )
    yield at.number(
        "power share",
        "11.9 dB as a share of 30 dB, in %",
        "1.5",
        100 * 10 ** ((11.9 - 30) / 10),
    )

    at = _Place("Fig. 13", 9)
    for name, percent, paper in (("early ruin", 3, "80"), ("late ruin", 60, "1300")):
        text = f"Slot in which the {percent}% quantile reaches 0"
        yield at.number(name, text, paper, *_ruin_slot(level, percent / 100))
    yield at.statement(
        "top rises",
        "The 97% quantile of the budget rises",
        np.diff(wide[97, ::200]).min() > 0,
    )
    yield at.statement(
        "middle falls",
        "The 60% and 70% quantiles fall, from slot 1000 to 2000",
        np.all(wide[[60, 70], -1] < wide[[60, 70], 1000]),
    )
    yield at.statement(
        "adaptive is narrow",
        "Under Adaptive the budget's 10 to 90% range is narrower, and lies above "
        "the minimum",
        narrow[90, -1] - narrow[10, -1] < wide[90, -1] - wide[10, -1]
        and narrow[10].min() > system.min_budget,
    )
    yield _Place("Conclusion", 9).statement(
        "adapting pays",
        "In slot 2000 Adaptive has less power and less outage than Constant",
        late < 10 and adaptive.outage[-1] < constant.outage[-1],
    )
