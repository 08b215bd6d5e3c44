"""Run independent jobs here, on threads, in several processes or on a Dask cluster, with the same results."""

import logging
import operator
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from typing import Any
from weakref import WeakSet

from newsfuse.errors import InputError, NewsfuseError
from newsfuse.running.cores import usable_cores
from newsfuse.running.forks import ForkExecutor
from newsfuse.running.jobs import ONE_BLAS_THREAD, Crash, Result, Work, run_job
from newsfuse.running.stopping import WORKER_THREAD
from newsfuse.running.tuning import fork_server

__all__ = ["Crash", "Pool", "Progress", "Threads", "Workers", "open_workers", "worth_processes"]

Progress = Callable[[str, int, int], None]  # the activity, jobs done, and jobs in all or 0 if unknown

# Jobs drawn ahead for each worker, so that one slow job does not leave the others idle.
JOBS_AHEAD = 4
# Threads take turns at whatever is not compiled, so more than these gain nothing.
MOST_THREADS = 8
_WORTH_FORKS, _WORTH_INTERPRETERS = 1.0, 8.0  # seconds of work
# Seconds for each period of each series. A night goes through them once, and a fit many times.
FIT_PACE, NIGHT_PACE = 15e-6, 2e-6
_log = logging.getLogger("newsfuse")


def _untold(*_: object) -> None:
    pass


class Workers:
    """Runs jobs here, one after another."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress = progress or _untold

    def stream(
        self, function: Callable[[Work], Result], jobs: Iterable[Work], count: int | None, activity: str
    ) -> Iterator[Result | Crash]:
        """Results in the order of `jobs`. Only a few jobs a worker are drawn ahead of the last result taken.

        Jobs are drawn on the caller's thread, so they may come from another stream.
        """
        with ONE_BLAS_THREAD:
            for result in self.counted(self._run(partial(run_job, function), jobs, count), count, activity):
                if isinstance(result, Crash) and result.traceback:
                    _log.debug("%s", result.traceback)
                yield result

    def counted(self, items: Iterable[Result], count: int | None, activity: str) -> Iterator[Result]:
        """Tells the progress of an activity, if it has a name. `count` may be an estimate."""
        tell, done = partial(self._progress if activity else _untold, activity), 0
        tell(done, count or 0)
        for done, item in enumerate(items, 1):
            tell(done, max(count, done) if count else 0)
            yield item
        if done != count:
            tell(done, done)

    def map(
        self, function: Callable[[Work], Result], jobs: Iterable[Work], count: int | None, activity: str
    ) -> list[Result | Crash]:
        return list(self.stream(function, jobs, count, activity))

    def paired(
        self, function: Callable[[Work], Result], jobs: Iterable[Work], count: int | None, activity: str
    ) -> Iterator[tuple[Work, Result | Crash]]:
        """Like `stream`, with each job beside its result."""
        sent: deque[Work] = deque()

        def send(job: Work) -> Work:
            sent.append(job)
            return job

        return (
            (sent.popleft(), result) for result in self.stream(function, map(send, jobs), count, activity)
        )

    def prepare(self, chores: Sequence[Callable[[], None]]) -> None:
        """Does side by side what each worker would otherwise do for itself. A failure is ignored."""

    def for_python(self) -> "Workers":
        """For jobs that run little compiled code."""
        return self

    def close(self) -> None:
        """Drop the jobs whose results were never taken."""

    def _run(self, function: Callable, jobs: Iterable, count: int | None) -> Iterator[Any]:
        return map(function, jobs)


class Pool(Workers):
    """Keeps an executor of `size` workers supplied."""

    def __init__(self, executor: Executor, size: int, progress: Progress | None) -> None:
        super().__init__(progress)
        self._executor, self._size = executor, size
        self._futures: WeakSet[Future] = WeakSet()

    @property
    def _is_idle(self) -> bool:
        return all(future.done() for future in self._futures)

    def _run(self, function: Callable, jobs: Iterable, count: int | None) -> Iterator[Any]:
        return map(function, jobs) if count == 1 else self._in_order(function, iter(jobs))

    def _in_order(self, function: Callable, jobs: Iterator) -> Iterator[Any]:
        running: deque[Future] = deque()
        while True:
            room = max(JOBS_AHEAD * self._size - len(running), 0)
            running.extend(self._submit(function, job) for job in islice(jobs, room))
            if not running:
                return
            yield self._result(running.popleft())

    def _submit(self, function: Callable, job: Any) -> Future:
        self._futures.add(future := self._executor.submit(function, job))
        return future

    def _result(self, future: Future) -> Any:
        return future.result()


class Threads(Pool):
    """They start at once and copy nothing, but only compiled loops and numpy run side by side."""

    def __init__(self, size: int, progress: Progress | None = None) -> None:
        super().__init__(ThreadPoolExecutor(size, WORKER_THREAD), size, progress)

    def for_python(self) -> Workers:
        return Workers(self._progress)

    def close(self) -> None:
        self._executor.shutdown(wait=self._is_idle, cancel_futures=True)


class Processes(Pool):
    """They start with the first job and serve every stream after it."""

    def prepare(self, chores: Sequence[Callable[[], None]]) -> None:
        self.map(operator.call, chores, len(chores), "Preparing")

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=not self._is_idle)

    def _in_order(self, function: Callable, jobs: Iterator) -> Iterator[Any]:
        try:
            yield from super()._in_order(function, jobs)
        except BrokenExecutor:
            raise NewsfuseError(
                "A worker process was killed, perhaps for lack of memory. Nothing was written. Try fewer "
                "--jobs."
            ) from None


def worth_processes(seconds: float) -> bool:
    """For work that one core would take about so long over."""
    return seconds > (_WORTH_FORKS if fork_server() else _WORTH_INTERPRETERS)


@contextmanager
def open_workers(
    jobs: int | None, scheduler: str | None, is_large: bool, progress: Progress | None = None
) -> Iterator[Workers]:
    """By default all cores are used: through processes, unless the work is less than starting them."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {jobs}.")
    with closing(_choose(jobs, scheduler, is_large, progress)) as workers, ONE_BLAS_THREAD:
        yield workers


def _choose(jobs: int | None, scheduler: str | None, is_large: bool, progress: Progress | None) -> Workers:
    if scheduler is not None:
        from newsfuse.running.cluster import Cluster

        return Cluster(scheduler, progress)
    size = jobs or usable_cores()
    if size == 1:
        return Workers(progress)
    if not is_large:
        return Threads(jobs or min(size, MOST_THREADS), progress)
    if server := fork_server():
        return Processes(ForkExecutor(server, size), size, progress)
    from newsfuse.running.interpreters import InterpreterExecutor

    return Processes(InterpreterExecutor(size), size, progress)
