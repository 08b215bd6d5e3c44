"""What is known tonight about the coming periods. Levels and projections both start from it."""

from dataclasses import dataclass

from newsfuse.coordination.network.places import Network
from newsfuse.coordination.supply import Supply
from newsfuse.history.ledger import Ledger
from newsfuse.inventory.levels.network import Horizon
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Stock
from newsfuse.model.contents import Model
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

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.periods.start - 1, len(self.periods), self.model.calendar)
