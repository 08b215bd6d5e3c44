"""Stock of items that no longer sell. They get no order, so there is no line to mark."""

from itertools import compress

from newsfuse.domain.series import Series
from newsfuse.notices import Notice, counted, listing
from newsfuse.pipeline.prediction import Prediction
from newsfuse.reading import Keyed
from newsfuse.reading.tables.matching import row_keys

CODE = "dead-stock"


def dead_stock_notices(prediction: Prediction, stock: Keyed | None) -> list[Notice]:
    if stock is None or not any(finding.code == "stopped" for finding in prediction.findings):
        return []
    forecasts = (batch.forecast for batch in prediction.batches)
    stopped = {series for each in forecasts for series in compress(each.series, ~each.selling)}
    # A file of a single store or product need not name it.
    keys = {
        Series(*(getattr(each, name) * (name in stock.table) for name in Series._fields)) for each in stopped
    }
    held: dict[Series, float] = {}
    for key, units in zip(row_keys(stock), stock.table["on_hand"].tolist(), strict=True):
        if key in keys and units > 0:
            held[key] = held.get(key, 0.0) + units
    largest = sorted(held, key=lambda key: -held[key])
    named = listing((f"{series} ({held[series]:,.10g})" for series in largest), 10)
    message = (
        f"Dead stock: {counted(len(largest), 'item')} with stock and no recent sales: {named}. Have it "
        "counted; then mark it down, move it or return it."
    )
    return [Notice(CODE, message)] if largest else []
