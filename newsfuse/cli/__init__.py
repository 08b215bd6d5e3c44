"""The command line: flags in, text out. The only code that imports typer or rich."""

import gc
import io
import sys

from newsfuse.running.tuning import tune_process


def main() -> None:
    # Cron gives the C locale, in which a store called Köln could not be printed.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    tune_process()
    from newsfuse.cli.commands import app

    try:
        app(prog_name="newsfuse")
    finally:
        gc.freeze()  # or Python would search every object for garbage on its way out
