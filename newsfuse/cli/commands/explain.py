"""`newsfuse explain`."""

from typing import Annotated

import typer

from newsfuse.cli.flags import MODEL, Flags, ModelFolder, with_all_sales, with_flags
from newsfuse.cli.session import session
from newsfuse.options.groups import PredictKeywords
from newsfuse.running.tuning import importing


@with_flags(PredictKeywords)
def explain(
    context: typer.Context,
    options: Flags,
    run: Flags,
    store: Annotated[
        str | None, typer.Option(help="The store, spelled as in the sales.", metavar="ID")
    ] = None,
    product: Annotated[str | None, typer.Option(help="One product; by default all.", metavar="ID")] = None,
    model: ModelFolder = MODEL,
) -> None:
    """Show why a store gets its next order, as a sum."""
    with session(context, run) as listener:
        with importing():
            from newsfuse.api.ordering import explain
            from newsfuse.cli.orders import show_explanation

        options = with_all_sales(context, options)
        parts = explain(model, store=store, product=product, listener=listener, **options)
        listener.end_progress()
        show_explanation(parts)
