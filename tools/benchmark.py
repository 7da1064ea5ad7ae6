"""Measure the figures of the performance page. Each job runs in a fresh process."""

import argparse
import multiprocessing
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import keybudget as kb

RUNS, SLOTS = 10**6, 250
Job = Callable[[], object]


def floor() -> None:
    """Draw the random numbers of the simulation, on one core, and do nothing else."""
    rng, slot = np.random.default_rng(0), np.empty(RUNS)
    for _ in range(SLOTS):
        rng.standard_exponential(out=slot)
        rng.standard_exponential(out=slot)
        rng.random(out=slot)


def baseline() -> object:
    """The outage curve from a plain NumPy simulation that holds all its paths."""
    rng, shape = np.random.default_rng(0), (RUNS, SLOTS)
    rate = np.log2(1 + rng.exponential(100, shape) / (1 + rng.exponential(10, shape)))
    budget = 70 + np.where(rng.random(shape) < 0.35, -5, rate).cumsum(axis=1)
    ruined = np.logical_or.accumulate(budget <= 0, axis=1)
    return (ruined | (budget < 40)).mean(axis=0)


def figure_7(horizon: int = SLOTS, budget: float = 70) -> None:
    """The outage, ruin and ultimate ruin curves, and Theorem 1's bounds."""
    system = kb.System(initial_budget=budget)
    kb.analyze(system, kb.Constant(10), horizon)
    kb.ultimate_ruin(system, 10)
    kb.outage_bounds(system, 10, horizon)


def ultimate(budget: float = 70) -> None:
    """One probability of ultimate ruin."""
    kb.ultimate_ruin(kb.System(initial_budget=budget), 10)


def simulation(runs: int = RUNS, horizon: int = SLOTS, budget: float = 70) -> None:
    """The simulator on all cores."""
    system = kb.System(initial_budget=budget)
    kb.simulate(system, kb.Constant(10), horizon, runs, progress=False)


def five_schemes(horizon: int = 2000, budget: float = 70) -> None:
    """The comparison of chapter 9, exactly, with the set-up of each policy."""
    system = kb.System(initial_budget=budget)
    for power_db in (30, 10, kb.balance_power_db(system)):
        kb.analyze(system, kb.Constant(power_db), horizon)
    kb.analyze(system, kb.Adaptive(system), horizon)
    kb.analyze(system, kb.Learned.shipped(), horizon)


def optimal() -> None:
    """The policy of chapter 10."""
    kb.optimal_policy(kb.System(), 0.0173, 2000)


def book(out: str) -> None:
    """What ``make book`` does after installation, in a folder of its own."""
    command = [sys.executable, str(Path(__file__).with_name("build_book.py"))]
    subprocess.run([*command, "--out", out], check=True, stdout=subprocess.DEVNULL)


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


def speed() -> None:
    """The jobs with a target, beside the floor and the baseline."""
    header("Job", "Time", "× floor", "Memory", "Target")
    unit, megabytes = measure(floor, 3)
    row("Floor", f"{unit:.3g} s", "1", f"{megabytes:.0f} MB", "")
    jobs: list[tuple[str, Job, float | None, int]] = [
        ("Baseline", baseline, None, 1),
        ("`simulate`, 10⁶ runs × 250 slots", simulation, 1.5, 3),
        ("Fig. 7 and Theorem 1's bounds", figure_7, 0.04, 5),
        ("One ultimate ruin", ultimate, 0.004, 5),
        ("Five schemes, 2000 slots", five_schemes, 2, 3),
        ("`optimal_policy`, 2000 slots", optimal, None, 1),
    ]
    for name, job, limit, repeats in jobs:
        if job is baseline and psutil.virtual_memory().available < 10e9:
            row(name, "skipped: it needs 10 GB", "", "", "")
            continue
        seconds, megabytes = measure(job, repeats)
        target = verdict(f"{limit:g} × floor", seconds <= limit * unit) if limit else ""
        if job is simulation:
            target += "; " + verdict("500 MB", megabytes <= 500)
        if job is optimal:
            target = verdict("15 s", seconds <= 15)
        ratio = f"{seconds / unit:.2g}"
        row(name, f"{seconds:.3g} s", ratio, f"{megabytes:.0f} MB", target)


def growth() -> None:
    """The same jobs with one size made ten times larger."""
    header("Job", "Ten times the", "Time", "Memory")
    jobs: list[tuple[str, str, Job]] = [
        ("`simulate`", "runs", partial(simulation, runs=10 * RUNS)),
        ("`simulate`", "horizon", partial(simulation, horizon=10 * SLOTS)),
        ("`simulate`", "budget", partial(simulation, budget=700)),
        ("Fig. 7", "horizon", partial(figure_7, horizon=10 * SLOTS)),
        ("Fig. 7", "budget", partial(figure_7, budget=700)),
        ("Ultimate ruin", "budget", partial(ultimate, budget=700)),
        ("Five schemes", "horizon", partial(five_schemes, horizon=20_000)),
        ("Five schemes", "budget", partial(five_schemes, budget=700)),
    ]
    for name, size, job in jobs:
        seconds, megabytes = measure(job)
        row(name, size, f"{seconds:.3g} s", f"{megabytes:.0f} MB")


def building() -> None:
    """The book from nothing, and again with no change."""
    header("Job", "Time", "Target")
    with tempfile.TemporaryDirectory() as out:
        for name, limit in (("`make book`", 360), ("Again, with no change", 30)):
            seconds, _ = measure(partial(book, out))
            row(name, f"{seconds:.3g} s", verdict(f"{limit} s", seconds <= limit))


def main() -> None:
    """Print the tables of the performance page."""
    parts = {part.__name__: part for part in (speed, growth, building)}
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
