"""How far a run has come, and how long is left: bars in a terminal, a line now and then elsewhere."""

import sys
from time import monotonic
from typing import Any

from newsfuse.cli.terminal import printable, say

LINE_SECONDS, _REDRAW_SECONDS = 30, 0.2


class ProgressDisplay:
    """Each activity has its own clock, which starts again when it reports 0 done. A total of 0 is unknown."""

    def __init__(self) -> None:
        self._began: dict[str, tuple[float, int]] = {}
        self._spoke = 0.0
        self._is_terminal = sys.stderr.isatty()  # asked now, since rich stands in for it while bars show
        self._bars: Any = None
        self._tasks: dict[str, Any] = {}

    def show(self, activity: str, done: int, total: int) -> None:
        now, is_new = monotonic(), activity not in self._began
        if is_new or not done:
            self._began[activity] = now, done
        status = self._status(activity, done, total, now)
        if self._is_terminal:
            self._show_bar(activity, done, total, status)
        elif is_new or now - self._spoke > LINE_SECONDS:
            say(f"{activity}: {status}" if status else f"{activity}...")
            self._spoke = now

    def clear(self) -> None:
        """Make way for a message. The next report brings the bars back."""
        if self._bars is not None:
            self._bars.stop()
            self._bars, self._tasks = None, {}

    def _status(self, activity: str, done: int, total: int, now: float) -> str:
        if not done:
            return ""
        status = f"{done:,} of {total:,}" if total else f"{done:,}"
        began, first = self._began[activity]
        if first < done < total:
            status += f", {_duration((now - began) * (total - done) / (done - first))} left"
        return status

    def _show_bar(self, activity: str, done: int, total: int, status: str) -> None:
        """A bar for each activity under way, since one may feed another."""
        if self._bars is None:
            self._bars = _started_bars()
        if not done or activity not in self._tasks:
            tasks = {task.id: task for task in self._bars.tasks}
            for name, task in list(self._tasks.items()):
                if name == activity or tasks[task].finished:
                    self._bars.remove_task(self._tasks.pop(name))
            self._tasks[activity] = self._bars.add_task(printable(activity), total=None, status=status)
        self._bars.update(self._tasks[activity], completed=done, total=total or None, status=status)
        if done in (0, total) or monotonic() - self._spoke > _REDRAW_SECONDS:
            self._bars.refresh()
            self._spoke = monotonic()


def _started_bars() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TextColumn("{task.fields[status]}")
    # Without a thread to redraw them, so that workers can be forked.
    bars = Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, auto_refresh=False
    )
    bars.start()
    return bars


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
