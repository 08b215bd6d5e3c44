"""Ending a run in good order when a scheduler or a person says so."""

import _thread
import os
import signal
import sys
import threading
from types import FrameType
from typing import Any, Self

WORKER_THREAD = "newsfuse-worker"
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Stopped(BaseException):
    """Not an Exception, so that nothing takes it for the failure of one job."""

    def __init__(self, cause: signal.Signals) -> None:
        super().__init__(f"Stopped by {cause.name}.")
        self.cause, self.exit_code = cause, 128 + cause  # as a shell reports it


class Stoppable:
    """Turns the first signal into Stopped, and ignores more, since they would cut the tidying short."""

    def __enter__(self) -> Self:
        # Only the main thread may set handlers. A signal that the caller ignores, as nohup does, stays so.
        signals = _SIGNALS if threading.current_thread() is threading.main_thread() else []
        heeded = [number for number in signals if signal.getsignal(number) not in (signal.SIG_IGN, None)]
        self._is_armed, self._repeat = True, threading.Timer(0, lambda: None)
        self._hook, sys.unraisablehook = sys.unraisablehook, self._dropped
        self._handlers = {number: signal.signal(number, self._stop) for number in heeded}
        return self

    def __exit__(self, *_: object) -> None:
        self.disarm()
        sys.unraisablehook = self._hook
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def disarm(self) -> None:
        """For a run that is ending anyway."""
        self._is_armed = False
        self._repeat.cancel()

    def _stop(self, number: int, _: FrameType | None) -> None:
        if self._is_armed:
            self._is_armed = False
            raise Stopped(signal.Signals(number))

    def _dropped(self, event: Any) -> None:
        """Python drops what is raised in a finaliser or in a callback from C, so the signal is repeated."""
        if not isinstance(event.exc_value, Stopped):
            self._hook(event)
            return
        self._repeat = threading.Timer(0.02, _signal_again, (event.exc_value.cause,))
        self._repeat.start()
        self._is_armed = True


def _signal_again(cause: signal.Signals) -> None:
    if sys.platform == "win32":  # where os.kill ends the process outright
        _thread.interrupt_main(cause)
    else:
        os.kill(os.getpid(), cause)


def abandon_threads(exit_code: int) -> None:
    """End the process now if a job is still running on a thread, which Python would wait for."""
    for thread in threading.enumerate():
        if thread.name.startswith(WORKER_THREAD):
            thread.join(0.2)
            if thread.is_alive():
                os._exit(exit_code)
