"""Who hears the notices of a function."""

import logging
from collections.abc import Iterable

from newsfuse.notices import Listener, Notice


class LoggingListener(Listener):
    """The default: notices go to the logger `newsfuse`."""

    def notice(self, notice: Notice) -> None:
        level = logging.WARNING if notice.level == "warning" else logging.INFO
        logging.getLogger("newsfuse").log(level, "%s", notice.message)


LOGGING = LoggingListener()


class Keeping(Listener):
    """Passes everything on, and keeps the notices for a page."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self.notices: list[Notice] = []

    def notice(self, notice: Notice) -> None:
        self.notices.append(notice)
        self._listener.notice(notice)

    def progress(self, activity: str, done: int, total: int) -> None:
        self._listener.progress(activity, done, total)


def tell(listener: Listener, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    told = tuple(notices)
    for notice in told:
        listener.notice(notice)
    return told
