"""The cues from which the range corrects a forecast. All are ratios or counts, so they suit any product."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsfuse.demand.drivers import EVENT, HOLIDAY, MONTH, SEASON, WEEKDAY
from newsfuse.demand.expectation import Expectation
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


@dataclass(frozen=True)
class Cues:
    """Holds the running statistics of one outlook, from which each case picks its own."""

    outlook: Outlook
    signals: Signals | None  # None where the range is one product
    groups: Integers  # of the panel's products
    offer_effects: dict[str, float]

    def of(self, expectation: Expectation) -> list[Cue]:
        origin, _, series = expectation.cases
        at = origin * len(self.outlook.panel.series) + series
        return [
            *(cue._replace(values=cue.values.reshape(-1).take(at)) for cue in self._own),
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
    def _own(self) -> list[Cue]:
        outlook, cadence, (sold, due, error) = self.outlook, self.outlook.panel.cadence, self._sums
        filtered, trading, told = outlook.filtered, outlook.trading, due > 0
        trust, demand = trading.trust, np.where(trading.trust > 0, filtered.tamed, 0.0)
        level, lasting = filtered.level + 1e-300, trust * filtered.factor
        long_run = (decayed_sum(demand, cadence.year / 2) + 1e-300) / (
            decayed_sum(lasting, cadence.year / 2) + 1e-9
        )
        zero = trust * (demand == 0)
        found = {
            "last surprise": _surprise(sold, due, 0.3),
            "recent surprise": _surprise(sold, due, cadence.quick),
            "lasting surprise": _surprise(sold, due, cadence.slow),
            "last error": error,
            "recent error": (decayed_sum(error, cadence.usual / 2) + 1)
            / (decayed_sum(told, cadence.usual / 2) + 1.5),
            "zeros in a row": np.log1p(trading.run),
            "sales missed": np.log1p(trading.run * level / outlook.grain),
            "recent zeros": decayed_sum(zero, cadence.usual) / (decayed_sum(trust, cadence.usual) + 0.1),
            "lasting zeros": decayed_sum(zero, 2 * cadence.slow)
            / (decayed_sum(trust, 2 * cadence.slow) + 0.1),
            "long-run level": np.log(
                long_run * filtered.factor / (np.maximum(filtered.forecast, level / 50))
            ),
            "age": np.log1p(np.minimum(outlook.seen, cadence.year / 2)),
            "wait for the first sale": np.log1p(trading.waited / (outlook.seen + 1)),
            "time since a shift": 1 / (1 + filtered.age),
            "doubt": np.sqrt(filtered.doubt),
        }
        found |= {f"share at speed {k}": np.log(filtered.shares[:, :, k]) for k in (0, 1, 3)}
        if outlook.panel.sold_out.any():
            found["sold out"] = decayed_sum(outlook.panel.sold_out, cadence.quick)
        found.setdefault("sold out", np.zeros(level.shape))
        return [Cue(name, RECENT, values) for name, values in found.items()]

    @cached_property
    def _product(self) -> list[Cue]:
        panel, speeds = self.outlook.panel, self.outlook.filtered.speeds
        sold, due, error = map(panel.by_product, self._sums)
        count, quick = panel.by_product(self._sums[1] > 0), panel.cadence.quick
        found = {
            "product's last surprise": _surprise(sold, due, 0.3),
            "product's recent surprise": _surprise(sold, due, quick),
            "product's recent error": (decayed_sum(error, quick) + 1) / (decayed_sum(count, quick) + 1.5),
        }
        found |= {f"product at speed {k}": np.log(speeds[:, :, k]) for k in (0, 1, 3)}
        return [Cue(name, RECENT, values) for name, values in found.items()]

    @cached_property
    def _weekdays(self) -> dict[str, Floats]:
        (sold, due, error), panel = self._sums, self.outlook.panel
        usual = (decayed_sum(error, 70) + 1) / (decayed_sum(due > 0, 70) + 1.5)
        product = _surprise(panel.by_product(sold), panel.by_product(due), 2, 7)
        return {
            "surprise on this weekday": _surprise(sold, due, 3, 7),
            "product's surprise on this weekday": product[:, panel.member],
            "error on this weekday": (decayed_sum(error, 10, 7) + 3 * usual)
            / (decayed_sum(due > 0, 10, 7) + 3)
            / usual,
        }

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
            yield Cue("unknown occasion", HOLIDAY, outlook.evidence.festive[row, series])
        if panel.cadence.cycle == 1:
            return
        yield Cue(WEEKDAY, WEEKDAY, dates.weekday(panel.dates)[row])
        last_week = np.maximum(row - 7 * -(-ahead // 7), 0)
        for name, values in self._weekdays.items():
            yield Cue(name, WEEKDAY, values[last_week, series])
        yield Cue(HOLIDAY, HOLIDAY, outlook.closures.holiday[row, series])
        yield Cue(
            "eve of a closure",
            HOLIDAY,
            outlook.closures.at(origin, np.minimum(row + 1, len(panel) - 1), series),
        )
        was_shut = np.where(ahead == 1, outlook.trading.trust[origin, series] == 0, False)
        yield Cue(
            "after a closure", HOLIDAY, was_shut | outlook.closures.at(origin - (ahead == 1), row - 1, series)
        )

    @cached_property
    def _inputs(self) -> list[tuple[Floats, Floats]]:
        panel = self.outlook.panel
        filled = (each.filled(panel) for each in self.outlook.encoding.inputs[:_MOST_INPUTS])
        return [(values, decayed_mean(values, panel.cadence.slow)) for values in filled]

    def _covariates(self, expectation: Expectation) -> Found:
        (origin, _, series), row = expectation.cases, expectation.cases.row
        for each, (values, usual) in zip(self.outlook.encoding.inputs, self._inputs, strict=False):
            now = values[row if each.known_ahead else origin, series]
            yield Cue(f"{each.name} above usual", each.column, now - usual[origin, series])
            if each.known_ahead:
                yield Cue(f"{each.name} above the period before", each.column, now - values[row - 1, series])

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
            pressure, own = np.zeros(len(store)), self._offers[expectation.cases.row, series]
            for code, sums in signals.offers.items():
                at = group == code
                others = np.maximum(sums[SELLERS, then[at], store[at]] - 1, 1)
                pressure[at] = (sums[OFFER, target[at], store[at]] - own[at]) / others
            yield Cue(NEIGHBOURS, NEIGHBOURS, pressure.round(4))


def as_matrix(cues: list[Cue]) -> Singles:
    return np.array([cue.values for cue in cues], dtype=np.float32)


def _surprise(sold: Floats, due: Floats, half_life: float, stride: int = 1) -> Floats:
    return np.log((decayed_sum(sold, half_life, stride) + 2) / (decayed_sum(due, half_life, stride) + 2))
