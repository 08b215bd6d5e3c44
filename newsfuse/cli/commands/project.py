"""`newsfuse project`."""

import typer

from newsfuse.cli.commands.predict import Outputs
from newsfuse.cli.flags import MODEL, Flags, ModelFolder, with_all_sales, with_flags
from newsfuse.cli.session import session
from newsfuse.options.groups import ProjectKeywords
from newsfuse.running.tuning import importing


@with_flags(ProjectKeywords)
def project(
    context: typer.Context, options: Flags, run: Flags, output: Outputs = None, model: ModelFolder = MODEL
) -> None:
    """Foresee the purchases, stock, lost sales and waste of the coming weeks."""
    with session(context, run, failing=("product-failed",)) as listener:
        with importing():
            from newsfuse.api.planning import project
            from newsfuse.cli.orders import announce, deliver

        table = project(model, output=output, listener=listener, **with_all_sales(context, options))
        listener.end_progress()
        if output:
            announce(table, output, listener, "row")
        else:
            deliver(table, None, listener)
