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


def tell(listener: Listener, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    told = tuple(notices)
    for notice in told:
        listener.notice(notice)
    return told
