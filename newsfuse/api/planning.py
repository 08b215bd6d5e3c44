"""`levels` and `project`."""

from numbers import Integral
from typing import Unpack

import pandas as pd

from newsfuse.api.listening import LOGGING, tell
from newsfuse.api.order_inputs import read_night
from newsfuse.api.storage import Folder, load_model
from newsfuse.domain.settings import FARTHEST_PERIOD
from newsfuse.errors import InputError
from newsfuse.inventory.levels.network import Horizon
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Stock
from newsfuse.model.contents import Model
from newsfuse.model.folder import DEFAULT_FOLDER
from newsfuse.notices import Listener, Notice
from newsfuse.options.declaration import checked
from newsfuse.options.groups import LevelsKeywords, System
from newsfuse.pipeline.levels import LEVELS_PACE, about_levels, assortments, set_levels
from newsfuse.pipeline.prediction import Prediction, predict_targets
from newsfuse.report.reorder_rules import FORMATS, levels_table
from newsfuse.running.workers import open_workers, worth_processes

_A_MONTH = {"day": 28, "week": 4, "month": 1}
_OF_ONE_NIGHT = ("no-delivery", "all-closed")


def levels(
    model: Model | Folder = DEFAULT_FOLDER,
    *,
    for_: System | None = None,
    listener: Listener = LOGGING,
    **options: Unpack[LevelsKeywords],
) -> pd.DataFrame:
    """The cheapest reorder levels, with the columns store, product, min, max and safety_stock.

    Whenever stock and open orders together are below `min`, a system should order up to `max`. With
    `for_="odoo"`, "odoo18" or "erpnext" the table is that system's import file instead.
    """
    given = checked(options, LevelsKeywords)
    if for_ not in FORMATS:
        raise InputError(f"--for must be one of {', '.join(filter(None, FORMATS))}, not {for_!r}.")
    model = model if isinstance(model, Model) else load_model(model)
    periods = _count("periods", given.get("periods", _A_MONTH[model.calendar.unit]), FARTHEST_PERIOD)
    night = read_night(model, given, listener)
    model, end, files = night.model, night.end, night.files
    horizon, is_large = (
        Horizon(end, periods, model.calendar),
        worth_processes(len(model.series) * LEVELS_PACE),
    )
    with open_workers(given.get("jobs"), given.get("scheduler"), is_large, listener.progress) as workers:
        prediction = predict_targets(model, night.newer, night.plan, end, True, workers, nights=periods)
        stock = Stock(files["stock"], None, prediction.series, end, model.calendar)
        overrides = Overrides(files["adjust"], prediction.series)
        tell(listener, [*night.notices, *_lasting(prediction), *overrides.notices])
        ranges = assortments(model, prediction.batches, stock, overrides, horizon)
        settings = set_levels(ranges, len(prediction.batches), horizon, FORMATS[for_].fixed_size, workers)
    tell(listener, about_levels(settings, horizon))
    return levels_table(settings, FORMATS[for_])


def _count(flag: str, value: object, most: int) -> int:
    if not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise InputError(f"--{flag} must be a whole number from 1 to {most}, not {value!r}.")
    return int(value)


def _lasting(prediction: Prediction) -> list[Notice]:
    return [notice for notice in prediction.notices if notice.code not in _OF_ONE_NIGHT]
