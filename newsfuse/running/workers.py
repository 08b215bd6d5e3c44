"""Run independent jobs in this process, in several, or on a Dask cluster, with the same results."""

import logging
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from newsfuse.errors import InputError, NewsfuseError

Work = TypeVar("Work")
Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]  # the activity, jobs done, jobs in all

CONNECT_SECONDS = 5
WORKER_SECONDS = 60  # how long a cluster may be without any worker
_log = logging.getLogger("newsfuse")


@dataclass(frozen=True)
class Crash:
    """Stands in for the result of a job that failed, so that the others go on."""

    reason: str
    traceback: str = ""  # where the fault is newsfuse's own


class Workers:
    """Runs jobs here, one after another."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress = progress or (lambda *_: None)

    def map(
        self, function: Callable[[Work], Result], jobs: Iterable[Work], count: int, activity: str
    ) -> list[Result | Crash]:
        """In the order of `jobs`, which are drawn only as they are needed."""
        results: dict[int, Result | Crash] = {}
        self._progress(activity, 0, count)
        for position, result in self._run(partial(_guarded, function), jobs, count):
            results[position] = result
            if isinstance(result, Crash) and result.traceback:
                _log.debug("%s", result.traceback)
            self._progress(activity, len(results), count)
        return [results[position] for position in range(count)]

    def _run(self, function: Callable, jobs: Iterable, count: int) -> Iterator[tuple[int, Any]]:
        return enumerate(map(function, jobs))


class Processes(Workers):
    def __init__(self, processes: int, progress: Progress | None) -> None:
        super().__init__(progress)
        self._processes = processes

    def _run(self, function: Callable, jobs: Iterable, count: int) -> Iterator[tuple[int, Any]]:
        if count < 2:
            yield from super()._run(function, jobs, count)
            return
        from joblib import Parallel, delayed

        pool = Parallel(min(self._processes, count), return_as="generator", max_nbytes=None, batch_size=1)
        try:
            yield from enumerate(pool(delayed(function)(job) for job in jobs))
        except BrokenExecutor:
            raise NewsfuseError(
                "A worker process was killed, perhaps for lack of memory. Nothing was written. Try fewer "
                "--jobs."
            ) from None


class Cluster(Workers):
    """Each job carries its own data, so workers need no shared disk. Dask reruns those of a lost worker."""

    def __init__(self, client: Any, progress: Progress | None) -> None:
        super().__init__(progress)
        self._client = client

    def _run(self, function: Callable, jobs: Iterable, count: int) -> Iterator[tuple[int, Any]]:
        waiting = enumerate(jobs)
        running: dict[Any, int] = {}
        while True:
            room = max(2 * self._threads() - len(running), 0)
            for position, job in islice(waiting, room):
                # Wrapped, so that Dask does not search the job for tasks of its own.
                running[self._client.submit(partial(function, job), pure=False)] = position
            if not running:
                return
            for future in self._finished(list(running)):
                yield running.pop(future), self._result(future)

    def _threads(self) -> int:
        deadline = time.monotonic() + WORKER_SECONDS
        while self._client.status == "running" and time.monotonic() < deadline:
            if threads := sum(self._client.nthreads().values()):
                return threads
            time.sleep(0.2)
        raise NewsfuseError(
            "The cluster has no worker, or its scheduler is gone. Nothing was written. Start one with "
            "`dask worker ADDRESS`, or leave out --scheduler."
        )

    def _finished(self, futures: list[Any]) -> list[Any]:
        from distributed import wait

        with self._client.as_current(), suppress(TimeoutError, CancelledError):
            wait(futures, timeout=2, return_when="FIRST_COMPLETED")
        return [future for future in futures if future.done()]

    def _result(self, future: Any) -> Any:
        try:
            return future.result(timeout=WORKER_SECONDS)
        except Exception as error:  # such as a job that kills every worker, or a worker without newsfuse
            return Crash(f"the cluster could not run it ({type(error).__name__}: {error}).")


@contextmanager
def open_workers(
    jobs: int | None, scheduler: str | None, worth_processes: bool, progress: Progress | None = None
) -> Iterator[Workers]:
    """By default all cores are used, unless the work is less than starting them."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {jobs}.")
    if scheduler is not None:
        with _connect(scheduler) as client:
            try:
                yield Cluster(client, progress)
            except ConnectionError as error:
                raise NewsfuseError(f"The scheduler at {scheduler} was lost: {error}") from None
    elif jobs == 1 or (jobs is None and not worth_processes):
        yield Workers(progress)
    else:
        from joblib import cpu_count

        processes = jobs or cpu_count()
        yield Processes(processes, progress) if processes > 1 else Workers(progress)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install newsfuse with its extra `cluster`.") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, or leave "
            "out --scheduler."
        ) from None


def _guarded(function: Callable[[Work], Result], job: Work) -> Result | Crash:
    """One BLAS thread a job: the matrices are small, and sums then add up alike on every machine."""
    try:
        with threadpool_limits(1), np.errstate(over="raise"):
            return function(job)
    except NewsfuseError as error:
        return Crash(str(error))
    except FloatingPointError:
        return Crash("its numbers are too large to compute with; look for a mistyped value.")
    except Exception as error:
        return Crash(f"{type(error).__name__}: {error}.", traceback.format_exc())
