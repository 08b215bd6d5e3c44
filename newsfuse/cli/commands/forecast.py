"""`newsfuse forecast`."""

import typer

from newsfuse.cli.flags import Flags, Output, Sales, required, with_flags
from newsfuse.cli.session import session
from newsfuse.options.groups import ForecastKeywords
from newsfuse.running.tuning import importing


@with_flags(ForecastKeywords)
def forecast(
    context: typer.Context, options: Flags, run: Flags, files: Sales = None, output: Output = None
) -> None:
    """Give quantiles and the mean of the coming demand, with no costs and no saved model."""
    with session(context, run, failing=("product-failed",)) as listener:
        with importing():
            from newsfuse.api.forecasting import forecast
            from newsfuse.cli.orders import check_output, deliver

        check_output(output)
        table = forecast(required(files), listener=listener, **options)
        listener.end_progress()
        deliver(table, output, listener, "forecast")
