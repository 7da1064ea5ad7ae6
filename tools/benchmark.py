"""Measure the figures of the performance page. Each job runs in a fresh process."""

import argparse
import multiprocessing
import os
import platform
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
import psutil

import benchmark_jobs as jobs
import keybudget as kb
from keybudget.agreement import agree

Job = Callable[[], object]


class Timed(NamedTuple):
    """A job, how often to run it, and its targets: in floors, and in megabytes."""

    name: str
    job: Job
    repeats: int
    floors: float | None = None
    megabytes: float | None = None


SPEED = [
    Timed("Baseline", jobs.baseline, 1),
    Timed("`simulate`, 10⁶ runs × 250 slots", jobs.simulation, 3, 1.5, 500),
    Timed("Fig. 7 and Theorem 1's bounds", jobs.figure_7, 5, 0.04),
    Timed("One ultimate ruin", jobs.ultimate, 5, 0.004),
    Timed("Five schemes, 2000 slots", jobs.five_schemes, 3, 2),
    Timed("`optimal_policy`, 2000 slots", jobs.optimal, 1, 3),
    Timed("`analyze`, 10⁶ slots", jobs.million_slots, 3, 1, 300),
    Timed("`min_power_db`, 128-bit messages", jobs.least_power, 3, 1),
    Timed("`analyze`, correlated fading, 250 slots", jobs.correlated, 3, 1.5, 500),
    Timed("`analyze`, a real code and bursts, 250 slots", jobs.real_link, 3, 0.2),
    Timed("The same with correlated fading", jobs.real_link_slow_fading, 3, 1.5, 500),
    Timed("`analyze`, periodic traffic at p = 1/60, 10⁴ slots", jobs.clock, 3, 1),
    Timed("`best_ramp`, correlated fading, 500 slots", jobs.slow_fading_ramp, 1, 10),
    Timed("`ultimate_ruin` at its limit of work", jobs.slow_fading_ruin, 1, 3, 1000),
    Timed("`agree`, one block and its code", jobs.one_block, 3, 1.5),
    Timed("`rl.train` on a `Cost`", jobs.learn_cost, 1, 30),
    Timed("Chapter 13, 128-bit messages", jobs.design_report, 1, 15),
    Timed("Chapter 13, real bits and a pool for a year", jobs.lora_report, 1, 10),
]


def _timed(job: Job) -> tuple[float, float]:
    started = time.perf_counter()
    job()
    seconds = time.perf_counter() - started
    if sys.platform == "win32":
        return seconds, psutil.Process().memory_info().peak_wset / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measure(job: Job, repeats: int = 1) -> tuple[float, float]:
    """The median seconds and peak megabytes; no process has anything cached."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        seconds, megabytes = np.median(pool.map(_timed, [job] * repeats, 1), axis=0)
    return seconds, megabytes


def row(*cells: str) -> None:
    """Print a row of a Markdown table."""
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*cells: str) -> None:
    """Start a Markdown table."""
    print()
    row(*cells)
    row("---", *["--:"] * (len(cells) - 1))


def verdict(target: str, met: bool) -> str:
    """A target, and whether it holds."""
    return f"{target}: {'met' if met else 'MISSED'}"


def floor() -> tuple[float, float]:
    """The seconds in which targets are stated, and the megabytes of the imports."""
    return measure(jobs.floor, 3)


def speed() -> None:
    """The jobs with a target, beside the floor and the baseline."""
    header("Job", "Time", "× floor", "Memory", "Target")
    unit, megabytes = floor()
    row("Floor", f"{unit:.3g} s", "1", f"{megabytes:.0f} MB", "")
    for timed in SPEED:
        if timed.job is jobs.baseline and psutil.virtual_memory().available < 10e9:
            row(timed.name, "skipped: it needs 10 GB", "", "", "")
            continue
        if timed.job is jobs.learn_cost and not find_spec("torch"):
            row(timed.name, "skipped: it needs PyTorch", "", "", "")
            continue
        seconds, megabytes = measure(timed.job, timed.repeats)
        targets = []
        if timed.floors:
            met = seconds <= timed.floors * unit
            targets.append(verdict(f"{timed.floors:g} × floor", met))
        if timed.megabytes:
            met = megabytes <= timed.megabytes
            targets.append(verdict(f"{timed.megabytes:g} MB", met))
        # The report is computed in a kernel, whose memory this process does not see.
        memory = "" if timed.name.startswith("Chapter") else f"{megabytes:.0f} MB"
        ratio = f"{seconds / unit:.2g}"
        row(timed.name, f"{seconds:.3g} s", ratio, memory, "; ".join(targets))


def growth() -> None:
    """The same jobs with one size made ten times larger."""
    header("Job", "Ten times the", "Time", "Memory")
    runs, slots = 10 * jobs.RUNS, 10 * jobs.SLOTS
    larger: list[tuple[str, str, Job]] = [
        ("`simulate`", "runs", partial(jobs.simulation, runs=runs)),
        ("`simulate`", "horizon", partial(jobs.simulation, horizon=slots)),
        ("`simulate`", "budget", partial(jobs.simulation, budget=700)),
        ("Fig. 7", "horizon", partial(jobs.figure_7, horizon=slots)),
        ("Fig. 7", "budget", partial(jobs.figure_7, budget=700)),
        ("Ultimate ruin", "budget", partial(jobs.ultimate, budget=700)),
        ("Five schemes", "horizon", partial(jobs.five_schemes, horizon=20_000)),
        ("Five schemes", "budget", partial(jobs.five_schemes, budget=700)),
        ("Correlated fading", "horizon", partial(jobs.correlated, horizon=slots)),
    ]
    for name, size, job in larger:
        seconds, megabytes = measure(job)
        row(name, size, f"{seconds:.3g} s", f"{megabytes:.0f} MB")


def keys() -> None:
    """What real key agreement yields, with an aborted block counted as nothing."""
    header(
        "Bob, Eve", "Blocks", "Aborted", "Unequal", "Bits per symbol", "Of R", "Target"
    )
    symbols = 2**14
    for bob_db, eve_db, blocks, least_share in ((20, 10, 100, 0.75), (20, 23, 10, 0)):
        lengths, aborted, unequal = [], 0, 0
        for seed in range(blocks):
            run = agree(bob_db, eve_db, symbols, security=1e-10, seed=seed)
            lengths.append(run.bob_key.size)
            aborted += not run.transcript.accepted
            unequal += not np.array_equal(run.alice_key, run.bob_key)
        rate = np.mean(lengths) / symbols
        share = rate / kb.key_rate(kb.from_db(bob_db), kb.from_db(eve_db), power=1)
        target = verdict("a positive rate", bool(rate > 0))
        if least_share:
            target = verdict(f"{least_share:.0%} of R", bool(share >= least_share))
            target += "; " + verdict("5% aborted", aborted <= 0.05 * blocks)
        counts = map(str, (blocks, aborted, unequal))
        row(f"{bob_db}, {eve_db} dB", *counts, f"{rate:.3f}", f"{share:.1%}", target)


def building() -> None:
    """The book from nothing, again with no change, and its slowest chapter."""
    header("Job", "Time", "× floor", "Target")
    # A shared machine changes speed within minutes, so floors enclose the build.
    before, _ = floor()
    with tempfile.TemporaryDirectory() as out:
        first, _ = measure(partial(jobs.book, out))
        again, _ = measure(partial(jobs.book, out))
        slowest, chapter = jobs.slowest_chapter(out)
    after, _ = floor()
    unit = (before + after) / 2
    row(f"Floor, the mean of {before:.3g} and {after:.3g} s", f"{unit:.3g} s", "1", "")
    for name, seconds, limit in (
        ("`make book`", first, 90),
        ("Again, with no change", again, 5),
        (f"The slowest chapter that does not train, {chapter}", slowest, 15),
    ):
        target = verdict(f"{limit} × floor", seconds <= limit * unit)
        row(name, f"{seconds:.3g} s", f"{seconds / unit:.3g}", target)


def playground() -> None:
    """How soon the playground answers in Chromium."""
    # Each job's process imports this file, and would count the build's tools as memory.
    import benchmark_playground

    header("Wait", "Time", "Target")
    for name, seconds in benchmark_playground.waits().items():
        first = name == benchmark_playground.FIRST_PICTURE
        row(name, f"{seconds:.2g} s", verdict("0.3 s", seconds <= 0.3) if first else "")


def main() -> None:
    """Print the tables of the performance page."""
    tables = speed, growth, keys, playground, building
    parts = {part.__name__: part for part in tables}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="measure just this table")
    only = parser.parse_args().only
    print(
        f"{os.cpu_count()} cores ({platform.machine()}), "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )
    for name in [only] if only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
