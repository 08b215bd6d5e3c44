"""What the range has learned. It is small, however many products it has."""

from dataclasses import dataclass, field, replace

from newsfuse.forecasting.boosting.correction import Correction
from newsfuse.forecasting.boosting.signals import Signals
from newsfuse.forecasting.smoothing.pooling.groups import Groups
from newsfuse.forecasting.smoothing.results import Background
from newsfuse.history.covariates import Encoding
from newsfuse.rules.batch import ProductBatch


@dataclass(frozen=True)
class GlobalFit:
    """The part that is trained on the range's sample. By default, nothing is."""

    correction: Correction = field(default_factory=Correction)
    weights: dict[str, float] = field(default_factory=dict)  # of the forecasters


@dataclass(frozen=True)
class GlobalModel:
    through: int  # the last period of sales that it saw
    encoding: Encoding
    groups: Groups = field(default_factory=Groups)
    newcomers: tuple[Background, ...] = (Background(),)  # for a new product of each group
    offer_effects: dict[str, float] = field(default_factory=dict)
    fit: GlobalFit = field(default_factory=GlobalFit)
    signals: Signals | None = None  # of the last periods; None where no forecast uses any

    def applied_to(self, batch: ProductBatch, background: Background) -> ProductBatch:
        return replace(
            batch,
            encoding=self.encoding,
            background=background,
            groups=self.groups.of(batch.products),
            offer_effects=self.offer_effects,
            correction=self.fit.correction,
        )
