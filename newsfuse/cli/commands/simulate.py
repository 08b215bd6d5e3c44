"""`newsfuse simulate`."""

import sys
from pathlib import Path
from typing import Annotated, Any, TextIO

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
            _show(figures, folder, sys.stderr if is_piped else sys.stdout)


def _show(report: dict[str, Any], folder: Path, stream: TextIO) -> None:
    from newsfuse.cli.terminal import number, paragraph, table

    def show(heading: str, policies: dict[str, Any]) -> None:
        paragraph(heading, stream)
        amounts = ("lost", "expired", "stock", "cost")
        rows = [
            (name, f"{each['fill_rate']:.1%}", *(number(each[key]) for key in amounts))
            for name, each in policies.items()
        ]
        print(file=stream)
        table(
            ["", "fill rate", "lost", "expired", "mean stock", "cost"], rows, [1, 2, 3, 4, 5], stream=stream
        )
        print(file=stream)

    show(f"The shelves from {report['first']} to {report['last']}:", report["policies"])
    if planner := report["planner"]:
        show(
            f"The {planner['shelves']:,} of them for which the sales have your own orders:",
            planner["policies"],
        )
    paragraph(f"The full report is {folder / 'report.html'}.", stream)
