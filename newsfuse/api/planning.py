"""`levels` and `project`."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from newsfuse.api.listening import LOGGING, Keeping, tell
from newsfuse.api.order_inputs import NightInputs, read_night
from newsfuse.api.ordering import File
from newsfuse.api.storage import Folder, load_model
from newsfuse.coordination.network.places import Network
from newsfuse.coordination.placing import PLACING_PACE
from newsfuse.coordination.supply import Supply
from newsfuse.domain.settings import FARTHEST_PERIOD
from newsfuse.errors import InputError
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Stock
from newsfuse.model.contents import Model
from newsfuse.model.folder import DEFAULT_FOLDER
from newsfuse.notices import Listener
from newsfuse.options.declaration import checked
from newsfuse.options.groups import LevelsKeywords, ProjectKeywords, System
from newsfuse.pipeline.levels import LEVELS_PACE, about_levels, set_levels
from newsfuse.pipeline.prediction import predict_targets
from newsfuse.pipeline.projection.project import (
    MOST_FUTURES,
    Projection,
    about_opening,
    project_nights,
    usual_futures,
)
from newsfuse.pipeline.projection.trade_off import trade_off
from newsfuse.pipeline.scenario import Scenario
from newsfuse.report.orders.outputs import check_outputs
from newsfuse.report.projection.table import projection_table
from newsfuse.report.reorder_rules import FORMATS, about_names, levels_table
from newsfuse.report.tables import WRITERS
from newsfuse.running.files import replace_file
from newsfuse.running.workers import Progress, Workers, open_workers, worth_processes

_A_MONTH = {"day": 28, "week": 4, "month": 1}
_MOST_ROWS = 20_000_000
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
    with _workers(given, len(model.series) * LEVELS_PACE, listener.progress) as workers:
        scenario = _scenario(night, periods, workers, listener)
        settings = set_levels(scenario, FORMATS[for_].fixed_size, workers)
    tell(listener, [*about_levels(settings, scenario.horizon), *(about_names(settings) if for_ else ())])
    return levels_table(settings, FORMATS[for_])


def project(
    model: Model | Folder = DEFAULT_FOLDER,
    *,
    output: File | Sequence[File] | None = None,
    listener: Listener = LOGGING,
    **options: Unpack[ProjectKeywords],
) -> pd.DataFrame:
    """What nightly ordering is expected to bring, for each coming period, place and product.

    The columns are date, store, product, supplier, demand, order, value, lost, expired and on_hand. `order`
    is what arrives in the period from orders not yet placed. The arguments are the flags of the command.
    """
    given, heard = checked(options, ProjectKeywords), Keeping(listener)
    paths = [Path(output)] if isinstance(output, str | PathLike) else list(map(Path, output or ()))
    check_outputs(paths, None, None)
    model = model if isinstance(model, Model) else load_model(model)
    periods = _count("periods", given.get("periods", 3 * _A_MONTH[model.calendar.unit]), FARTHEST_PERIOD)
    futures = _count("futures", given["futures"], MOST_FUTURES) if "futures" in given else None
    if (rows := periods * len(model.series)) > _MOST_ROWS:
        raise InputError(
            f"That would be {rows:,} rows, and the limit is {_MOST_ROWS:,}. Give fewer --periods, or fit and "
            "project one supplier's products at a time."
        )
    night = read_night(model, given, heard)
    with _workers(given, rows * PLACING_PACE, None) as workers:
        scenario = _scenario(night, periods, workers, heard)
        tell(heard, about_opening(scenario))
        projection = project_nights(scenario, futures or usual_futures(scenario), workers, listener.progress)
        table = projection_table(projection)
        contents = {
            suffix: WRITERS[suffix](table)
            if suffix in WRITERS
            else _page(projection, scenario, workers, heard)
            for suffix in {path.suffix.lower() for path in paths}
        }
    for path in paths:
        replace_file(path, contents[path.suffix.lower()])
    tell(listener, [projection.summary()])
    return table


def _scenario(night: NightInputs, periods: int, workers: Workers, listener: Listener) -> Scenario:
    model, end, files = night.model, night.end, night.files
    prediction = predict_targets(model, night.newer, night.plan, end, True, workers, nights=periods)
    network = Network.of(prediction.series, model.items, model.costs, model.options)
    places = network.places(prediction.series)
    coming = range(end + 1, end + 1 + periods)
    terms_of = partial(model.items.terms, options=model.options)
    stock = Stock.of_files(files["stock"], files["open_orders"], places, end, model.calendar, terms_of)
    supply, overrides = (
        Supply.of_file(files["supply"], places, set(coming), model.calendar),
        Overrides.of_file(files["adjust"], places),
    )
    lasting = (notice for notice in prediction.notices if notice.code not in _OF_ONE_NIGHT)
    known = prediction, network, stock, supply, overrides, night.budget
    scenario = Scenario(model, night.newer, night.plan, *known, coming)
    of_files = [*stock.notices, *supply.notices, *overrides.notices]
    tell(listener, [*night.notices, *lasting, *scenario.about_covariates(), *of_files])
    return scenario


def _page(projection: Projection, scenario: Scenario, workers: Workers, heard: Keeping) -> bytes:
    from newsfuse.report.projection.figures import projection_figures
    from newsfuse.report.projection.page import render_projection

    curve = trade_off(scenario, projection.has_costs, workers)
    return render_projection(
        projection_figures(projection, scenario.model.items, curve, heard.notices)
    ).encode()


def _workers(
    given: Mapping[str, Any], seconds: float, progress: Progress | None
) -> AbstractContextManager[Workers]:
    return open_workers(given.get("jobs"), given.get("scheduler"), worth_processes(seconds), progress)


def _count(flag: str, value: object, most: int) -> int:
    if not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise InputError(f"--{flag} must be a whole number from 1 to {most}, not {value!r}.")
    return int(value)
