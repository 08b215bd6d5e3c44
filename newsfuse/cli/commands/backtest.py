"""`newsfuse backtest`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from newsfuse.cli.flags import Flags, Output, Sales, option, required, with_flags
from newsfuse.cli.session import session
from newsfuse.options.declaration import FOLDER
from newsfuse.options.groups import FitKeywords
from newsfuse.running.tuning import importing

REPORT = "newsfuse-backtest"

Start = Annotated[str | None, option("Test", "The first date; by default the last fifth.", "DATE", "--from")]
End = Annotated[str | None, option("Test", "The last date.", "DATE", "--to")]
Refit = Annotated[str, option("Test", "Refit every N periods.", "never|N")]
Reuse = Annotated[bool, option("Test", "Validate at the first fit only.", None, "--reuse")]


@with_flags(FitKeywords)
def backtest(
    context: typer.Context,
    options: Flags,
    run: Flags,
    files: Sales = None,
    start: Start = None,
    end: End = None,
    refit: Refit = "never",
    reuse: Reuse = False,
    report: Annotated[Path | None, option("Test", f"By default {REPORT}, beside the orders.", FOLDER)] = None,
    output: Output = None,
) -> None:
    """Replay the past: what would have been ordered, and at what cost."""
    with session(context, run, failing=("product-failed", "product-kept")) as listener:
        with importing():
            from newsfuse.api.learning import backtest_and_report, write_report
            from newsfuse.cli.orders import check_output, deliver
            from newsfuse.cli.summaries import show_backtest

        check_output(output)
        orders, figures = backtest_and_report(required(files), start, end, refit, reuse, listener, options)
        listener.end_progress()
        folder = report or (output.parent if output else Path()) / REPORT
        is_piped = output is None and not sys.stdout.isatty()
        if output:
            deliver(orders, output, listener)
        write_report(figures, folder)
        if is_piped:
            deliver(orders, None, listener)
        if not listener.quiet or not (output or is_piped):
            show_backtest(figures, folder, sys.stderr if is_piped else sys.stdout)
