"""`newsfuse levels`."""

from typing import Annotated

import typer

from newsfuse.cli.flags import MODEL, Flags, ModelFolder, Output, option, with_all_sales, with_flags
from newsfuse.cli.session import session
from newsfuse.options.groups import LevelsKeywords, System
from newsfuse.running.tuning import importing

For = Annotated[
    System | None, option("Orders", "An import file: odoo, odoo18 or erpnext.", "SYSTEM", "--for")
]


@with_flags(LevelsKeywords)
def levels(
    context: typer.Context,
    options: Flags,
    run: Flags,
    system: For = None,
    output: Output = None,
    model: ModelFolder = MODEL,
) -> None:
    """Give a min and a max for a system that reorders by itself."""
    with session(context, run, failing=("product-failed",)) as listener:
        with importing():
            from newsfuse.api.planning import levels
            from newsfuse.cli.orders import check_output, deliver

        check_output(output)
        table = levels(model, for_=system, listener=listener, **with_all_sales(context, options))
        listener.end_progress()
        deliver(table, output, listener, "row")
