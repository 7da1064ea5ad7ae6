"""Estimating the metrics from sampled runs, in chunks that can be played apart.

Each run plays (2.1) and (2.2) with gains and messages of its own. The estimate of α(t)
in (4.4) is the share of the runs that are in outage at time t. With n runs, its
standard error is √(α·(1 - α) / n).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from threading import Event

import numpy as np

from .. import _checks
from .._checks import Array
from ..model.cycle import Cycle, check_cycle
from ..model.memory import warns_of_memory
from ..model.policies import Policy, check_policy
from ..model.result import Result
from ..model.system import System, check_system
from .runs import Slot, cycle_runs, normal_runs
from .tally import Tally
from .workers import Team

_MAX_SLOTS = 10**12  # runs × horizon: hours on a few cores
_MAX_PATH_VALUES = 10**8  # 800 MB

# Runs a chunk. Each chunk has its own random stream, so the result does not depend
# on who computes it. Changing this number changes the result for a given seed.
_CHUNK = 2**15
# The histograms behind the quantiles get as many bins as fit in 64 MB, within limits.
_BINS_IN_ALL = 4_000_000
_FEWEST_BINS, _MOST_BINS = 16, 4096


@warns_of_memory
def simulate(
    system: System,
    policy: Policy,
    horizon: int,
    runs: int = 10_000,
    seed: int = 0,
    *,
    cycle: Cycle | None = None,
    paths: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Result:
    """Estimate how a system fares under a policy, by Monte Carlo simulation.

    Memory does not grow with the runs, and a seed gives the same bits whatever the
    workers or the executor. :meth:`Result.interval` gives confidence intervals.

    Parameters
    ----------
    system, policy, horizon, cycle
        As for :func:`analyze`. The policy may be called from several threads at once.
    runs
        The number of independent runs; runs × horizon may be at most 1e12.
    seed
        A whole number from which all random numbers follow.
    paths
        How many of the runs to keep, as ``result.paths``.
    workers
        The number of threads; by default one for each core. With an executor, the
        number of its workers to keep busy, by default 32.
    executor
        A ``concurrent.futures`` executor to do the work, such as a Dask client's
        ``get_executor()``. It is left running, and :meth:`Result.budget_quantile`
        uses it too until it is shut down.
    progress
        Whether to show progress. By default a terminal or a live notebook shows it
        after three seconds.

    Returns
    -------
    Result
        Estimates of the same curves as from :func:`analyze`, for t = 0 ... horizon.

    Examples
    --------
    >>> import keybudget as kb
    >>> result = simulate(kb.System(), kb.Constant(10), 200, runs=20_000, seed=1)
    >>> low, high = result.interval("outage", confidence=0.999)
    >>> bool(low[200] < 0.0441 < high[200])
    True
    """
    check_system(system)
    check_policy(system, policy)
    if cycle is not None:
        check_cycle(system, cycle)
    horizon = _checks.count("horizon", horizon, 0, 10**6, "use ultimate_ruin")
    most = _MAX_SLOTS // max(horizon, 100)
    runs = _checks.count("runs", runs, 1, most, "use analyze, which needs no runs")
    most = min(runs, _MAX_PATH_VALUES // (horizon + 1))
    paths = _checks.count("paths", paths, 0, most, "keep fewer, or use budget_quantile")
    seed = _checks.count("seed", seed, 0, 2**128)
    if workers is not None:
        workers = _checks.count("workers", workers, 1, 4096)
    if executor is not None:
        _checks.instance(
            "executor", executor, Executor, "a concurrent.futures executor"
        )

    study = Study(system, policy, horizon, runs, seed, paths, cycle)
    team, tally = Team(workers, executor, progress), Tally(horizon + 1)
    for part in team.in_order(study.tally, study.chunks):
        tally.add(part)
    return _estimates(study, team, tally)


@dataclass(frozen=True)
class Study:
    """The arguments of :func:`~keybudget.simulate`, from which every run follows."""

    system: System
    policy: Policy
    horizon: int
    runs: int
    seed: int
    paths: int
    cycle: Cycle | None

    @property
    def chunks(self) -> int:
        return math.ceil(self.runs / _CHUNK)

    def tally(self, chunk: int, stop: Event | None) -> Tally:
        """Play one chunk, and add up what its runs show."""
        tally = Tally(self.horizon + 1, self._traced(chunk))
        for t, slot in self._play(chunk, stop):
            tally.record(self.system, t, slot)
        return tally

    def quantiles(self, team: Team, highest_level: Array, shares: Array) -> Array:
        """Play the runs again, and give the mean budget in each quantile's bin."""
        histograms = team.again(partial(self._histogram, highest_level), self.chunks)
        counts, levels = sum(histograms, np.zeros(1))
        budgets = self.system.message_length * levels / np.maximum(counts, 1)
        runs_above = counts.sum(axis=1, keepdims=True) - counts.cumsum(axis=1)
        allowed_above = (1 - shares + 1e-15) * self.runs  # with room for rounding
        bins = [(runs_above <= most).argmax(axis=1) for most in allowed_above]
        return budgets[np.arange(self.horizon + 1), np.array(bins)]

    def _traced(self, chunk: int) -> int:
        return min(max(self.paths - chunk * _CHUNK, 0), _CHUNK)

    def _play(self, chunk: int, stop: Event | None) -> Iterator[tuple[int, Slot]]:
        rng = np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=[chunk])
        )
        size = min(_CHUNK, self.runs - chunk * _CHUNK)
        traced = np.arange(self._traced(chunk))
        if self.cycle is None:
            slots = normal_runs(self.system, self.policy, rng, size, traced)
        else:
            slots = cycle_runs(self.system, self.policy, self.cycle, rng, size, traced)
        for t, slot in zip(range(self.horizon + 1), slots, strict=False):
            if stop is not None and stop.is_set():
                return
            yield t, slot

    def _histogram(self, highest_level: Array, chunk: int, stop: Event | None) -> Array:
        """Count and sum one chunk's levels in equal bins up to each slot's highest."""
        slots = self.horizon + 1
        bins = int(np.clip(_BINS_IN_ALL // slots, _FEWEST_BINS, _MOST_BINS))
        table = np.zeros((2, slots, bins + 1))
        counts, levels = table
        for t, slot in self._play(chunk, stop):
            position = slot.level * (bins / highest_level[t])
            index = position.astype(np.intp).clip(max=bins)
            counts[t] = np.bincount(index, minlength=bins + 1)
            levels[t] = np.bincount(index, slot.level, bins + 1)
        return table


def _estimates(study: Study, team: Team, tally: Tally) -> Result:
    """The shares and means of all runs. A ruined run has ε = 1 and a budget of 0."""
    runs, length = study.runs, study.system.message_length
    ruined = runs - tally.alive
    alert_outage, alert_outage_error = tally.alert_outage.mean(runs, ones=ruined)
    level, level_error = tally.level.mean(runs)
    power, power_error = tally.power.mean(tally.alive)
    return Result(
        outage=(tally.short + ruined) / runs,
        ruin=ruined / runs,
        mean_alert_outage=alert_outage,
        mean_budget=level * length,
        mean_power=power,
        _quantiles=partial(study.quantiles, team, tally.highest_level),
        _errors={
            "mean_alert_outage": alert_outage_error,
            "mean_budget": level_error * length,
            "mean_power": power_error,
        },
        runs=runs,
        paths=tally.path_levels * length,
        phases=None if study.cycle is None else tally.in_phase / runs,
        path_phases=None if study.cycle is None else tally.path_phases,
        # The quantiles need no paths, and an executor cannot be pickled.
        _arguments=vars(study) | {"paths": 0, "workers": team.local().workers},
    )
