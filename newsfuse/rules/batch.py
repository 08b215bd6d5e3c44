"""Some products' history, with all that is needed to forecast it. It is what goes to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Integers
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.costs import Costs
from newsfuse.domain.items import ItemTable
from newsfuse.domain.series import Series
from newsfuse.domain.settings import FitOptions
from newsfuse.forecasting.boosting.correction import Correction
from newsfuse.forecasting.boosting.features import Features
from newsfuse.forecasting.boosting.signals import Contribution, Signals, contribution
from newsfuse.forecasting.ensemble import Ensemble
from newsfuse.forecasting.interface import Window
from newsfuse.forecasting.parameters import Parameters, current
from newsfuse.forecasting.smoothing.checkpoint import Checkpoint
from newsfuse.forecasting.smoothing.results import Background, filter_results, look_back
from newsfuse.history.covariates import Encoding
from newsfuse.history.packing import PackedPanel
from newsfuse.history.panel import Panel
from newsfuse.rules.blend import Blend
from newsfuse.rules.linear import Coefficients

SavedRule = Blend | tuple[Coefficients, ...]  # the plain model has coefficients for each delivery
RECENT = 56  # periods whose forecasts a night looks back on


@dataclass(frozen=True)
class ProductBatch:
    history: PackedPanel
    end: int  # the last period with sales, of any product
    stop: int  # the period after the last one that matters
    encoding: Encoding
    decimals: dict[str, int]
    costs: Sequence[Costs]
    window: Window  # of a typical first delivery
    plain: bool
    background: Background = field(default_factory=Background)
    groups: Integers = field(default_factory=lambda: np.zeros(1, np.int64))  # of each product
    offer_effects: dict[str, float] = field(default_factory=dict)
    signals: Signals | None = None
    correction: Correction = field(default_factory=Correction)
    rule: SavedRule = ()
    checkpoint: Checkpoint | None = None
    parameters: Parameters = field(default_factory=current)

    @property
    def series(self) -> tuple[Series, ...]:
        return self.history.series

    @property
    def products(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(series.product for series in self.series))

    def panel(self) -> Panel:
        return self.history.unpacked().reframed(min(self.history.start, self.end), self.stop)

    def night_start(self, signals_since: int | None) -> int:
        """The first period of which tonight's orders, warnings and signals read the filter's output."""
        cadence = CADENCES[self.history.calendar.unit]
        through = min(self.rule.through, self.end) if isinstance(self.rule, Blend) else self.end
        first_origin = through - RECENT - int(self.window.reach.max())
        starts = first_origin - look_back(cadence), self.end - cadence.window
        return min(*starts, self.end if signals_since is None else signals_since)

    def ensemble(self, since: int | None = None) -> Ensemble:
        """Filters the history: all of it, or from the checkpoint if that holds and is not after `since`."""
        given = self.panel(), self.encoding, self.decimals, self.background, self.parameters
        results = filter_results(*given, self.checkpoint, since)
        return Ensemble(Features(results, self.signals, self.groups, self.offer_effects))

    def with_signals(self, signals: Signals | None) -> "ProductBatch":
        return replace(self, signals=signals and signals.for_groups(self.groups.tolist()))


class KeptState(NamedTuple):
    """What a night has worked out, for a later one to go on from."""

    rule: SavedRule  # a blend with its record up to that night
    checkpoint: Checkpoint | None


def contribution_of(batch: ProductBatch, since: int, ensemble: Ensemble | None = None) -> Contribution:
    ensemble = ensemble or batch.ensemble(batch.night_start(since))
    return contribution(ensemble.results, batch.groups, batch.offer_effects, since)


def first_window(series: Sequence[Series], items: ItemTable, options: FitOptions) -> Window:
    if not items.rows:
        return Window(np.full(len(series), options.lead), np.full(len(series), options.cover))
    return Window(*np.array([each.window for each in items.terms_of(series, options)]).T)


def order_decimals(panel: Panel) -> dict[str, int]:
    """For each product: whole units unless most sales are fractional; then about five significant digits."""
    found = dict.fromkeys(panel.products, 0)
    sold = panel.demand > 0
    fractional = sold & (np.abs(panel.demand - np.round(panel.demand)) > 1e-9)
    for position in np.flatnonzero(
        2 * panel.by_product(fractional.sum(axis=0)) > panel.by_product(sold.sum(axis=0))
    ):
        typical = np.median(panel.demand[sold & (panel.member == position)])
        found[panel.products[position]] = max(2, 3 - int(np.floor(np.log10(typical))))
    return found
