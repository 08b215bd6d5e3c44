"""Workers on a Dask cluster."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from typing import Any

from newsfuse.errors import InputError, NewsfuseError
from newsfuse.running.sources import source_digest
from newsfuse.running.workers import Crash, Pool, Progress

CONNECT_SECONDS = 5
WORKER_SECONDS = 60  # how long a cluster may be without any worker while a job waits
_POLL_SECONDS = 0.5
# An adaptive cluster grows with the jobs that wait, so it is supplied for more threads than it has.
_SPARE_THREADS = 4


class Cluster(Pool):
    """Each job carries its own data, so workers need no shared disk.

    Dask reruns the jobs of a lost worker. Its executor fetches each result as soon as it is ready, so a
    worker that leaves afterwards takes nothing with it.
    """

    def __init__(self, address: str, progress: Progress | None = None) -> None:
        self._address, self._client, self._polled = address, _connect(address), 0.0
        super().__init__(self._client.get_executor(pure=False), _SPARE_THREADS, progress)

    def close(self) -> None:
        self._client.close()

    def _run(self, function: Callable, jobs: Iterable, count: int | None) -> Iterator[Any]:
        return self._in_order(function, iter(jobs))

    def _submit(self, function: Callable, job: Any) -> Future:
        import cloudpickle

        # Nested, so that it travels as code, and runs even where newsfuse is missing.
        def run_if_same_source(expected: str, call: bytes) -> tuple[bool, Any]:
            import pickle

            try:
                from newsfuse.running.sources import source_digest
            except ImportError:
                return False, None
            if source_digest() != expected:
                return False, None
            from newsfuse.running.tuning import keep_freed_memory

            keep_freed_memory()  # Dask has its workers give it back at once, which nearly doubles a fit
            function, job = pickle.loads(call)
            return True, function(job)

        if self._client.status != "running":
            raise self._lost()
        call = cloudpickle.dumps((function, job))
        with warnings.catch_warnings():
            # The range's sample is large, but bounded and sent only twice.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(run_if_same_source, source_digest(), call)

    def _result(self, future: Future) -> Any:
        self._wait_for(future)
        try:
            is_same_source, result = future.result()
        except CancelledError:
            raise self._lost() from None
        except Exception as error:  # such as a job that kills every worker
            return Crash(f"the cluster could not run it ({type(error).__name__}: {error}).")
        if not is_same_source:
            raise InputError(
                f"A worker of {self._address} has another newsfuse than this machine, or none. Install the "
                "same one on every machine, and restart the workers."
            )
        return result

    def _wait_for(self, future: Future) -> None:
        staffed = time.monotonic()
        while True:
            if time.monotonic() - self._polled >= _POLL_SECONDS:
                threads, self._polled = self._threads(), time.monotonic()
                self._size = threads + _SPARE_THREADS
                if threads:
                    staffed = self._polled
            if wait([future], _POLL_SECONDS).done:
                return
            if time.monotonic() - staffed > WORKER_SECONDS:
                raise NewsfuseError(
                    "The cluster has no worker. Nothing was written. Start one with `dask worker ADDRESS`, "
                    "or leave out --scheduler."
                )

    def _threads(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        try:
            return sum(self._client.nthreads().values())
        except (OSError, RuntimeError, CancelledError):
            raise self._lost() from None

    def _lost(self) -> NewsfuseError:
        return NewsfuseError(f"The scheduler at {self._address} was lost. Nothing was written. Restart it.")


def _connect(address: str) -> Any:
    try:
        from distributed import Client, Security
    except ImportError:
        raise InputError("--scheduler needs Dask. Install newsfuse with its extra `cluster`.") from None
    try:
        if address.startswith("tls://") and Security().get_connection_args("client")["ssl_context"] is None:
            raise InputError(
                f"{address} needs certificates. Set distributed.comm.tls.ca-file, .client.cert and "
                ".client.key in Dask's configuration."
            )
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, or leave "
            "out --scheduler."
        ) from None
