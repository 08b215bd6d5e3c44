"""`newsfuse predict`."""

from typing import Annotated

import typer

from newsfuse.cli.flags import MODEL, Flags, ModelFolder, Output, running, with_all_sales, with_flags
from newsfuse.cli.session import session
from newsfuse.options.groups import PredictKeywords


@with_flags(PredictKeywords)
def predict(
    context: typer.Context,
    options: Flags,
    run: Flags,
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
        options = with_all_sales(context, options)
        orders = predict(model, strict=strict, max_age=max_age, listener=listener, **options)
        listener.end_progress()
        deliver(orders, output, listener)
