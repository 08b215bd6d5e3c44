"""One job, run under the same arithmetic wherever it runs, and failing without stopping the others."""

import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from newsfuse.errors import NewsfuseError

Work = TypeVar("Work")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Crash:
    """Stands in for the result of a job that failed, so that the others go on."""

    reason: str
    traceback: str = ""  # where the fault is newsfuse's own


def run_job(function: Callable[[Work], Result], job: Work) -> Result | Crash:
    try:
        with ONE_BLAS_THREAD, np.errstate(over="raise"):
            return function(job)
    except NewsfuseError as error:
        return Crash(str(error))
    except FloatingPointError:
        return Crash("its numbers are too large to compute with; look for a mistyped value.")
    except Exception as error:
        return Crash(f"{type(error).__name__}: {error}.", traceback.format_exc())


class _OneBlasThread:
    """The matrices are small, and on one thread their sums add up alike however many cores there are.

    The setting belongs to the whole process, so it holds from the first entry to the last exit.
    """

    def __init__(self) -> None:
        self._lock, self._limits = threading.Lock(), ExitStack()
        self._holders = self._modules = 0

    def __enter__(self) -> None:
        with self._lock:
            # The search for libraries takes milliseconds, and only an import brings a new one.
            if imported := len(sys.modules) != self._modules:
                self._libraries = ThreadpoolController().select(user_api="blas")
                self._modules = len(sys.modules)
            if imported or not self._holders:
                self._limits.enter_context(self._libraries.limit(limits=1))
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limits.close()


ONE_BLAS_THREAD = _OneBlasThread()
