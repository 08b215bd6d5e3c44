"""The features from which the range corrects a forecast. They are ratios or counts, to suit any product."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain import dates
from newsfuse.domain.arrays import Flags, Floats, Integers, Singles
from newsfuse.forecasting.boosting.signals import OFFER, SELLERS, Signals, offers
from newsfuse.forecasting.smoothing.checkpoint import Checkpoint
from newsfuse.forecasting.smoothing.expectation import Expectation, picker
from newsfuse.forecasting.smoothing.regressors import EVENT, HOLIDAY, MONTH, SEASON, WEEKDAY
from newsfuse.forecasting.smoothing.results import FilterResults
from newsfuse.history.running_sums import decayed_mean, decayed_sum, trailing_sum

RECENT, SHAPE = "recent sales", "how such items behave"
STORE, GROUP, NEIGHBOURS = "the store's other products", "the rest of the range", "offers on its neighbours"
_SIGNAL_PULL = 5.0  # in sales


class Feature(NamedTuple):
    name: str
    topic: str
    values: np.ndarray
    is_covariate: bool = False


class FeatureMatrix(NamedTuple):
    names: tuple[str, ...]
    values: Singles  # (features, cases)

    @classmethod
    def of(cls, features: list[Feature]) -> "FeatureMatrix":
        values = np.array([feature.values for feature in features], dtype=np.float32)
        return cls(tuple(feature.name for feature in features), values)

    def where(self, cases: Flags) -> "FeatureMatrix":
        return self._replace(values=self.values.compress(cases, axis=1))

    def select(self, names: tuple[str, ...], otherwise: Singles) -> Singles:
        """The features that a saved model knows, in its order. One that is missing takes its other value."""
        if names == self.names:
            return self.values
        rows, count = dict(zip(self.names, self.values, strict=True)), self.values.shape[1]
        pairs = zip(names, otherwise, strict=True)
        return np.array([rows.get(name, np.full(count, other)) for name, other in pairs], dtype=np.float32)


Found = Iterator[Feature]


class _Ratio(NamedTuple):
    """Of two decayed sums, each with a prior. A night needs few of its values, so none is made ahead."""

    above: Floats
    below: Floats
    priors: tuple[float, float]

    def at(self, pick: Callable[[Floats], Floats] = np.asarray) -> Floats:
        return (pick(self.above) + self.priors[0]) / (pick(self.below) + self.priors[1])


@dataclass(frozen=True)
class Features:
    """Holds the running statistics of one panel, from which each case picks its own."""

    results: FilterResults
    signals: Signals | None  # None where the range is one product
    groups: Integers  # of the panel's products
    offer_effects: dict[str, float]

    def of(self, expectation: Expectation) -> list[Feature]:
        origin = expectation.cases.origin
        return [
            *self._own(expectation),
            *(
                feature._replace(values=feature.values[origin, expectation.product])
                for feature in self._product
            ),
            *self._forecast(expectation),
            *self._calendar(expectation),
            *self._covariates(expectation),
            *(self._range(expectation, self.signals) if self.signals else ()),
        ]

    def checkpoint(self) -> Checkpoint | None:
        """A new one, if the filter has passed the row for it."""
        if self.results.replay.mark <= self.results.replay.first:
            return None
        _ = self._memories, self._product, self._weekdays, self.results.slope  # each notes its running sums
        return self.results.filter.checkpoint(self.results.replay)

    @cached_property
    def _sums(self) -> tuple[Floats, Floats, Floats]:
        """Sales, their expectation and the size of the error, scaled like Poisson counts."""
        states, weight = self.results.states, self.results.weight
        expected = weight * states.forecast
        sold = np.where(weight > 0, np.minimum(weight * states.winsorised, 5 * expected + 5), 0.0)
        return sold, expected, np.minimum(np.abs(sold - expected) / np.sqrt(expected + 0.3), 5)

    def _ratio(
        self,
        name: str,
        above: NDArray,
        below: NDArray,
        half_life: float,
        priors: tuple[float, float] = (2, 2),
        stride: int = 1,
    ) -> _Ratio:
        summed = partial(self.results.replay.decayed_sum, half_life=half_life, stride=stride)
        return _Ratio(summed(f"{name}, above", above), summed(f"{name}, below", below), priors)

    @cached_property
    def _memories(self) -> dict[str, _Ratio]:
        results, cadence, (sold, expected, error) = self.results, self.results.panel.cadence, self._sums
        weight, states = results.trading.observation_weight, results.states
        demand = np.where(weight > 0, states.winsorised, 0.0)
        zero, exposure = weight * (demand == 0), weight * states.factor
        speeds = {
            "quick": cadence.quick,
            "usual": cadence.usual,
            "slow": cadence.slow,
            "long run": cadence.year / 2,
        }
        terms: dict[str, tuple] = {
            "last surprise": (sold, expected, 0.3),
            "recent surprise": (sold, expected, cadence.quick),
            "lasting surprise": (sold, expected, cadence.slow),
            "recent error": (error, expected > 0, cadence.usual / 2, (1, 1.5)),
            "recent zeros": (zero, weight, cadence.usual, (0, 0.1)),
            "lasting zeros": (zero, weight, 2 * cadence.slow, (0, 0.1)),
            **{name: (demand, exposure, half_life, (1e-300, 1e-9)) for name, half_life in speeds.items()},
        }
        return {name: self._ratio(name, *each) for name, each in terms.items()}

    def _own(self, expectation: Expectation) -> list[Feature]:
        results, cadence, then = self.results, self.results.panel.cadence, expectation.then
        states, trading = results.states, results.trading
        past = {name: each.at(then) for name, each in self._memories.items()}
        level, run, seen = then(states.level) + 1e-300, then(trading.run), then(results.seen)
        floor = level / 20 + 1e-300
        found = {
            **{name: np.log(past[name]) for name in ("last surprise", "recent surprise", "lasting surprise")},
            "last error": then(self._sums[2]),
            "recent error": past["recent error"],
            "zeros in a row": np.log1p(run),
            "sales missed": np.log1p(run * level / expectation.unit_size),
            "recent zeros": past["recent zeros"],
            "lasting zeros": past["lasting zeros"],
            **{
                f"{name} level": np.log(
                    (past[name] * then(states.factor) + floor) / (then(states.forecast) + floor)
                )
                for name in ("quick", "usual", "slow")
            },
            "long-run level": np.log(
                past["long run"] * then(states.factor) / np.maximum(then(states.forecast), level / 50)
            ),
            "age": np.log1p(np.minimum(seen, cadence.year / 2)),
            "wait for the first sale": np.log1p(then(trading.waited) / (seen + 1)),
            "time since a shift": 1 / (1 + then(states.age)),
            "deviation of the level": np.sqrt(then(states.level_variance)),
            "sold out": then(self._sold_out),
        }
        return [Feature(name, RECENT, values) for name, values in found.items()]

    @cached_property
    def _sold_out(self) -> Floats:
        return decayed_sum(self.results.panel.sold_out, self.results.panel.cadence.quick)

    @cached_property
    def _product_sums(self) -> list[Floats]:
        return list(map(self.results.panel.by_product, self._sums))

    @cached_property
    def _product(self) -> list[Feature]:
        panel, (sold, expected, error) = self.results.panel, self._product_sums
        count, quick = panel.by_product(self._sums[1] > 0), panel.cadence.quick
        spans = {"product's last surprise": 0.3, "product's recent surprise": quick}
        found = {name: np.log(self._ratio(name, sold, expected, each).at()) for name, each in spans.items()}
        name = "product's recent error"
        found[name] = self._ratio(name, error, count, quick, (1, 1.5)).at()
        return [Feature(name, RECENT, values) for name, values in found.items()]

    @cached_property
    def _weekdays(self) -> tuple[_Ratio, ...]:
        (sold, expected, error), (all_sold, all_expected, _) = self._sums, self._product_sums
        if self.results.panel.cadence.cycle == 1:
            return ()
        return (
            self._ratio("weekday's surprise", sold, expected, 3, stride=7),
            self._ratio("product's weekday's surprise", all_sold, all_expected, 2, stride=7),
            self._ratio("lasting error", error, expected > 0, 70, (1, 1.5)),
            self._ratio("weekday's error", error, expected > 0, 10, (3, 3), stride=7),
        )

    def _on_weekday(self, expectation: Expectation, row: Integers) -> Found:
        (own, product, errors, on_weekday), panel = self._weekdays, self.results.panel
        pick = picker(row, expectation.cases.series, len(panel.series))
        yield Feature("surprise on this weekday", WEEKDAY, np.log(own.at(pick)))
        yield Feature(
            "product's surprise on this weekday", WEEKDAY, np.log(product.at())[row, expectation.product]
        )
        relative = _Ratio(pick(on_weekday.above) / errors.at(pick), pick(on_weekday.below), on_weekday.priors)
        yield Feature("error on this weekday", WEEKDAY, relative.at())

    def _forecast(self, expectation: Expectation) -> Found:
        ahead = expectation.cases.ahead
        mean = expectation.mean + 1e-300
        yield Feature("size", SHAPE, np.log(np.clip(mean / expectation.unit_size, 1e-3, 300)))
        yield Feature(
            "scatter",
            SHAPE,
            np.log((expectation.variance + 1e-300) / mean / (mean + expectation.unit_size)),
        )
        yield Feature("ahead", SHAPE, np.log(ahead))
        yield Feature("lift", SHAPE, expectation.lift)
        yield Feature("deviation of the effects", SHAPE, np.sqrt(expectation.effect_variance))
        yield Feature("growth", RECENT, expectation.growth)

    def _calendar(self, expectation: Expectation) -> Found:
        results, (origin, ahead, series), row = self.results, expectation.cases, expectation.cases.row
        panel, topics, parts = (
            results.panel,
            results.regressors.topics,
            expectation.change * expectation.effects,
        )
        for topic in (SEASON, EVENT):
            yield Feature(topic, topic, parts[:, topics == topic].sum(axis=1))
        is_covariate = topics == ""
        if is_covariate.any():
            yield Feature("effect of the covariates", SHAPE, parts[:, is_covariate].sum(axis=1))
        if not panel.calendar.numbered and panel.calendar.unit != "month":
            yield Feature("day of the month", MONTH, dates.day_of_month(panel.dates)[row])
            yield Feature("unknown occasion", HOLIDAY, expectation.coming(results.evidence.unknown_event))
        if panel.cadence.cycle == 1:
            return
        weekday = dates.weekday(panel.dates)[row]
        yield from (Feature(name, WEEKDAY, weekday == k) for k, name in enumerate(dates.WEEKDAYS))
        last_week = np.maximum(row - 7 * -(-ahead // 7), 0)
        yield from self._on_weekday(expectation, last_week)
        yield Feature(HOLIDAY, HOLIDAY, expectation.coming(results.closures.holiday))
        yield Feature(
            "eve of a closure",
            HOLIDAY,
            results.closures.at(origin, np.minimum(row + 1, len(panel) - 1), series),
        )
        was_shut = np.where(ahead == 1, expectation.then(results.trading.observation_weight) == 0, False)
        yield Feature(
            "after a closure", HOLIDAY, was_shut | results.closures.at(origin - (ahead == 1), row - 1, series)
        )

    @cached_property
    def _inputs(self) -> list[tuple[Floats, Floats]]:
        panel = self.results.panel
        filled = (each.filled(panel) for each in self.results.encoding.inputs)
        return [(values, decayed_mean(values, panel.cadence.slow)) for values in filled]

    def _covariates(self, expectation: Expectation) -> Found:
        then, coming = expectation.then, expectation.coming
        before = picker(expectation.cases.row - 1, expectation.cases.series, len(self.results.panel.series))
        for each, (values, usual) in zip(self.results.encoding.inputs, self._inputs, strict=True):
            now = coming(values) if each.known_ahead else then(values)
            yield Feature(f"value of {each.name}", each.column, now, True)
            yield Feature(f"{each.name} above usual", each.column, now - then(usual), True)
            if each.known_ahead:
                yield Feature(f"{each.name} above the period before", each.column, now - before(values), True)

    @cached_property
    def _range_surprises(self) -> dict[tuple[str, str], Floats]:
        """Over windows with an end, so that the last few periods' sums give the same as all of them."""
        assert self.signals is not None
        signals, span = self.signals, max(self.results.panel.cadence.cycle, 3)
        levels = {"store": signals.by_store, "group": signals.by_group}
        levels["range"] = signals.by_group.sum(axis=2, keepdims=True)
        return {
            (level, when): np.log(np.divide(*(trailing_sum(part, length) + _SIGNAL_PULL for part in sums)))
            for level, sums in levels.items()
            for when, length in (("last", 1), ("recent", span))
        }

    @cached_property
    def _offers(self) -> Floats:
        return offers(self.results, self.offer_effects)

    def _range(self, expectation: Expectation, signals: Signals) -> Found:
        panel, (origin, ahead, series) = self.results.panel, expectation.cases
        last = signals.by_store.shape[1] - 1
        then, target = (np.clip(origin + k + panel.start - signals.start, 0, last) for k in (0, ahead))
        store = signals.positions([each.store for each in panel.series])[series]
        group = self.groups[expectation.product]
        for (level, when), values in self._range_surprises.items():
            column = {"store": store, "group": group, "range": np.zeros_like(group)}[level]
            yield Feature(
                f"{level}'s {when} surprise", STORE if level == "store" else GROUP, values[then, column]
            )
        if self.offer_effects:
            pressure, own = np.zeros(len(store)), expectation.coming(self._offers)
            for code, sums in signals.offers.items():
                at = group == code
                others = np.maximum(sums[SELLERS, then[at], store[at]] - 1, 1)
                pressure[at] = (sums[OFFER, target[at], store[at]] - own[at]) / others
            yield Feature(NEIGHBOURS, NEIGHBOURS, pressure.round(4))
