"""`newsfuse fit`."""

from typing import Annotated

import typer

from newsfuse.cli.flags import MODEL, Flags, ModelFolder, Sales, required, running, with_flags
from newsfuse.cli.session import session
from newsfuse.options.groups import FitKeywords
from newsfuse.running.tuning import importing


@with_flags(FitKeywords)
def fit(
    context: typer.Context,
    options: Flags,
    run: Flags,
    files: Sales = None,
    model: ModelFolder = MODEL,
    reuse: Annotated[bool, running("Build on the last model; do not validate.", None, "--reuse")] = False,
) -> None:
    """Learn the rules, and write them with a report of what they cost."""
    with session(context, run, failing=("product-failed", "product-kept")) as listener:
        with importing():
            from newsfuse.api.learning import fit_and_report
            from newsfuse.cli.summaries import show_fit

        _, report = fit_and_report(required(files), model, reuse, listener, options)
        listener.end_progress()
        if report and not listener.quiet:
            show_fit(report, model, is_default=model == MODEL)
