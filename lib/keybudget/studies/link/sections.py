"""The report's numbers, table rows and paragraphs below the verdict, as Markdown."""

import math

import numpy as np

from ...control.ramp import Ramp
from .choices import WORTH_SAVING_DB, PowerControl, Scheme
from .designs import Design
from .evidence import CONFIDENCE, LogEvidence, weighed_db
from .plan import NO_POWER, OUT_OF_REACH, Peak, Plan

_SMALLEST_CHANCE = 1e-5  # the accuracy of analyze
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TIMES = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_CASES = (
    "Independent slots",
    "Independent, high rate",
    "Independent, low rate",
    "Replayed in order",
    "Replayed, low rate",
)


def number(value: float) -> str:
    """A number as it was given, with a proper minus sign."""
    return f"{value + 0:g}".replace("-", "−")


def db(value: float, unit: str = "dB") -> str:
    """A power or a gain that was given or chosen, in full."""
    if value in (NO_POWER, OUT_OF_REACH):
        return "none" if value == NO_POWER else "out of reach"
    return f"{number(value)}\N{NO-BREAK SPACE}{unit}"


def mean_db(value: float, unit: str = "dB") -> str:
    """A power or a gain that was computed, to a tenth of a decibel."""
    return db(round(value, 1), unit)


def bit(value: float) -> str:
    """An amount of key."""
    return f"{value:,.13g}\N{NO-BREAK SPACE}bit{'' if value == 1 else 's'}"


def percent(target: float) -> str:
    """A probability that was given, in full."""
    return f"{100 * target:g}%"


def chance(value: float, target: float) -> str:
    """A probability, with digits enough to show on which side of the target it is."""
    if value < _SMALLEST_CHANCE:
        return f"less than {percent(_SMALLEST_CHANCE)}"
    for digits in range(3, 10):
        shown = float(f"{value:.{digits}g}")
        if (shown <= target) == (value <= target):
            break
    return f"{100 * shown:.{digits}g}%"


def about(value: float, digits: int = 2) -> str:
    """A number to so many significant digits, without an exponent."""
    rounded = float(f"{value:.{digits}g}")
    return (
        f"{rounded:,.0f}"
        if rounded >= 1000
        else np.format_float_positional(rounded, trim="-")
    )


def scientific(value: float) -> str:
    """A tiny probability to two digits, such as 3.2 × 10⁻¹⁴."""
    digits, exponent = f"{value:.1e}".split("e")
    return f"{float(digits):g} × 10{str(int(exponent)).translate(_RAISED)}"


def count(n: int, thing: str) -> str:
    """A count with its noun, such as "1 slot" or "1,000 slots"."""
    return f"{n:,} {thing}{'' if n == 1 else 's'}"


def slots(plan: Plan, n: float) -> str:
    """So many slots, and their time if a slot's is known."""
    if plan.slot_seconds is None:
        return count(int(n), "slot")
    seconds = n * plan.slot_seconds
    unit = next((name for name, size in _TIMES.items() if seconds >= size), "second")
    time = about(seconds / _TIMES[unit], 3)
    return f"{count(int(n), 'slot')} ({time} {unit}{'' if time == '1' else 's'})"


def energy(design: Design) -> str:
    """The energy that is radiated in a day."""
    joules = design.joules_a_day()
    for unit, size in (("kJ", 1e3), ("J", 1), ("mJ", 1e-3), ("µJ", 1e-6)):
        if joules >= size:
            return f"{about(joules / size)}\N{NO-BREAK SPACE}{unit}"
    return "none" if design.power_db == NO_POWER else "under 1\N{NO-BREAK SPACE}µJ"


def worst(plan: Plan, found: Design | Peak) -> str:
    """The outage probability of the worst slot, with a word if it is only a bound."""
    shown = chance(found.outage, plan.outage_target)
    if found.is_bound and found.outage >= _SMALLEST_CHANCE:
        return f"at most {shown}"
    return f"at least {shown}" if found.is_lower_bound else shown


def design_rows(plan: Plan, designs: list[Design]) -> list[list[str]]:
    """A header, and then a whole design to a row."""
    rows = [["Design", "Power", "Initial key", "Outage", "Holds for", "Energy a day"]]
    for design in designs:
        power, key = db(design.power_db, plan.unit), bit(design.key)
        if isinstance(design.policy, Ramp):
            power = f"{mean_db(design.power_db, plan.unit)} on average"
        if (tilt := design.system.key_yield.tilt) is not None:
            key += f" (θ = {tilt:g})"
        if design.holds_until < 0:
            holds = "uncertain" if design.is_bound else "misses"
        elif design.holds_until == math.inf:
            holds = "any mission"
        elif design.holds_until == plan.horizon and not design.fails_next:
            holds = "at least the mission"
        else:
            holds = count(int(design.holds_until), "slot")
            holds = holds if design.fails_next else f"at least {holds}"
        name = design.name.replace("Least", "Required")  # programs know the first
        rows.append([name, power, key, worst(plan, design), holds, energy(design)])
    return rows if plan.slot_seconds else [row[:-1] for row in rows]


def scheme_rows(plan: Plan, compared: list[Scheme]) -> list[list[str]]:
    """For each scheme: the mean power, and the outage in the last and worst slot."""
    return [
        [
            label,
            mean_db(outcome.mean_power_db, plan.unit),
            chance(outcome.outage[-1], plan.outage_target),
            chance(outcome.outage.max(), plan.outage_target),
        ]
        for label, _, outcome in compared
    ]


def on_power_control(plan: Plan, control: PowerControl) -> str:
    """What the ramp and the optimal policy save, or why they are missing."""
    if control.least_db == OUT_OF_REACH:
        return (
            "No policy earns more key than the maximum power does, so power control "
            "cannot rescue this design."
        )
    if control.least_db == NO_POWER:
        return "The target is met without generating key, so there is no power to save."
    outcomes = {scheme.style: scheme.outcome for scheme in control.schemes}
    if "ramp" not in outcomes:
        return (
            "No ramp is tuned here. That takes too long unless the messages come at "
            "random, the mission is short, and a slot earns roughly a message's worth."
        )
    words = "A ramp saves nothing worth having over a constant power."
    if rule := control.ramp:
        saved_db = outcomes["constant"].mean_power_db - outcomes["ramp"].mean_power_db
        words = (
            f"The ramp saves {mean_db(saved_db)}. It uses {db(rule.top_db, plan.unit)} "
            f"up to a budget of {bit(plan.bits(rule.min_budget))}, "
            f"{db(rule.slope / plan.bits(1))} less for each further bit, and never "
            f"less than {db(rule.floor_db, plan.unit)}."
        )
    if "optimal" not in outcomes:
        return words
    optimal, rival_db = outcomes["optimal"], outcomes["ink"].mean_power_db
    words += (
        " The optimal policy of [chapter 10](10_optimal_power.ipynb) also sees Bob's "
        "gain, and aims only at the *last* slot."
    )
    if rival_db - optimal.mean_power_db < WORTH_SAVING_DB:
        return f"{words} It saves nothing worth having."
    return (
        f"{words} It saves {mean_db(rival_db - optimal.mean_power_db)} against the "
        f"{mean_db(rival_db, plan.unit)} that a constant power needs for that aim."
    )


def on_trust(plan: Plan, log: LogEvidence | None) -> str:
    """The sample size and the memory of a log, or what mean gains leave open."""
    if log is None:
        memory = (
            "It takes the slots to be independent, which is too hopeful if the "
            "*coherence time* spans several of them."
        )
        if not plan.has_pool:  # with either, we would have to grant them Eve's gain
            memory += " Give an `autocorrelation` or a log to find out by how much."
        if plan.correlated:
            memory = (
                "It takes the correlation to fall geometrically with the lag, which "
                "[chapter 17](17_correlated_fading.ipynb) compares with a moving "
                "receiver's."
            )
        return (
            "Mean gains carry no sampling error that this report could weigh. It "
            f"assumes Rayleigh fading, with Bob's independent of Eve's. {memory}"
        )
    target, (_, runs) = plan.outage_target, plan.sampling
    error = 1.96 * math.sqrt(target * (1 - target) / runs)  # a 95 % interval
    return (
        "**Sample size.** The correlation of a reading in dB with the next is "
        f"{log.bob_correlation:z.2f} for Bob and {log.eve_correlation:z.2f} for Eve. "
        f"For estimating the mean key rate, the {count(log.rates.size, 'row')} have an "
        f"*effective sample size* of about {about(log.rate.effective_size)}. At "
        f"{db(weighed_db(plan))} that rate is {about(plan.bits(log.rate.mean), 4)} ± "
        f"{about(plan.bits(log.rate.margin))} bits, as an approximate "
        f"{percent(CONFIDENCE)} confidence interval. The table below repeats the "
        "design for the high and the low rate at its ends, which we reach by shifting "
        "all of Bob's readings.\n\n"
        "**Memory.** If the *coherence time* spans several slots, fades drain the "
        "budget further than scattered ones do. We therefore also replay the log in "
        f"its order, one row to a slot, in {runs:,} runs that start at random rows. "
        "Near the target, a replay gives the outage probability to about "
        f"±{about(100 * error, 1)} percentage points."
    )


def case_rows(log: LogEvidence) -> list[list[str]]:
    """For each reading of the log: the least power and the required key."""
    return [
        [label, db(needs.power_db), bit(needs.key)]
        for label, needs in zip(_CASES, log.cases, strict=True)
    ]


def on_fitted_model(plan: Plan, log: LogEvidence) -> str:
    """How a Gauss–Markov model of the log compares with the replay."""
    channel, how = log.fitted.channel, "Simulated at" if log.fitted.simulated else "At"
    fitted, replayed, independent = (
        chance(curve.max(), plan.outage_target)
        for curve in (log.fitted.outage, log.replayed, log.independent)
    )
    return (
        "A *Gauss–Markov* model ([chapter 17](17_correlated_fading.ipynb)) with the "
        f"log's mean key rate has mean gains of {mean_db(channel.bob_db)} and "
        f"{mean_db(channel.eve_db)}. Its autocorrelation is that of the log's linear "
        f"gains, {channel.autocorrelation:.2f}. {how} {db(plan.planned_db)} with "
        f"{bit(plan.key)}, it gives {fitted} in the worst slot, against {replayed} in "
        f"the replay and {independent} with independent slots. Unlike the replay, it "
        "assumes Rayleigh fading and a correlation that falls geometrically."
    )


def on_stationarity(log: LogEvidence) -> str:
    """Whether the two halves of the log look alike."""
    early, late = (log.low.bits(half.mean()) for half in np.array_split(log.rates, 2))
    return (
        f"The mean key rate is {about(early, 3)} bits in the first half of the log and "
        f"{about(late, 3)} bits in the second. All of the above assumes a *stationary* "
        "channel, whose future resembles the log."
    )
