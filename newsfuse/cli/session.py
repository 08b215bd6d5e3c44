"""One run of a command: its messages, its progress, its log and its exit code."""

import json
import logging
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

import typer

from newsfuse.cli.progress import ProgressDisplay
from newsfuse.cli.terminal import discard, say
from newsfuse.errors import InputError, NewsfuseError
from newsfuse.notices import Listener, Notice, warning
from newsfuse.running.stopping import Stoppable, Stopped, abandon_threads

PARTLY_FAILED = 3


class Session(Listener):
    def __init__(self, command: str, quiet: bool) -> None:
        self.quiet, self._command = quiet, command
        self.codes: set[str] = set()
        self._log: TextIO | None = None
        self._display = ProgressDisplay()

    def open_log(self, path: Path, cleanup: ExitStack) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._log = path.open("a", encoding="utf-8", errors="backslashreplace")
        except OSError as error:
            raise InputError(f"Cannot write the log {path}: {error.strerror}.") from None
        cleanup.callback(self._close_log)

    def hear_logger(self, cleanup: ExitStack) -> None:
        logger, handler = logging.getLogger("newsfuse"), _Forwarder(self)
        cleanup.callback(logger.setLevel, logger.level)
        cleanup.callback(logger.removeHandler, handler)
        logger.setLevel(logging.DEBUG)
        logger.addHandler(handler)

    def notice(self, notice: Notice) -> None:
        self.codes.add(notice.code)
        self.record(notice.level, notice.code, notice.message)
        if notice.level == "warning" or not self.quiet:
            self.end_progress()
            say(notice.message, notice.level)

    def progress(self, activity: str, done: int, total: int) -> None:
        if not self.quiet:
            self._display.show(activity, done, total)

    def end_progress(self) -> None:
        self._display.clear()

    def record(self, level: str, code: str, message: str, **details: Any) -> None:
        if self._log is None:
            return
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        entry = {"time": now, "command": self._command, "level": level, "code": code, "message": message}
        with suppress(OSError):  # a full disk is the run's own error to report
            print(json.dumps(entry | details, ensure_ascii=False), file=self._log, flush=True)

    def _close_log(self) -> None:
        with suppress(OSError):
            if self._log is not None:
                self._log.close()


class _Forwarder(logging.Handler):
    """Passes on what code without a listener logs: a warning with a code, or a failed job's traceback."""

    def __init__(self, run: Session) -> None:
        super().__init__()
        self._run = run

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if code := getattr(record, "code", None):
            self._run.notice(warning(code, text))
        elif record.levelno == logging.DEBUG:
            self._run.record("error", "fault", "A fault in newsfuse stopped a product.", traceback=text)


@contextmanager
def session(
    context: typer.Context, flags: dict[str, Any], failing: tuple[str, ...] = ()
) -> Iterator[Session]:
    """Ends every run with an exit code and without a traceback. Notices coded `failing` make it partial."""
    run, began = Session(context.info_name or "", flags["quiet"]), time.monotonic()
    code, stopped = 0, False
    with Stoppable() as signals, ExitStack() as cleanup:
        try:
            run.hear_logger(cleanup)
            if flags["log"]:
                run.open_log(flags["log"], cleanup)
            run.record("info", "started", "Started.")
            if "config-error" in context.meta:
                raise context.meta["config-error"]
            try:
                yield run
                sys.stdout.flush()
            finally:
                signals.disarm()
        except BrokenPipeError:  # of the results, which come last: a reader such as `head` has all it wants
            discard(sys.stdout)
        except Stopped as stop:
            code, stopped = stop.exit_code, True
            run.end_progress()
            run.record("error", "stopped", str(stop))
            say(str(stop), "error")
        except Exception as error:
            code = _report(run, error)
        finally:
            run.end_progress()
        code = code or (PARTLY_FAILED if run.codes.intersection(failing) else 0)
        run.record(
            "info", "finished", "Finished.", exit_code=code, seconds=round(time.monotonic() - began, 2)
        )
    if stopped:
        abandon_threads(code)
    raise typer.Exit(code)


def _report(run: Session, error: Exception) -> int:
    run.end_progress()
    details = {}
    if isinstance(error, NewsfuseError):
        code, message = error.exit_code, str(error)
    elif isinstance(error, MemoryError):
        code, message = 1, "There is not enough memory. Try fewer --jobs, or fewer products in one run."
    elif isinstance(error, OSError):
        code, message = 1, f"The system refused: {error}."
        discard(sys.stdout)
    else:
        code, details = 1, {"traceback": traceback.format_exc()}
        message = (
            f"A fault in newsfuse: {type(error).__name__}: {error}. Run with --log FILE for the details."
        )
    run.record("error", "error", message, **details)
    say(message, "error")
    return code
