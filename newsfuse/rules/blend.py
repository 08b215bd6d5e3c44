"""The automatic rule: a weighted mean of the forecasters' quantiles, plus a multiple of their spread."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio, rounded_to_step
from newsfuse.domain.cadence import Cadence
from newsfuse.domain.costs import Costs
from newsfuse.forecasting.interface import Window
from newsfuse.forecasting.observed import Observed
from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.structural import StructuralForecast
from newsfuse.forecasting.totals import NAMES, PRIOR_WEIGHTS
from newsfuse.history.running_sums import trailing_sum
from newsfuse.rules.design import Design
from newsfuse.rules.dual_averaging import Orders, Rates, cost_slopes, learn
from newsfuse.rules.linear import Coefficients

SPREAD = "typical error"
TERMS = (*NAMES, SPREAD)
_POOLED = 1e9  # a fusion that nothing escapes, for JSON has no infinity
_SURE_MARGIN = 0.5  # spreads; a smaller margin says little of how wide the forecast is
_WIDTHS = 0.5, 4.0  # the bounds of the factor on the structural model's spread


@dataclass(frozen=True)
class Blend:
    """The range's weights, and the record from which a batch and its series depart from them."""

    weights: dict[str, float]  # by forecaster
    fusion: float  # the paper's C
    is_shared: bool  # whether the series of a batch learn together as well
    through: int  # the last period whose demand is on record
    terms: tuple[str, ...]
    record: Floats  # (gradient, its variance and its count; the batch and then each series; terms)

    @classmethod
    def blank(cls, weights: dict[str, float], fusion: float, is_shared: bool, through: int) -> Self:
        return cls(weights, min(fusion, _POOLED), is_shared, through, TERMS, np.zeros((3, 1, len(TERMS))))

    def first_origin(self, window: Window, cadence: Cadence) -> int:
        """The period from which a design must run, for the orders from `through` on."""
        return self.through + 1 - max(int(window.reach.max()), _span(cadence))

    def learned(
        self, design: Design, observed: Observed, costs: Sequence[Costs], parameters: Parameters
    ) -> "Learned":
        """Order by order. The design's origins must be successive; each uses the outcomes known by then."""
        panel, outcome = (
            observed.panel,
            design.outcomes(observed.totals_to_learn_from(design.window.cover) + observed.jitter),
        )
        weight = np.isnan(design.settled) * ~np.isnan(outcome) * design.maturity
        orders = Orders(design.x, outcome, weight, design.levels, design.window.reach, design.window.cover)
        shared_decay, own_decay = (
            0.5 ** (1 / (each * panel.cadence.memory))
            for each in (parameters.shared_memory, parameters.own_memory)
        )
        rates = parameters.weight_rate, parameters.margin_rate
        settings = Rates(float(self.fusion), *rates, shared_decay, own_decay, self.is_shared)
        record, first = (
            self._record(len(panel.series)),
            self.through + 1 - panel.start - int(design.origins[0]),
        )
        shared, own = learn(orders, cost_slopes(costs), self._start(), record, first, settings)
        through = max(self.through, panel.start + int(design.origins[-1]))
        return Learned(
            replace(self, through=through, terms=TERMS, record=record), design, shared, own, panel.cadence
        )

    def of_series(self, kept: Sequence[bool]) -> Self:
        return replace(self, record=self.record[:, [True, *kept][: self.record.shape[1]]])

    def _start(self) -> Floats:
        """A forecaster that the saved weights do not know has its prior."""
        weights = np.array([self.weights.get(*each) for each in zip(NAMES, PRIOR_WEIGHTS, strict=True)])
        return weights / weights.sum()

    def _record(self, series: int) -> Floats:
        """For today's terms. A series or a term that has come since has none."""
        record, known = np.zeros((3, 1 + series, len(TERMS))), [each for each in TERMS if each in self.terms]
        saved = self.record[:, :, [self.terms.index(each) for each in known]]
        record[:, : saved.shape[1], [TERMS.index(each) for each in known]] = saved
        return record


class Learned(NamedTuple):
    blend: Blend  # after the last origin
    design: Design
    shared: Floats  # the batch's coefficients, as (origins, 1, terms)
    own: Floats  # (origins, series, terms)
    cadence: Cadence

    @property
    def coefficients(self) -> Coefficients:
        """As of the last origin."""
        centre, stores = self.shared[-1, 0], self.own[-1]
        return Coefficients(TERMS, centre, stores, (stores == centre).all(axis=1))

    def targets(self, decimals: Integers) -> Floats:
        """Of the design's own window."""
        design = self.design
        assert design.ceiling is not None
        values = np.einsum("tsk,tsk->ts", design.x, self.own)
        return _targets(design, np.minimum(values, design.ceiling * design.total.planned), decimals)

    def adjustment(self, decimals: Integers, is_own: bool = True) -> "Adjustment":
        design, coefficients = (
            self.design,
            np.broadcast_to(self.own if is_own else self.shared, self.own.shape),
        )
        assert design.means is not None and design.ceiling is not None and design.is_overruled is not None
        total, structural = design.total, design.x[..., 0]
        is_ruled = np.isnan(design.settled) & ~design.is_overruled
        values = np.einsum("tsk,tsk->ts", design.x, coefficients)
        margin, span = structural - total.expected, _span(self.cadence)

        def lately(part: Floats) -> Floats:
            return trailing_sum(
                np.where(is_ruled.reshape(*is_ruled.shape, *[1] * (part.ndim - 2)), part, 0.0), span
            )

        def weighed(terms: Floats) -> Floats:
            """The latest orders, as each origin's coefficients would have had them."""
            return np.einsum("tsk,tsk->ts", lately(terms), coefficients)

        # The blend's margin, regressed on the structural model's.
        margins, prior = (
            design.x - np.pad(design.means, [(0, 0), (0, 0), (0, 1)]),
            lately(_SURE_MARGIN**2 * total.variance),
        )
        width = ratio(weighed(margins * margin[..., None]) + prior, lately(margin**2) + prior, 1.0)
        changes = coefficients[..., :-1] * lately(design.means - total.expected[..., None])
        return Adjustment(
            origins=design.origins,
            window=design.window,
            decimals=decimals,
            coefficients=coefficients,
            first=values,
            ceiling=design.ceiling,
            is_overruled=design.is_overruled,
            shift=ratio(weighed(design.x) - lately(structural), lately(total.spread), 0.0),
            mean_shares=ratio(changes, lately(total.expected)[..., None], 0.0),
            spread_factor=np.clip(width, *_WIDTHS),
        )


def record_length(cadence: Cadence) -> int:
    """The periods that a blank record needs to catch up."""
    return max(cadence.memory // 10, 40)


def _span(cadence: Cadence) -> int:
    return max(cadence.cycle, 3)


@dataclass(frozen=True)
class Adjustment:
    """A blend's targets for its own window, and how it has lately differed from the structural model.

    That difference carries over to every other window, to each period's mean, and to the paths.
    """

    origins: Integers
    window: Window
    decimals: Integers  # of each series' orders
    # By origin and series:
    coefficients: Floats
    first: Floats
    ceiling: Floats
    is_overruled: Flags
    shift: Floats  # of the quantile, in spreads
    mean_shares: Floats  # each forecaster's change to the mean, as a share of it
    spread_factor: Floats

    @property
    def mean_factor(self) -> Floats:
        return np.maximum(1 + self.mean_shares.sum(axis=-1), 0)

    def moments(self, forecast: StructuralForecast) -> tuple[Floats, Floats]:
        """Each period's mean and variance after the last origin. No mean is above the ceiling."""
        mean, variance = forecast.mean[:, 0], forecast.variance[:, 0]
        most = self.ceiling[-1] * np.exp(np.maximum(forecast.moments.planned[:, 0], 0))
        held = np.minimum(ratio(most, mean * self.mean_factor[-1], 1.0), 1)
        return np.where(variance > 0, mean * self.mean_factor[-1] * held, mean), variance * (
            self.spread_factor[-1] * held
        ) ** 2

    def latest(self) -> Self:
        fixed = "window", "decimals"
        return replace(
            self, **{name: part[-1:].copy() for name, part in vars(self).items() if name not in fixed}
        )

    def values(self, design: Design) -> Floats:
        rows = np.searchsorted(self.origins, design.origins)
        return np.where(
            self._is_first(design),
            self.first[rows],
            design.x[..., 0] + self.shift[rows] * design.total.spread,
        )

    def _is_first(self, design: Design) -> Flags:
        return (design.window.lead == self.window.lead) & (design.window.cover == self.window.cover)

    def ceilings(self, design: Design) -> Floats:
        """What the history supports, times the lift that the plan adds."""
        longer = np.maximum(design.window.cover / self.window.cover, 1)
        return self.ceiling[np.searchsorted(self.origins, design.origins)] * longer * design.total.planned

    def held(self, design: Design) -> Flags:
        is_overruled = self.is_overruled[np.searchsorted(self.origins, design.origins)] & self._is_first(
            design
        )
        return np.isnan(design.settled) & (is_overruled | (self.values(design) > self.ceilings(design)))

    def targets(self, design: Design) -> Floats:
        return _targets(design, np.minimum(self.values(design), self.ceilings(design)), self.decimals)


def _targets(design: Design, values: Floats, decimals: Integers) -> Floats:
    """Demand that comes in steps of several units is best met by whole steps."""
    if (is_coarse := design.step > 1.5 * 10.0**-decimals).any():
        values = np.where(is_coarse, rounded_to_step(values, design.step), values)
    return design.targets(values)
