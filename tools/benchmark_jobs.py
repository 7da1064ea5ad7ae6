"""The jobs that the benchmark times."""

import json
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

import keybudget as kb
from keybudget.agreement import agree
from keybudget.cli.chapters import read
from keybudget.ruin.grid import TooLarge
from project import ROOT

RUNS, SLOTS = 10**6, 250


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


def million_slots() -> None:
    """The sensor's curves over the longest horizon."""
    kb.analyze(kb.System(), kb.Constant(10), 10**6)


def least_power() -> None:
    """The least power for messages that are long beside a slot's key rate."""
    system = kb.System(
        message_length=128, message_probability=0.02, initial_budget=4096
    )
    kb.min_power_db(system, 0.05, horizon=2000)


def correlated(horizon: int = SLOTS) -> None:
    """The sensor's curves under Gauss-Markov fading with an autocorrelation of 0.9."""
    kb.analyze(kb.System(kb.GaussMarkov(10, 0, 0.9)), kb.Constant(10), horizon)


def real_link(channel: kb.Channel | None = None) -> None:
    """The sensor's curves with chapter 16's code, and with messages in bursts."""
    real = kb.Yield(overhead=0.389, abort=0.01)
    system = kb.System(channel or kb.Rayleigh(), key_yield=real, traffic=kb.Bursty(0.5))
    kb.analyze(system, kb.Constant(10), SLOTS)


def real_link_slow_fading() -> None:
    """The same under Gauss-Markov fading with an autocorrelation of 0.9."""
    real_link(kb.GaussMarkov(10, 0, 0.9))


def clock() -> None:
    """The sensor's curves over 10⁴ slots, with a message in every sixtieth."""
    system = kb.System(message_probability=1 / 60, traffic=kb.Periodic())
    kb.analyze(system, kb.Constant(10), 10**4)


def slow_fading_ramp() -> None:
    """The best ramp for an outage of 0.1 in slot 500, at an autocorrelation of 0.9."""
    kb.best_ramp(kb.System(kb.GaussMarkov(10, 0, 0.9)), 0.1, 500)


def slow_fading_ruin() -> None:
    """An ultimate ruin that uses up all the work allowed, and is then refused."""
    system = kb.System(kb.GaussMarkov(10, 18, 0.999), 32, 0.01, 448)
    with suppress(TooLarge):
        kb.ultimate_ruin(system, 10)


def one_block() -> None:
    """One key from 2¹⁴ symbols, with the construction of its code."""
    agree(bob_snr_db=20, eve_snr_db=10)


def learn_cost() -> None:
    """One training of chapter 18, with the import of PyTorch."""
    from keybudget import rl

    rl.train(kb.System(), reward=rl.Cost())


def design_report() -> None:
    """Chapter 13 for long messages."""
    _report(bob_db=10, eve_db=0, message_length=128, initial_budget=4096)


def lora_report() -> None:
    """Chapter 13 for a distant sensor with real bits, over a year."""
    _report(
        bob_loss_db=120,
        eve_loss_db=125,
        noise_floor_db=-117,
        max_power_db=14,
        symbols=1024,
        slot_seconds=1,
        message_length=160,
        initial_budget=4096,
        traffic="periodic",
        message_probability=1 / 60,
        horizon=365 * 24 * 3600,
    )


def _report(**values: object) -> None:
    """Chapter 13 as the command runs it, with its kernel's start."""
    command = [sys.executable, "-m", "keybudget", "run", "13"]
    for name, value in values.items():
        command += ["-p", name, str(value)]
    with tempfile.TemporaryDirectory() as out:
        command += ["-o", str(Path(out, "report.html"))]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def book(out: str) -> None:
    """What ``make book`` does after installation, in a folder of its own."""
    command = [sys.executable, str(Path(__file__).with_name("build_book.py"))]
    subprocess.run([*command, "--out", out], check=True, stdout=subprocess.DEVNULL)


def slowest_chapter(out: str) -> tuple[float, str]:
    """Of the chapters that `book` has run there, the slowest that trains no agent."""
    times = []
    for record in Path(out, "executed").glob("*.json"):
        chapter = read(ROOT / "notebooks" / f"{record.stem}.ipynb")
        if "rl" not in chapter["metadata"].get("keybudget", {}).get("extras", []):
            seconds = json.loads(record.read_text(encoding="utf-8"))["seconds"]
            times.append((seconds, record.stem))
    return max(times)
