"""`newsfuse predict`."""

from pathlib import Path
from typing import Annotated

import typer

from newsfuse.cli.flags import MODEL, Flags, ModelFolder, option, running, with_all_sales, with_flags
from newsfuse.cli.session import session
from newsfuse.options.declaration import FILE, FOLDER
from newsfuse.options.groups import PredictKeywords
from newsfuse.running.tuning import importing

Outputs = Annotated[
    list[Path] | None,
    option(
        "Orders", "A .csv, .json or .xlsx table, or an .html page. May be repeated.", FILE, "-o", "--output"
    ),
]
BySupplier = Annotated[Path | None, option("Orders", "Write a file for each supplier here.", FOLDER)]
NextRun = Annotated[int | None, option("Orders", "Send what cannot wait so many periods; by default 1.", "N")]


@with_flags(PredictKeywords)
def predict(
    context: typer.Context,
    options: Flags,
    run: Flags,
    output: Outputs = None,
    by_supplier: BySupplier = None,
    next_run: NextRun = None,
    model: ModelFolder = MODEL,
    strict: Annotated[bool, running("Fail where a covariate had to be assumed.", None, "--strict")] = False,
    max_age: Annotated[int | None, running("Fail where the last sales are older.", "DAYS")] = None,
) -> None:
    """Give the next orders."""
    with session(context, run, failing=("product-failed",)) as listener:
        with importing():
            from newsfuse.api.ordering import predict
            from newsfuse.cli.orders import announce, deliver

        options = with_all_sales(context, options)
        orders = predict(
            model,
            output=output,
            by_supplier=by_supplier,
            next_run=next_run,
            strict=strict,
            max_age=max_age,
            listener=listener,
            **options,
        )
        listener.end_progress()
        if places := [*(output or ()), *filter(None, [by_supplier])]:
            announce(orders, places, listener)
        else:
            deliver(orders, None, listener)
