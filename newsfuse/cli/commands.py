"""The five commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from newsfuse import __version__
from newsfuse.cli import flags
from newsfuse.cli.flags import Flags, ModelFolder, Output, Sales, option, running, with_groups
from newsfuse.cli.session import session
from newsfuse.errors import InputError
from newsfuse.model.folder import DEFAULT_FOLDER

MODEL = Path(DEFAULT_FOLDER)
BACKTEST_REPORT = "newsfuse-backtest"
_MORE_FILES = {"allow_extra_args": True}

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"newsfuse {__version__}")
        raise typer.Exit


@app.callback(epilog="Example: newsfuse fit sales.csv --b 9 --h 1, then newsfuse predict")
def newsfuse(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", is_eager=True, callback=_show_version)
    ] = False,
) -> None:
    """How much each store should order, learned from the sales of the whole chain."""


@app.command(epilog="Example: newsfuse fit sales.csv --b 9 --h 1")
@with_groups(learning=flags.learning, reading=flags.reading, run=flags.run)
def fit(
    context: typer.Context,
    learning: Flags,
    run: Flags,
    reading: Flags,
    files: Sales = None,
    model: ModelFolder = MODEL,
    reuse: Annotated[
        bool, running("Keep the last validation's choices; refit only.", None, "--reuse")
    ] = False,
) -> None:
    """Learn the rules, and write them with a report of what they cost."""
    with session(context, run, failing=("product-failed", "product-kept")) as listener:
        from newsfuse.api.learning import fit_and_report
        from newsfuse.cli.summaries import show_fit

        options = _without_overridden_costs(context, learning) | reading
        fitted, report = fit_and_report(_required(files), model, reuse, listener, options)
        listener.end_progress()
        if report and not listener.quiet:
            show_fit(fitted, report, model, is_default=model == MODEL)


@app.command(epilog="Example: newsfuse predict --future plan.csv -o orders.csv", context_settings=_MORE_FILES)
@with_groups(ordering=flags.ordering, reading=flags.reading, run=flags.run)
def predict(
    context: typer.Context,
    ordering: Flags,
    run: Flags,
    reading: Flags,
    output: Output = None,
    model: ModelFolder = MODEL,
    strict: Annotated[bool, running("Fail where a covariate had to be assumed.", None, "--strict")] = False,
    max_age: Annotated[int | None, running("Fail where the last sales are older.", "DAYS")] = None,
) -> None:
    """Give the next orders."""
    with session(context, run, failing=("product-failed",)) as listener:
        from newsfuse.api.ordering import predict
        from newsfuse.cli.orders import check_output, deliver

        check_output(output)
        files = _with_all_sales(context, ordering)
        deliver(
            predict(model, strict=strict, max_age=max_age, listener=listener, **files, **reading),
            output,
            listener,
        )


@app.command(epilog="Example: newsfuse backtest sales.csv --b 9 --h 1 --from 2019-01-01 -o orders.csv")
@with_groups(learning=flags.learning, reading=flags.reading, run=flags.run)
def backtest(
    context: typer.Context,
    learning: Flags,
    run: Flags,
    reading: Flags,
    files: Sales = None,
    start: Annotated[
        str | None, option("Test", "The first date; by default the last fifth.", "DATE", "--from")
    ] = None,
    end: Annotated[str | None, option("Test", "The last date.", "DATE", "--to")] = None,
    refit: Annotated[str, option("Test", "Refit every N periods.", "never|N")] = "never",
    reuse: Annotated[bool, option("Test", "Validate at the first fit only.", None, "--reuse")] = False,
    report: Annotated[
        Path | None, option("Test", f"By default {BACKTEST_REPORT}, beside the orders.", "DIR")
    ] = None,
    output: Output = None,
) -> None:
    """Replay the past: what would have been ordered, and at what cost."""
    with session(context, run, failing=("product-failed", "product-kept")) as listener:
        from newsfuse.api.learning import backtest_and_report, write_report
        from newsfuse.cli.orders import check_output, deliver
        from newsfuse.cli.summaries import show_backtest

        check_output(output)
        options = _without_overridden_costs(context, learning) | reading
        orders, figures = backtest_and_report(_required(files), start, end, refit, reuse, listener, options)
        listener.end_progress()
        folder = report or (output.parent if output else Path()) / BACKTEST_REPORT
        is_piped = output is None and not sys.stdout.isatty()
        if output:
            deliver(orders, output, listener)
        write_report(figures, folder)
        if is_piped:
            deliver(orders, None, listener)
        if not listener.quiet or not (output or is_piped):
            show_backtest(figures, folder, sys.stderr if is_piped else sys.stdout)


@app.command(epilog="Example: newsfuse explain --store 17", context_settings=_MORE_FILES)
@with_groups(ordering=flags.ordering, reading=flags.reading, run=flags.run)
def explain(
    context: typer.Context,
    ordering: Flags,
    run: Flags,
    reading: Flags,
    store: Annotated[
        str | None, typer.Option(help="The store, spelled as in the sales.", metavar="ID")
    ] = None,
    product: Annotated[str | None, typer.Option(help="One product; by default all.", metavar="ID")] = None,
    model: ModelFolder = MODEL,
) -> None:
    """Show why a store gets its next order, as a sum."""
    with session(context, run) as listener:
        from newsfuse.api.ordering import explain
        from newsfuse.cli.orders import show_explanation

        files = _with_all_sales(context, ordering)
        show_explanation(explain(model, store=store, product=product, listener=listener, **files, **reading))


@app.command(epilog="Example: newsfuse check sales.csv")
@with_groups(reading=flags.reading, run=flags.run)
def check(context: typer.Context, run: Flags, reading: Flags, files: Sales = None) -> None:
    """Show how the sales are read, and what is odd in them."""
    with session(context, run) as listener:
        from newsfuse.api.checking import check
        from newsfuse.cli.diagnosis import show_diagnosis

        diagnosis = check(_required(files), **reading)
        for notice in diagnosis.notices:
            listener.notice(notice)
        show_diagnosis(diagnosis)


def _required(files: list[Path] | None) -> list[Path]:
    if not files:
        raise InputError("Name the sales files or their folder, as in `newsfuse fit sales.csv --b 9 --h 1`.")
    return files


def _with_all_sales(context: typer.Context, ordering: Flags) -> Flags:
    """In `--sales a.csv b.csv`, the files after the first arrive as arguments."""
    sales, more = ordering["sales"], context.args
    if more and not sales:
        raise InputError(f"Say what {more[0]} is: put --sales, --future, --stock or --supply before it.")
    return ordering | {"sales": [*sales, *map(Path, more)] if sales else None}


def _without_overridden_costs(context: typer.Context, learning: Flags) -> Flags:
    """Costs typed one way replace those that the config gives the other way."""
    typed = {
        name for name in learning if getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"
    }
    if "service_level" in typed:
        return learning | dict.fromkeys({"b", "h"} - typed)
    return learning | {"service_level": None} if typed & {"b", "h"} else learning
