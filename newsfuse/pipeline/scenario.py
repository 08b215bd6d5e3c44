"""What is known tonight about the coming periods. Levels and projections both start from it."""

from dataclasses import dataclass

import numpy as np

from newsfuse.coordination.network.places import Network
from newsfuse.coordination.supply import Supply
from newsfuse.history.ledger import Ledger
from newsfuse.inventory.levels.network import Horizon
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Stock
from newsfuse.model.contents import Model
from newsfuse.notices import Notice, listing, warning
from newsfuse.pipeline.prediction import Prediction
from newsfuse.reading import Plan


@dataclass(frozen=True)
class Scenario:
    """The forecasts of `prediction` reach through `periods`."""

    model: Model
    newer: Ledger | None
    plan: Plan | None
    prediction: Prediction
    network: Network
    stock: Stock
    supply: Supply
    overrides: Overrides
    budget: float | None
    periods: range

    def about_covariates(self) -> list[Notice]:
        """Of those that the plan gives for tonight's orders, but not for all the periods."""
        names: dict[str, None] = {}
        for forecast in (batch.forecast for batch in self.prediction.batches):
            ones = np.ones(len(forecast.series), dtype=np.int64)
            assumed = forecast.targets(ones, ones * len(self.periods)).assumed
            names |= dict.fromkeys(name for own in assumed for name in own)
        later = [name for name in names if name not in self.prediction.assumed]
        message = (
            f"No value is given for {listing(later, 10)} in some periods until "
            f"{self.model.calendar.label(self.periods[-1])}, so a neutral one was assumed. Extend --future."
        )
        return [warning("assumed", message)] if later else []

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.periods.start - 1, len(self.periods), self.model.calendar)
