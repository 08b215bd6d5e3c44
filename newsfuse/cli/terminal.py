"""Text and tables that suit 80 columns, stay plain in a pipe, and never obey what a name contains."""

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_COLOURS = {"notice": "36", "warning": "33", "error": "1;31"}


def printable(text: object) -> str:
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], str(text))


def say(message: str, level: str = "") -> None:
    """To standard error. In a pipe a message stays on one line, for grep."""
    text = printable(f"{level.capitalize()}: {message}" if level else message)
    if sys.stderr.isatty():
        text = _wrapped(text, "  ")
    if level and _is_styled(sys.stderr):
        text = f"\x1b[{_COLOURS[level]}m{text[: len(level) + 1]}\x1b[0m{text[len(level) + 1 :]}"
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:  # nobody is listening, which is no reason to stop the work
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """Send the rest of a broken stream nowhere. Otherwise Python fails on it again at exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def paragraph(text: str, stream: TextIO | None = None) -> None:
    print(_wrapped(printable(text), ""), file=stream)


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    numeric: Sequence[int],
    stream: TextIO | None = None,
) -> None:
    """The columns at the positions `numeric` are set flush right, and never wrapped."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    stream = stream or sys.stdout
    grid = Table(box=box.SIMPLE_HEAD if _is_styled(stream) else None, pad_edge=False, show_edge=False)
    for position, name in enumerate(header):
        is_number = position in numeric
        grid.add_column(
            Text(name), justify="right" if is_number else "left", no_wrap=is_number, overflow="fold"
        )
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(file=stream, width=_width(), color_system="auto" if _is_styled(stream) else None)
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), file=stream)


def number(value: float | None, decimals: int | None = None) -> str:
    """With about three significant digits unless told otherwise; blank for none."""
    if value is None or value != value:
        return ""
    if decimals is None:
        decimals = (
            0 if abs(value) >= 1000 else 1 if abs(value) >= 10 else 2 if abs(value) >= 0.1 or not value else 4
        )
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(
        text, _width(), subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _width() -> int:
    return min(shutil.get_terminal_size().columns, 120)


def _is_styled(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
