"""How much each store should order, learned from the sales of the whole chain."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from newsfuse.api.checking import check as check
    from newsfuse.api.forecasting import forecast as forecast
    from newsfuse.api.learning import backtest as backtest
    from newsfuse.api.learning import fit as fit
    from newsfuse.api.ordering import explain as explain
    from newsfuse.api.ordering import predict as predict
    from newsfuse.api.planning import levels as levels
    from newsfuse.api.planning import project as project
    from newsfuse.api.simulating import simulate as simulate
    from newsfuse.api.storage import load_model as load_model
    from newsfuse.api.storage import save_model as save_model
    from newsfuse.api.storage import validation_report as validation_report
    from newsfuse.errors import BusyError as BusyError
    from newsfuse.errors import InputError as InputError
    from newsfuse.errors import NewsfuseError as NewsfuseError
    from newsfuse.errors import SolverError as SolverError
    from newsfuse.fusion.costs import PiecewiseCost as PiecewiseCost
    from newsfuse.fusion.estimators import FusedQuantileRegressor as FusedQuantileRegressor
    from newsfuse.fusion.estimators import FusedSVM as FusedSVM
    from newsfuse.model.contents import Model as Model
    from newsfuse.notices import Listener as Listener
    from newsfuse.notices import Notice as Notice

# Loaded on first use, so that `--help` waits for no pandas and `predict` for no scikit-learn.
_EXPORTS = {
    "api.checking": ("check",),
    "api.forecasting": ("forecast",),
    "api.learning": ("backtest", "fit"),
    "api.ordering": ("explain", "predict"),
    "api.planning": ("levels", "project"),
    "api.simulating": ("simulate",),
    "api.storage": ("load_model", "save_model", "validation_report"),
    "errors": ("BusyError", "InputError", "NewsfuseError", "SolverError"),
    "fusion.costs": ("PiecewiseCost",),
    "fusion.estimators": ("FusedQuantileRegressor", "FusedSVM"),
    "notices": ("Listener", "Notice"),
    "model.contents": ("Model",),
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'newsfuse' has no attribute {name!r}")
    return getattr(import_module(f"newsfuse.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
