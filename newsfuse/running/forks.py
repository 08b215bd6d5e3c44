"""Workers that are forks of the command line's process, which spares each of them a second of imports.

A fork copies one thread, and any lock that another holds stays locked for ever. Reading starts threads. So
one copy, the server, is made before any file is read, and every worker is forked from that.
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import Pipe, reduction
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NoReturn, Self

from newsfuse.running.compiling import start_numba

_PREPARE, _START = -1, 0  # requests; any other is the id of a worker to end


class ForkServer:
    """It ends its workers, and then itself, when the process that started it ends in any way."""

    def __init__(self, pid: int, requests: Connection) -> None:
        self._pid, self._requests = pid, requests

    @classmethod
    def start(cls) -> Self | None:
        """None where a fork is unsafe: beside a thread, even a library's, or with macOS's own libraries."""
        with suppress(OSError):
            if sys.platform == "linux" and len(list(Path("/proc/self/task").iterdir())) == 1:
                return cls(*_fork(_serve))
        return None

    def prepare(self) -> None:
        """Workers will soon be wanted. It does for all of them what each would begin with."""
        with suppress(OSError):
            self._requests.send(_PREPARE)

    def start_worker(self) -> tuple[int, Connection]:
        self._requests.send(_START)
        return self._requests.recv(), Connection(reduction.recv_handle(self._requests))

    def end_worker(self, pid: int) -> None:
        with suppress(OSError):
            self._requests.send(pid)

    def close(self) -> None:
        self._requests.close()
        with suppress(ChildProcessError):
            os.waitpid(self._pid, 0)


class ForkExecutor(Executor):
    """A thread for each worker hands it a job and waits for the answer. Workers start with the first job."""

    def __init__(self, server: ForkServer, size: int) -> None:
        self._server, self._size = server, size
        self._threads = ThreadPoolExecutor(size)
        self._workers: dict[int, Connection] = {}
        self._idle: SimpleQueue[Connection] = SimpleQueue()

    def submit(self, function: Callable, /, *arguments: Any, **keywords: Any) -> Future:
        while len(self._workers) < self._size:
            try:
                pid, worker = self._server.start_worker()
            except (EOFError, OSError) as error:
                raise BrokenExecutor from error
            self._workers[pid] = worker
            self._idle.put(worker)
        return self._threads.submit(self._call, _pickled((function, arguments, keywords)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Jobs that are under way are dropped too."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        for pid in self._workers:
            self._server.end_worker(pid)
        self._threads.shutdown()
        for worker in self._workers.values():
            worker.close()

    def _call(self, call: bytes) -> Any:
        worker = self._idle.get()
        try:
            worker.send_bytes(call)
            answer = worker.recv_bytes()
        except (EOFError, OSError) as error:
            raise BrokenExecutor from error
        finally:
            self._idle.put(worker)
        result, failure = pickle.loads(answer)
        if failure:
            raise failure
        return result


def _fork(main: Callable[[Connection], None], *unused: Connection) -> tuple[int, Connection]:
    """The child runs `main` with its end of a new connection, and closes those that are `unused`."""
    ours, theirs = Pipe()
    if not (pid := os.fork()):
        _live(main, theirs, ours, *unused)
    theirs.close()
    return pid, ours


def _live(main: Callable[[Connection], None], connection: Connection, *unused: Connection) -> NoReturn:
    try:
        for each in unused:
            each.close()
        main(connection)
    finally:
        os._exit(0)  # never back into the parent's code, or through its buffers


def _serve(requests: Connection) -> None:
    # These may reach every process of the run. The first process answers them, and then ends the others.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    workers: list[int] = []
    try:
        while True:
            if (request := requests.recv()) > _START:
                workers.remove(request)
                _end(request)
                continue
            with suppress(Exception):  # a worker meets the same fault, and reports it
                start_numba()
            if request == _PREPARE:
                continue
            pid, worker = _fork(_work, requests)
            workers.append(pid)
            with worker:
                requests.send(pid)
                reduction.send_handle(requests, worker.fileno(), os.getppid())
    finally:
        for pid in workers:
            _end(pid)


def _end(pid: int) -> None:
    os.kill(pid, signal.SIGKILL)
    os.waitpid(pid, 0)


def _work(jobs: Connection) -> None:
    while True:
        call = jobs.recv_bytes()
        try:
            function, arguments, keywords = pickle.loads(call)
            answer = _pickled((function(*arguments, **keywords), None))
        except Exception as error:
            answer = _pickled((None, error))
        jobs.send_bytes(answer)


def _pickled(value: object) -> bytes:
    try:
        return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError):  # a local function, which has to travel as code
        from joblib.externals.loky.backend.reduction import dumps

        return bytes(dumps(value))
