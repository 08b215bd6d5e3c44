"""What a run has to tell the planner beside its result."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """A guess that was made (`notice`) or something that may make orders wrong (`warning`)."""

    code: str  # stable, for scripts that read the log
    message: str
    level: Literal["notice", "warning"] = "notice"


def warning(code: str, message: str) -> Notice:
    return Notice(code, message, "warning")


def listing(names: Iterable[object], most: int = 5) -> str:
    """`a, b, c and 7 more`, so that a message stays short however large the chain."""
    texts = [str(name) for name in names]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def counted(number: int, noun: str) -> str:
    """`1 store`, `1,200 stores`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def natural_order(name: str) -> tuple[list[str], str]:
    """A sort key under which store 2 comes before store 10."""
    return [part.zfill(20) if part.isdigit() else part.casefold() for part in re.split(r"(\d+)", name)], name


class Listener:
    """Hears of a run as it goes. This one ignores everything."""

    def notice(self, notice: Notice) -> None:
        pass

    def progress(self, activity: str, done: int, total: int) -> None:
        pass
