"""`newsfuse simulate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from newsfuse.cli.commands.backtest import End, Refit, Reuse, Start
from newsfuse.cli.flags import Flags, Output, Sales, option, required, with_flags
from newsfuse.cli.session import session
from newsfuse.options.declaration import FILE, FOLDER
from newsfuse.options.groups import SimulateKeywords
from newsfuse.running.tuning import importing

REPORT = "newsfuse-simulation"


@with_flags(SimulateKeywords)
def simulate(
    context: typer.Context,
    options: Flags,
    run: Flags,
    files: Sales = None,
    start: Start = None,
    end: End = None,
    refit: Refit = "never",
    reuse: Reuse = False,
    stock: Annotated[
        Path | None, option("Test", "The stock on the eve of --from; by default none.", FILE)
    ] = None,
    open_orders: Annotated[Path | None, option("Test", "What was on its way then.", FILE)] = None,
    report: Annotated[Path | None, option("Test", f"By default {REPORT}, beside the table.", FOLDER)] = None,
    output: Output = None,
) -> None:
    """Replay the past with stock: what would have been sold, lost and thrown away."""
    with session(context, run, failing=("product-failed", "product-kept")) as listener:
        with importing():
            from newsfuse.api.simulating import simulate_and_report, write_simulation_report
            from newsfuse.cli.orders import check_output, deliver
            from newsfuse.cli.summaries import show_simulation

        check_output(output)
        shelves, figures = simulate_and_report(
            required(files), start, end, refit, reuse, stock, open_orders, listener, options
        )
        listener.end_progress()
        folder = report or (output.parent if output else Path()) / REPORT
        is_piped = output is None and not sys.stdout.isatty()
        write_simulation_report(figures, folder)
        if output or is_piped:
            deliver(shelves, output, listener)
        if not listener.quiet or not (output or is_piped):
            show_simulation(figures, folder, sys.stderr if is_piped else sys.stdout)
