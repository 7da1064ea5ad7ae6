"""Run pieces of work in order on threads or an executor, with progress."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from threading import Event
from typing import TypeVar

T = TypeVar("T")

_PATIENCE = 3  # seconds; a shorter job needs no word on its progress
_CLUSTER_WORKERS = 32  # assumed, as an executor does not say how many it has


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Progress:
    """A line that says how far the work is. By default only a person sees it."""

    def __init__(self, wanted: bool | None) -> None:
        notebook = type(sys.stdout).__module__.startswith("ipykernel")
        # Jupyter paints stderr red.
        self.stream = sys.stdout if notebook else sys.stderr
        self.due = time.monotonic()
        self.shown = False
        if wanted is None:  # not into a log file, nor into a page of the book
            live = notebook and not os.environ.get("KEYBUDGET_OUTPUT")
            wanted = live or self.stream.isatty()
            self.due += _PATIENCE
        self.wanted = wanted

    def show(self, share: float) -> None:
        if self.wanted and time.monotonic() >= self.due:
            print(f"\rsimulate: {share:4.0%}", end="", file=self.stream)
            self.shown = True

    def finish(self) -> None:
        if self.shown:
            print("\rsimulate: 100%", file=self.stream)


def _is_done(future: Future[T]) -> bool:
    """Wait a moment for the work; short waits let Ctrl-C through on every platform."""
    try:
        future.exception(timeout=0.2)
    except TimeoutError:
        return False
    return True


@dataclass(frozen=True)
class Team:
    """Who does the work, as given to :func:`~keybudget.simulate`."""

    workers: int | None
    executor: Executor | None
    progress: bool | None

    def local(self) -> "Team":
        """The same on this machine's threads, of which there are at most the cores."""
        workers = self.workers and min(self.workers, cores())
        return replace(self, workers=workers, executor=None) if self.executor else self

    def again(self, work: Callable[[int, Event | None], T], pieces: int) -> Iterator[T]:
        """As ``in_order``, later on: by then the executor may have been shut down."""
        try:
            if self.executor is not None:
                self.executor.submit(int).result()
        except Exception:  # each kind of executor has its own error for that
            return self.local().in_order(work, pieces)
        return self.in_order(work, pieces)

    def in_order(
        self, work: Callable[[int, Event | None], T], pieces: int
    ) -> Iterator[T]:
        """Yield ``work(0, stop)``, ``work(1, stop)``, ... and hold few results at once.

        On local threads ``stop`` is an event that is set when the caller gives up.
        """
        executor = self.executor
        workers = self.workers or (_CLUSTER_WORKERS if executor else cores())
        pool = executor or ThreadPoolExecutor(workers)
        stop = None if executor else Event()
        line = _Progress(self.progress)
        pending: deque[Future[T]] = deque()
        try:
            for done in range(pieces):
                # Two pieces a worker, so that none waits while we take a result.
                while len(pending) < min(2 * workers, pieces - done):
                    pending.append(pool.submit(work, done + len(pending), stop))
                line.show(done / pieces)
                while not _is_done(pending[0]):
                    line.show(done / pieces)
                yield pending.popleft().result()
            line.finish()
        finally:
            for future in pending:
                future.cancel()
            if stop is not None:
                stop.set()
                pool.shutdown()
