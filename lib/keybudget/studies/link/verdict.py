"""The verdict as a labelled form, with the reasons to doubt it and its assumptions."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...display.text import literal
from ...exact.design import critical_probability
from ...logs.codes import Code
from ...logs.limits import ceiling, floor
from ...logs.reader import Note
from ...model.gauss_markov import GaussMarkov
from ...model.traffic import Bursty
from .choices import ConstantPower
from .designs import LARGEST_POOL, Advice, Design, as_input
from .evidence import LogEvidence
from .plan import NO_POWER, OUT_OF_REACH, Plan, peak
from .sections import (
    about,
    bit,
    count,
    db,
    energy,
    number,
    percent,
    scientific,
    slots,
    worst,
)
from .sources import (
    EXAMPLE,
    MOST_ABOVE_DB,
    MOST_BELOW_DB,
    AlertLog,
    AlertSource,
    ChannelLog,
    ChannelSource,
    MeanGains,
    Receiver,
    SyntheticLog,
)

_LAWS = {
    "poisson": "follow a Poisson distribution with a mean of",
    "geometric": "follow a geometric distribution with a mean of",
    "fixed": "are fixed at",
}
_LISTED = 5  # implausible readings
_STUCK_DB = 0.1  # a real receiver's readings spread over more than this
_FAINT_DB = -10  # an SNR at which hardly any key is earned
_UNSIGNED_DB = 30  # received powers lie below minus this, and SNRs seldom all above it
_FEWEST_LONG_ALERTS = 5  # beyond the quantile that sets the minimum budget
_FEWEST_EFFECTIVE_ROWS = 30
_COARSE_TARGET = 0.01  # ten times the error of analyze for a log or a correlation
_FEWEST_OUTAGES = 100  # among the runs of a simulation, for an error of a tenth


class Remarks(NamedTuple):
    """What the verdict must say about the way in which it was reached."""

    defaults: Sequence[str] = ()  # the decisive inputs that nobody set
    chose_key: bool = False  # whether the report chose the initial key
    grants_eves_gain: bool = False  # whether we had to take it as known
    inaccuracies: Sequence[str] = ()  # the solvers' warnings


def verdict(
    plan: Plan,
    source: ChannelSource,
    alerts: AlertSource,
    constant: ConstantPower,
    log: LogEvidence | None,
    advice: Advice,
    remarks: Remarks,
) -> str:
    """The whole verdict, as Markdown: the answer, a labelled form and three lists."""
    open_points = list(doubts(plan, source, alerts, advice, remarks))
    subject = "Provisionally, the target" if open_points else "The target"
    form = {"Design": _how(plan, advice, remarks), "Requirement": requirement(plan)}
    answer, instead = "can be met", ""
    if advice.remedies.values:
        cannot, cause = _why_not(plan, constant, log)
        answer = f"{cannot} with {bit(plan.key)} of key"
        remedy, instead = _remedies(plan, advice)
        form = {"Requirement": requirement(plan), "Cause": cause, "Remedy": remedy}
        form["Design with that remedy"] = _how(plan, advice, remarks)
    form["Result"] = _result(plan, advice)
    if advice.design.power_db != NO_POWER:
        form["Air time"] = _on_air_time(plan, advice.design)
        form["Energy"] = _on_energy(plan, advice.design)
        form["The log"] = _on_log(plan, constant, log)
    form["Other remedies"] = instead

    parts = [f"**{subject} {answer}.**"]
    parts += [f"**{label}:** {words}" for label, words in form.items() if words]
    if isinstance(source, SyntheticLog):  # an example must say so before anything else
        parts.insert(0, "*This is an example, on a **synthetic** log of no real link.*")
    for title, points in (
        ("Why this is provisional", open_points),
        ("Points to check", list(cautions(plan, source, alerts, log, remarks))),
        ("Assumptions", list(assumptions(plan, source, alerts, advice, remarks))),
    ):
        if points:
            parts += [f"**{title}:**", "\n".join(f"- {point}" for point in points)]
    return "\n\n".join(parts)


def _how(plan: Plan, advice: Advice, remarks: Remarks) -> str:
    """The key and the power."""
    design = advice.design
    more = f"more at a constant {db(design.power_db, plan.unit)}"
    words = f"load {bit(design.key)} of key, and generate "
    words += "none." if design.power_db == NO_POWER else f"{more}."
    if design.pool:
        words += (
            f" Of that key, {bit(design.reserve)} start an *entropy pool* of "
            f"{bit(design.pool)} with the tilt θ = {design.system.key_yield.tilt:g}."
        )
    if remarks.chose_key:
        words += " We chose the key. A larger `initial_budget` may save power."
    return words


def requirement(plan: Plan) -> str:
    """The minimum budget and the target, which define an outage."""
    system = plan.system
    return (
        f"keep {bit(plan.bits(system.min_budget))} ready, which outlast all but "
        f"{percent(system.alert_target)} of the alerts. The risk of an *outage*, which "
        "is holding less or having run out, may be at most "
        f"{percent(plan.outage_target)} in each of {slots(plan, plan.horizon)}."
    )


def _result(plan: Plan, advice: Advice) -> str:
    """The design's worst slot, its simulation, and how long it lasts."""
    design, check, (length, runs) = advice.design, advice.check, plan.sampling
    words = f"the risk in the worst slot is {worst(plan, design)}."
    if advice.less_may_do:
        words += " The search went by an upper bound, so less power may do."
    words += (
        f" A simulation of the first {slots(plan, length)}, in {runs:,} runs, finds "
        f"{about(100 * check.outage)}% ± {about(100 * check.error, 1)} in slot "
        f"{check.slot:,}."
    )
    if design.holds_until == math.inf:
        sized = ", but the secrecy is sized for this one" if design.public_bits else ""
        words += f" The risk stays within the target in any longer mission{sized}."
    elif design.holds_until > 0:
        span = "and no longer" if design.fails_next else "or more"
        words += f" The target holds for {slots(plan, design.holds_until)} {span}."
    if design.power_db != NO_POWER:
        critical = critical_probability(design.system, design.power_db)
        if design.system.message_probability > critical:
            words += (
                f" The link earns enough for a message probability of only "
                f"{critical:.3g}, so it lives off its initial key and is sure to run "
                "out in the end."
            )
    return words


def _on_air_time(plan: Plan, design: Design) -> str:
    """The public bits and the duty cycle, as far as the inputs tell."""
    if design.public_bits is None:
        return ""
    bits = about(design.public_bits)
    words = f"making the key for one message takes {bits} public bits."
    if design.duty_cycle is None:
        return f"{words} Give `bandwidth_hz` and `slot_seconds` to see if they fit."
    return (
        f"{words} With the blocks, that is a *duty cycle* of at least "
        f"{about(100 * design.duty_cycle)}% of the time."
    )


def _on_energy(plan: Plan, design: Design) -> str:
    """The radiated energy, if the length of a slot is known."""
    if plan.slot_seconds is None:
        return ""
    scale = "" if plan.unit == "dBm" else ", if 0 dB is 1 mW"
    whole = "" if plan.bandwidth_hz else " That assumes a key slot that is used whole."
    return f"making key radiates {energy(design)} a day{scale}.{whole}"


def _on_log(plan: Plan, constant: ConstantPower, log: LogEvidence | None) -> str:
    """What a log's size and memory add to the power."""
    if log is None:
        return ""
    words = (
        "fades can last for several slots, and a finite log may flatter the channel. "
        f"The design allows for both: the {count(log.rates.size, 'row')} are worth "
        f"about {about(round(log.rate.effective_size))} independent ones."
    )
    if math.isfinite(constant.least_db):
        words += (
            " If they were independent and their average exact, "
            f"{db(constant.least_db)} would be enough with {bit(plan.key)}."
        )
    return words


def _why_not(
    plan: Plan, constant: ConstantPower, log: LogEvidence | None
) -> tuple[str, str]:
    """How surely the target is missed, and the cause."""
    most_db = plan.system.max_power_db
    best = peak(plan, most_db)
    even = f"even at the maximum power of {db(most_db, plan.unit)}"
    if plan.key < plan.bits(plan.system.min_budget):
        return "cannot be met", "the link starts in outage."
    if plan.starts_in_outage:
        return "cannot be met", f"{even}, an entropy pool leaves too little."
    if constant.least_db == OUT_OF_REACH:
        if best.is_bound:
            cause = f"{even}, we can show only that the risk is {worst(plan, best)}."
            return "cannot be guaranteed", cause
        return "cannot be met", f"{even}, the risk reaches {worst(plan, best)}."
    if log is not None and log.cases.replayed.power_db == OUT_OF_REACH:
        return "cannot be met", f"{even}, the log in its real order misses the target."
    return "cannot be guaranteed", f"{even}, the log's error leaves it in doubt."


def _remedies(plan: Plan, advice: Advice) -> tuple[str, str]:
    """The cheapest remedy, and the others, with values that can be typed in."""
    typed, changes = {}, advice.remedies
    for remedy, value in changes.values.items():
        name, value = as_input(plan, remedy, value)
        is_period = name == "message_probability" and plan.system.arrivals.period > 1
        shown = f"1/{round(1 / value)}" if is_period else f"{value:.15g}"
        typed[remedy] = f"set `{name}` to `{shown}`"
    cheapest, others = f"{typed.pop(changes.cheapest)}.", "we found none."
    if typed:
        cheapest += " That changes the link by the smallest factor."
        others = f"instead, {'; or '.join(typed.values())}."
    if changes.too_large:
        names = (f"`{as_input(plan, name, 0)[0]}`" for name in changes.too_large)
        others += f" The search over {' and '.join(names)} is too large to compute."
    return cheapest, others


def assumptions(
    plan: Plan,
    source: ChannelSource,
    alerts: AlertSource,
    advice: Advice,
    remarks: Remarks,
) -> Iterator[str]:
    """The channel, the traffic, the alerts and the key agreement."""
    system = plan.system
    yield _on_channel(plan, source)
    when = f"comes in a slot with probability {system.message_probability:g}"
    if system.arrivals.period > 1:
        when = f"comes every {slots(plan, system.arrivals.period)}"
    elif isinstance(system.traffic, Bursty):
        when += f", in bursts with a correlation of {system.traffic.autocorrelation:g}"
    yield (
        f"A message of {bit(plan.bits(system.message_length))} {when}, at a power that "
        "is not counted. All other slots generate key, and the store never overflows."
    )
    if isinstance(alerts, AlertLog):
        shortest, longest = alerts.durations.min(), alerts.durations.max()
        span = f"from {shortest:,} to " if shortest < longest else ""
        lengths = (
            f"The alerts are the {alerts.durations.size:,} found in column "
            f"“{literal(alerts.file.column)}” of "
            f"{literal(Path(alerts.file.path).name)}, which last "
            f"{span}{count(longest, 'slot')}."
        )
    else:
        lengths = f"Alert durations {_LAWS[alerts.name]} {alerts.mean:g} slots."
    yield f"{lengths} The link stands ready for one; none is deducted from its budget."
    yield from _on_key_agreement(plan, advice.design)
    if remarks.defaults:
        listed = ", ".join(f"`{name}`" for name in remarks.defaults)
        yield f"These inputs have the book's default values: {listed}."


def _on_key_agreement(plan: Plan, design: Design) -> Iterator[str]:
    """The code, the secrecy of the keys, and what Eve is taken to be."""
    if plan.symbols is None:
        yield (
            "Bits are *per symbol* and the key rate is the ideal one, with Eve's gain "
            "known; give `symbols` for real bits and a real code."
        )
        return
    code, risk = plan.system.key_yield, plan.horizon * plan.security + plan.pool_risk
    yield (
        f"Bits are real bits. A slot has {plan.symbols:,} symbols, and the code of "
        f"[chapter 16](16_real_keys.ipynb) loses {code.overhead:.2f} bits per symbol "
        f"and aborts {percent(code.abort)} of the blocks. Each block has a security "
        f"parameter of {scientific(plan.security)}. Unless Eve forges a public "
        "message, the mission's keys thus fail to be secret with a probability of at "
        f"most {scientific(risk)}."
    )
    if design.pool:
        yield (
            "Eve's gain is never known, and the entropy pool of "
            "[chapter 20](20_a_link_that_can_be_built.ipynb) covers her lucky slots. "
            "She must only listen, and hear no better on average than assumed. **Her "
            "gain must change from slot to slot, so a device that stands still must "
            "stop making key.**"
        )
    elif not plan.has_pool:
        yield "Alice and Bob know Eve's gain in every slot."


def _on_channel(plan: Plan, source: ChannelSource) -> str:
    if isinstance(source, MeanGains):
        fading, memory = source.channel, "independent from slot to slot"
        if isinstance(fading, GaussMarkov):
            memory = (
                f"with a correlation of {fading.autocorrelation:g} from slot to slot"
            )
        return (
            f"Both channels have Rayleigh fading, {memory}. At a power of "
            f"{db(0, plan.unit)} the mean SNR is {db(fading.bob_db)} at Bob and "
            f"{db(fading.eve_db)} at Eve."
        )
    rows = count(source.channel.bob_db.size, "row")
    if isinstance(source, SyntheticLog):
        return (
            f"The channel is a synthetic log of {rows}, generated from slow Rayleigh "
            f"fading with mean gains of {db(EXAMPLE.bob_db)} and {db(EXAMPLE.eve_db)}."
        )
    file = source.file
    return (
        f"The channel is {rows} of {literal(Path(file.path).name)}, with Bob in column "
        f"“{literal(file.bob_column)}” and Eve in column “{literal(file.eve_column)}”, "
        f"measured at a power of {db(file.log_power_db)} with a noise floor of "
        f"{db(source.noise_floor_db)}. If that power is in dBm, so is every power here."
    )


def doubts(
    plan: Plan,
    source: ChannelSource,
    alerts: AlertSource,
    advice: Advice,
    remarks: Remarks,
) -> Iterator[str]:
    """What could make the verdict too hopeful, and so makes it provisional."""
    if not advice.check.passed:
        yield "The simulation misses the target by more than chance explains."
    for warning in remarks.inaccuracies[:1]:  # a search can repeat one many times
        yield f"A solver fell short of its accuracy: {literal(warning)}."
    if advice.design.pool > LARGEST_POOL:
        yield (
            f"The entropy pool is larger than the {bit(LARGEST_POOL)} that "
            "`EntropyPool` can hash. Use fewer `symbols`."
        )
    if (advice.design.duty_cycle or 0) > 1:
        yield (
            "Making key takes more than all the time that there is, so this design "
            "needs a separate public channel."
        )
    if isinstance(source, ChannelLog):
        yield from _on_notes(source.notes, "missing")
        codes = source.bob.codes + source.eve.codes
        for receiver in (source.bob, source.eve):
            for code in receiver.codes:
                lost = code.value not in receiver.readings
                yield _on_code(code, f"{receiver.name}'s column", "a lost packet", lost)
        yield from _declare("missing", source.file.missing, codes)
        yield from _on_hidden_faults(source)
    if isinstance(alerts, AlertLog):
        yield from _on_notes(alerts.notes, "alert_missing")
        for code in alerts.codes:
            yield _on_code(code, "the alert log", "a failed sensor", lost=False)
        yield from _declare("alert_missing", alerts.file.missing, alerts.codes)
        if alerts.unfinished > plan.system.min_level:
            yield (
                f"The alert log ends {count(alerts.unfinished, 'slot')} into an alert. "
                "It is left out, although the minimum budget would not outlast it."
            )
    if plan.horizon > plan.sampling[0] and not isinstance(source, MeanGains):
        yield "Beyond the replayed slots, the log's rows are taken to be independent."


def _on_hidden_faults(log: ChannelLog) -> Iterator[str]:
    """The faults of a log that leave every one of its readings plausible."""
    for receiver in (log.bob, log.eve):
        if (top := ceiling(receiver.readings)) is not None:
            yield (
                f"Many of {receiver.name}'s readings sit at the receiver's ceiling, "
                f"near {number(top)}, and the true ones may be far higher. Measure "
                "again at a lower power."
            )
        if (bottom := floor(receiver.readings, log.noise_floor_db)) is not None:
            yield (
                f"{receiver.name}'s readings pile up at a floor, near "
                f"{number(bottom)}, and may include the noise, which hides the deep "
                "fades. Measure again at a higher power, or log the SNR."
            )
    if log.gaps:
        yield (
            f"A counter or a clock in column {log.gaps.column} (counted from 0) shows "
            f"that {count(log.gaps.rows, 'row')} may be missing. Lost packets are the "
            "deepest fades, so write a row with a code for each, and give that code as "
            "`missing`."
        )


def _on_notes(notes: list[Note], parameter: str) -> Iterator[str]:
    """The reader's notes that bear on the result, and what to do about dropped rows."""
    yield from (f"{literal(note.text)}." for note in notes if note.kind != "harmless")
    if any(note.kind == "dropped" for note in notes):
        yield (
            "Dropped rows do not count at all. If they stand for lost readings, write "
            f"a code into them, and give it as `{parameter}`."
        )


def _on_code(code: Code, where: str, meaning: str, lost: bool) -> str:
    treated = "counted those slots as lost" if lost else "taken it for a reading"
    return (
        f"The value **{number(code.value)}** occurs {code.occurrences:,} times in "
        f"{where}, far from the other readings, and is **likely a code for {meaning}**."
        f" We have {treated}."
    )


def _declare(parameter: str, declared: ArrayLike, codes: list[Code]) -> Iterator[str]:
    if codes:
        values = np.union1d(declared, [code.value for code in codes])
        listed = ",".join(f"{value:.15g}" for value in values)
        yield (
            f"To declare {'these codes' if codes[1:] else 'this code'}, set "
            f"`{parameter}` to `{listed}` and run the report again."
        )


def cautions(
    plan: Plan,
    source: ChannelSource,
    alerts: AlertSource,
    log: LogEvidence | None,
    remarks: Remarks,
) -> Iterator[str]:
    """The points that a designer should check, in a sentence or two each."""
    most_db, (length, runs) = plan.system.max_power_db, plan.sampling
    if remarks.grants_eves_gain:
        yield (
            "**We had to assume that Eve's gain is known in every slot.** The theorem "
            "of [chapter 20](20_a_link_that_can_be_built.ipynb), which does without, "
            "holds neither for a log nor for slow fading. Knowing it saves key and "
            "power, so compare this report only with one that sets `eve_known`."
        )
    if plan.planned_db < plan.power_db != Plan.power_db:  # nobody asked for the default
        yield f"`power_db` is above the maximum, so we use {db(most_db, plan.unit)}."
    if isinstance(source, MeanGains) and source.channel.bob_db + most_db < _FAINT_DB:
        yield (
            "Bob is far below the noise even at the maximum power. `bob_db` is "
            "relative to the noise, whereas `bob_loss_db` is a path loss."
        )
    if isinstance(source, ChannelLog):
        yield from _on_receivers(source)
    if isinstance(alerts, AlertLog):
        if alerts.lost:
            yield (
                f"The sensor's reading is lost in {count(alerts.lost, 'slot')}. Such a "
                "slot ends no alert, and counts as part of one that it lies in or next "
                "to."
            )
        wanted = math.ceil(_FEWEST_LONG_ALERTS / plan.system.alert_target)
        if alerts.durations.size < wanted:
            yield (
                "The minimum budget rests on the longest of only "
                f"{count(alerts.durations.size, 'alert')}. For this `alert_target`, "
                f"record {wanted:,} or more."
            )
    if log is not None and log.rates.size < length:
        yield (
            "The log is shorter than the mission, so a replay goes round it more than "
            "once and meets no fade longer than those recorded."
        )
    if log is not None and (size := log.rate.effective_size) < _FEWEST_EFFECTIVE_ROWS:
        yield (
            f"The log is worth only about {count(round(size), 'independent row')}, too "
            "few even to judge its own error. Measure for longer."
        )
    if runs == plan.runs < (wanted := math.ceil(_FEWEST_OUTAGES / plan.outage_target)):
        yield f"The runs are too few for this target. Raise `runs` to {wanted:,}."
    if plan.outage_target < _COARSE_TARGET and (log is not None or plan.correlated):
        yield (
            "For this kind of channel, outage probabilities are computed to within 0.1 "
            "percentage points, which is coarse beside your target."
        )


def _on_receivers(log: ChannelLog) -> Iterator[str]:
    bob, eve = np.median(log.bob.readings), np.median(log.eve.readings)
    for receiver, middle in ((log.bob, bob), (log.eve, eve)):
        name = receiver.name
        yield from _on_lost_readings(receiver)
        if np.ptp(receiver.readings) < _STUCK_DB:
            yield f"{name}'s reading hardly changes. Is it in dB, or stuck?"
        if log.noise_floor_db < 0 and middle > log.file.log_power_db:
            yield (
                f"{name} seems to receive more power than was sent. Check the column "
                "and `log_power_db`; for a log of SNRs, `noise_floor_db` is 0."
            )
        if middle < log.noise_floor_db:
            yield (
                f"Most of {name}'s readings lie below the noise floor. Check "
                "`noise_floor_db`."
            )
    if min(bob, eve) > _UNSIGNED_DB:
        yield (
            f"The median readings, {number(bob)} and {number(eve)}, are high for SNRs. "
            "Are they received powers whose minus sign is missing? Then the stronger "
            "receiver has passed for the weaker, and this report is wrong."
        )
    if eve > bob:
        yield (
            f"Eve's median reading, {number(eve)}, is above Bob's, {number(bob)}. Are "
            "the columns swapped?"
        )


def _on_lost_readings(receiver: Receiver) -> Iterator[str]:
    name, rows = receiver.name, np.flatnonzero(receiver.implausible)
    if rows.size:
        listed = (
            f"{number(receiver.column[i])} in row {i + 1}" for i in rows[:_LISTED]
        )
        yield (
            f"{name} has {count(rows.size, 'reading')} more than {MOST_ABOVE_DB} dB "
            f"above or {MOST_BELOW_DB} dB below the median: {', '.join(listed)}"
            f"{' and more' if rows.size > _LISTED else ''}. Those that harm the link "
            "count as they stand, and those that favour it count as lost."
        )
    if lost := int(receiver.lost.sum()):
        outcome = ", in which the link earns no key."
        if name == "Eve":
            outcome = (
                ". She may have heard what our receiver missed, so we give her the "
                f"highest of her readings there, {number(receiver.readings.max())}."
            )
        yield f"{name}'s reading is lost in {count(lost, 'slot')}{outcome}"
