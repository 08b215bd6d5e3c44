"""The cues from which the range corrects a forecast. All are ratios or counts, so they suit any product."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfuse.demand.drivers import EVENT, HOLIDAY, MONTH, SEASON, WEEKDAY
from newsfuse.demand.expectation import Expectation, picker
from newsfuse.demand.filtering.state import Singles
from newsfuse.demand.outlook import Outlook
from newsfuse.demand.signals import OFFER, SELLERS, Signals, offers
from newsfuse.history import dates
from newsfuse.history.running_sums import Floats, Integers, decayed_mean, decayed_sum, trailing_sum

RECENT, SHAPE = "recent sales", "how such items behave"
STORE, GROUP, NEIGHBOURS = "the store's other products", "the rest of the range", "offers on its neighbours"
_MOST_INPUTS = 12
_SIGNAL_PULL = 5.0  # in sales


class Cue(NamedTuple):
    name: str
    topic: str
    values: np.ndarray


Found = Iterator[Cue]


class _Ratio(NamedTuple):
    """Of two decayed sums, each with a prior. A night needs few of its values, so none is made ahead."""

    above: Floats
    below: Floats
    priors: tuple[float, float]

    @classmethod
    def of(
        cls, above: NDArray, below: NDArray, priors: tuple[float, float], half_life: float, stride: int = 1
    ) -> "_Ratio":
        return cls(decayed_sum(above, half_life, stride), decayed_sum(below, half_life, stride), priors)

    def at(self, pick: Callable[[Floats], Floats] = np.asarray) -> Floats:
        return (pick(self.above) + self.priors[0]) / (pick(self.below) + self.priors[1])


@dataclass(frozen=True)
class Cues:
    """Holds the running statistics of one outlook, from which each case picks its own."""

    outlook: Outlook
    signals: Signals | None  # None where the range is one product
    groups: Integers  # of the panel's products
    offer_effects: dict[str, float]

    def of(self, expectation: Expectation) -> list[Cue]:
        origin = expectation.cases.origin
        return [
            *self._own(expectation),
            *(cue._replace(values=cue.values[origin, expectation.product]) for cue in self._product),
            *self._forecast(expectation),
            *self._calendar(expectation),
            *self._covariates(expectation),
            *(self._range(expectation, self.signals) if self.signals else ()),
        ]

    @cached_property
    def _sums(self) -> tuple[Floats, Floats, Floats]:
        """Sold, due and the size of the error, scaled like Poisson counts."""
        filtered, weight = self.outlook.filtered, self.outlook.weight
        due = weight * filtered.forecast
        sold = np.where(weight > 0, np.minimum(weight * filtered.tamed, 5 * due + 5), 0.0)
        return sold, due, np.minimum(np.abs(sold - due) / np.sqrt(due + 0.3), 5)

    @cached_property
    def _memories(self) -> dict[str, _Ratio]:
        outlook, cadence, (sold, due, error) = self.outlook, self.outlook.panel.cadence, self._sums
        trust, filtered = outlook.trading.trust, outlook.filtered
        demand = np.where(trust > 0, filtered.tamed, 0.0)
        zero = trust * (demand == 0)
        return {
            "last surprise": _surprise(sold, due, 0.3),
            "recent surprise": _surprise(sold, due, cadence.quick),
            "lasting surprise": _surprise(sold, due, cadence.slow),
            "recent error": _Ratio.of(error, due > 0, (1, 1.5), cadence.usual / 2),
            "recent zeros": _Ratio.of(zero, trust, (0, 0.1), cadence.usual),
            "lasting zeros": _Ratio.of(zero, trust, (0, 0.1), 2 * cadence.slow),
            "long run": _Ratio.of(demand, trust * filtered.factor, (1e-300, 1e-9), cadence.year / 2),
        }

    def _own(self, expectation: Expectation) -> list[Cue]:
        outlook, cadence, then = self.outlook, self.outlook.panel.cadence, expectation.then
        filtered, trading = outlook.filtered, outlook.trading
        past = {name: each.at(then) for name, each in self._memories.items()}
        level, run, seen, shares = (
            then(filtered.level) + 1e-300,
            then(trading.run),
            then(outlook.seen),
            then(filtered.shares),
        )
        found = {
            **{name: np.log(past[name]) for name in ("last surprise", "recent surprise", "lasting surprise")},
            "last error": then(self._sums[2]),
            "recent error": past["recent error"],
            "zeros in a row": np.log1p(run),
            "sales missed": np.log1p(run * level / outlook.grain[expectation.cases.series]),
            "recent zeros": past["recent zeros"],
            "lasting zeros": past["lasting zeros"],
            "long-run level": np.log(
                past["long run"] * then(filtered.factor) / np.maximum(then(filtered.forecast), level / 50)
            ),
            "age": np.log1p(np.minimum(seen, cadence.year / 2)),
            "wait for the first sale": np.log1p(then(trading.waited) / (seen + 1)),
            "time since a shift": 1 / (1 + then(filtered.age)),
            "doubt": np.sqrt(then(filtered.doubt)),
            **{f"share at speed {k}": np.log(shares[:, k]) for k in (0, 1, 3)},
            "sold out": then(self._sold_out),
        }
        return [Cue(name, RECENT, values) for name, values in found.items()]

    @cached_property
    def _sold_out(self) -> Floats:
        return decayed_sum(self.outlook.panel.sold_out, self.outlook.panel.cadence.quick)

    @cached_property
    def _product(self) -> list[Cue]:
        panel, speeds = self.outlook.panel, self.outlook.filtered.speeds
        sold, due, error = map(panel.by_product, self._sums)
        count, quick = panel.by_product(self._sums[1] > 0), panel.cadence.quick
        found = {
            "product's last surprise": np.log(_surprise(sold, due, 0.3).at()),
            "product's recent surprise": np.log(_surprise(sold, due, quick).at()),
            "product's recent error": _Ratio.of(error, count, (1, 1.5), quick).at(),
        }
        found |= {f"product at speed {k}": np.log(speeds[:, :, k]) for k in (0, 1, 3)}
        return [Cue(name, RECENT, values) for name, values in found.items()]

    @cached_property
    def _weekdays(self) -> tuple[_Ratio, ...]:
        (sold, due, error), by_product = self._sums, self.outlook.panel.by_product
        surprises = _surprise(sold, due, 3, 7), _surprise(by_product(sold), by_product(due), 2, 7)
        return *surprises, _Ratio.of(error, due > 0, (1, 1.5), 70), _Ratio.of(error, due > 0, (3, 3), 10, 7)

    def _on_weekday(self, expectation: Expectation, row: Integers) -> Found:
        (own, product, errors, on_weekday), panel = self._weekdays, self.outlook.panel
        pick = picker(row, expectation.cases.series, len(panel.series))
        yield Cue("surprise on this weekday", WEEKDAY, np.log(own.at(pick)))
        yield Cue(
            "product's surprise on this weekday", WEEKDAY, np.log(product.at())[row, expectation.product]
        )
        relative = _Ratio(pick(on_weekday.above) / errors.at(pick), pick(on_weekday.below), on_weekday.priors)
        yield Cue("error on this weekday", WEEKDAY, relative.at())

    def _forecast(self, expectation: Expectation) -> Found:
        _, ahead, series = expectation.cases
        mean = expectation.mean + 1e-300
        yield Cue("size", SHAPE, np.log(np.clip(mean / self.outlook.grain[series], 1e-3, 300)))
        yield Cue(
            "scatter",
            SHAPE,
            np.log((expectation.variance + 1e-300) / mean / (mean + self.outlook.grain[series])),
        )
        yield Cue("ahead", SHAPE, np.log(ahead))
        yield Cue("lift", SHAPE, expectation.lift)
        yield Cue("novelty", SHAPE, np.sqrt(expectation.novelty))
        yield Cue("growth", RECENT, expectation.growth)

    def _calendar(self, expectation: Expectation) -> Found:
        outlook, (origin, ahead, series), row = self.outlook, expectation.cases, expectation.cases.row
        panel, topics, parts = outlook.panel, outlook.drivers.topics, expectation.change * expectation.effects
        for topic in (SEASON, EVENT):
            yield Cue(topic, topic, parts[:, topics == topic].sum(axis=1))
        is_covariate = np.isin(topics, [each.column for each in outlook.encoding.inputs])
        if is_covariate.any():
            yield Cue("effect of the covariates", SHAPE, parts[:, is_covariate].sum(axis=1))
        if not panel.calendar.numbered and panel.calendar.unit != "month":
            yield Cue("day of the month", MONTH, dates.day_of_month(panel.dates)[row])
            yield Cue("unknown occasion", HOLIDAY, expectation.coming(outlook.evidence.festive))
        if panel.cadence.cycle == 1:
            return
        yield Cue(WEEKDAY, WEEKDAY, dates.weekday(panel.dates)[row])
        last_week = np.maximum(row - 7 * -(-ahead // 7), 0)
        yield from self._on_weekday(expectation, last_week)
        yield Cue(HOLIDAY, HOLIDAY, expectation.coming(outlook.closures.holiday))
        yield Cue(
            "eve of a closure",
            HOLIDAY,
            outlook.closures.at(origin, np.minimum(row + 1, len(panel) - 1), series),
        )
        was_shut = np.where(ahead == 1, expectation.then(outlook.trading.trust) == 0, False)
        yield Cue(
            "after a closure", HOLIDAY, was_shut | outlook.closures.at(origin - (ahead == 1), row - 1, series)
        )

    @cached_property
    def _inputs(self) -> list[tuple[Floats, Floats]]:
        panel = self.outlook.panel
        filled = (each.filled(panel) for each in self.outlook.encoding.inputs[:_MOST_INPUTS])
        return [(values, decayed_mean(values, panel.cadence.slow)) for values in filled]

    def _covariates(self, expectation: Expectation) -> Found:
        then, coming = expectation.then, expectation.coming
        before = picker(expectation.cases.row - 1, expectation.cases.series, len(self.outlook.panel.series))
        for each, (values, usual) in zip(self.outlook.encoding.inputs, self._inputs, strict=False):
            now = coming(values) if each.known_ahead else then(values)
            yield Cue(f"{each.name} above usual", each.column, now - then(usual))
            if each.known_ahead:
                yield Cue(f"{each.name} above the period before", each.column, now - before(values))

    @cached_property
    def _range_surprises(self) -> dict[tuple[str, str], Floats]:
        """Over windows with an end, so that the last few periods' sums give the same as all of them."""
        assert self.signals is not None
        signals, span = self.signals, max(self.outlook.panel.cadence.cycle, 3)
        levels = {"store": signals.by_store, "group": signals.by_group}
        levels["range"] = signals.by_group.sum(axis=2, keepdims=True)
        return {
            (level, when): np.log(np.divide(*(trailing_sum(part, length) + _SIGNAL_PULL for part in sums)))
            for level, sums in levels.items()
            for when, length in (("last", 1), ("recent", span))
        }

    @cached_property
    def _offers(self) -> Floats:
        return offers(self.outlook, self.offer_effects)

    def _range(self, expectation: Expectation, signals: Signals) -> Found:
        panel, (origin, ahead, series) = self.outlook.panel, expectation.cases
        last = signals.by_store.shape[1] - 1
        then, target = (np.clip(origin + k + panel.start - signals.start, 0, last) for k in (0, ahead))
        store = signals.positions([each.store for each in panel.series])[series]
        group = self.groups[expectation.product]
        for (level, when), values in self._range_surprises.items():
            column = {"store": store, "group": group, "range": np.zeros_like(group)}[level]
            yield Cue(
                f"{level}'s {when} surprise", STORE if level == "store" else GROUP, values[then, column]
            )
        if self.offer_effects:
            pressure, own = np.zeros(len(store)), expectation.coming(self._offers)
            for code, sums in signals.offers.items():
                at = group == code
                others = np.maximum(sums[SELLERS, then[at], store[at]] - 1, 1)
                pressure[at] = (sums[OFFER, target[at], store[at]] - own[at]) / others
            yield Cue(NEIGHBOURS, NEIGHBOURS, pressure.round(4))


def as_matrix(cues: list[Cue]) -> Singles:
    return np.array([cue.values for cue in cues], dtype=np.float32)


def _surprise(sold: Floats, due: Floats, half_life: float, stride: int = 1) -> _Ratio:
    return _Ratio.of(sold, due, (2, 2), half_life, stride)
