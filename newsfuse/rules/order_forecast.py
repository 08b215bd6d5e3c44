"""What the series of one batch face in the coming periods. It is all that ordering knows of demand."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio, rounded
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import Costs
from newsfuse.domain.findings import Finding
from newsfuse.domain.series import Series
from newsfuse.forecasting.distribution import Sampler, score_of
from newsfuse.forecasting.interface import Window
from newsfuse.forecasting.observed import Observed
from newsfuse.forecasting.paths import Copula
from newsfuse.forecasting.structural import State, StructuralForecast
from newsfuse.history.panel import Panel
from newsfuse.rules.applying import AppliedRule, apply, first_designs
from newsfuse.rules.batch import RECENT, KeptState, ProductBatch
from newsfuse.rules.blend import Adjustment
from newsfuse.rules.design import Design, cost_levels, plain_inputs
from newsfuse.rules.explanation import Explainer
from newsfuse.rules.linear import LinearRule
from newsfuse.rules.monitoring import (
    is_stopped,
    missing_stores,
    watch_history,
    watch_service,
    watch_targets,
)
from newsfuse.rules.notes import HELD_NOTE, STATE_NOTES, blanks, extreme_note, extremes


@dataclass(frozen=True)
class Targets:
    """For one window of each series."""

    value: Floats  # unrounded
    expected: Floats
    spread: Floats  # 0 where demand is taken as certain
    notes: list[list[str]]
    assumed: list[list[str]]  # the covariates that took a neutral value; the notes do not name them


@dataclass(frozen=True)
class Recent:
    """The last periods up to `end`, as (periods, series). NaN is unknown."""

    sales: Floats
    expected: Floats  # one period ahead, as it was then
    targets: Floats  # of the first delivery's rule, by arrival; these two may reach less far back
    outcomes: Floats  # the demand that those targets met; NaN where closed
    sold_out: Flags


@dataclass(eq=False)
class OrderForecast:
    """Row k of an array is period `end` + 1 + k. It keeps no long history, so a night can hold many."""

    series: tuple[Series, ...]
    calendar: Calendar
    end: int
    decimals: Integers
    costs: list[Costs]
    selling: Flags  # of each series: whether it still has rows
    closed: Flags
    sells: Flags
    expected: Floats
    panel: Panel  # the latest sales
    recent: Recent
    cautions: list[set[str]]
    findings: list[Finding]
    kept: KeptState  # with a checkpoint only if it is a new one
    _structural: StructuralForecast
    _variance: Floats
    _copula: Copula
    _rule: LinearRule | Adjustment
    _shared: Adjustment | None
    _inputs: Floats | None  # the plain model's
    _blanks: dict[str, Flags]
    _extremes: dict[str, Flags]
    _missing: list[int] = field(default_factory=list)  # the series that lack their latest sales

    def quantile(self, level: float) -> Floats:
        """Of each coming period's demand."""
        forecast = self._structural
        values = forecast.distribution.quantile(score_of(level), self.expected, self._variance, forecast.step)
        return rounded(np.maximum(values, 0), self.decimals)

    def band(self, low: float, high: float) -> tuple[Floats, Floats]:
        return self.quantile(low), self.quantile(high)

    def paths(self, index: int, periods: int | None = None) -> Floats:
        """(paths, periods), equally likely, and joint over a product's stores."""
        scores = self._copula.scores(self.series[index], index, len(self.expected[:periods]))
        demand = self._sampler.draws(index, scores)
        step = self._sampler.step[index]
        is_whole = step > 0 and step % 1 == 0
        return (demand if is_whole else rounded(demand, self.decimals[index])).T

    def targets(self, lead: Integers, cover: Integers) -> Targets:
        window = Window(lead, cover)
        design, within = self._design(window), window.within(self._structural.aheads)[:, 0]
        is_ruled = np.isnan(design.settled[0])
        odd, assumed = (_named(flags, within & is_ruled) for flags in (self._extremes, self._blanks))
        notes = [
            [note for note in (STATE_NOTES.get(state), extreme_note(columns), HELD_NOTE * is_held) if note]
            for state, columns, is_held in zip(
                design.state[0].tolist(), odd, self._rule.held(design)[0].tolist(), strict=True
            )
        ]
        for index in self._missing:
            notes[index].append("its latest sales are missing")
        value, expected = self._rule.targets(design)[0], (self.expected * within).sum(axis=0)
        return Targets(value, expected, design.total.spread[0] * is_ruled, notes, assumed)

    def explainer(self, batch: ProductBatch) -> Explainer:
        components = batch.ensemble().components(self._structural, batch.correction)
        return Explainer(components, self._design, self._rule, self._shared, self._blanks)

    @cached_property
    def _sampler(self) -> Sampler:
        return self._structural.distribution.sampler(self.expected, self._variance, self._structural.step[0])

    def _design(self, window: Window) -> Design:
        design = Design.of(self._structural, window, cost_levels(self.costs))
        return design if self._inputs is None else design.plain(self._structural, self._inputs)


def order_forecast(batch: ProductBatch, reach: int, untested: int) -> OrderForecast:
    """The last `untested` periods came after the rule was validated, and their orders are scored."""
    ensemble = batch.ensemble(batch.night_start(batch.signals.start if batch.signals else None))
    observed, panel = ensemble.observed, ensemble.observed.panel
    last, aheads = batch.end - panel.start, np.arange(1, reach + 1)[:, None, None]
    ones = np.ones(len(batch.series), np.int64)
    shown = np.arange(max(last + 1 - RECENT, 0), last + 1)
    scored = shown[-max(untested, 1) :]
    (design,) = first_designs(batch, ensemble, scored[0] - batch.window.lead.max(), last, [batch.correction])
    applied = apply(batch.rule, design, batch, ensemble)
    structural = ensemble.periods(np.array([last]), Window(ones, reach * ones), batch.correction, batch.plain)
    mean, variance = structural.mean[:, 0], structural.variance[:, 0]
    lasting = np.minimum(ratio(structural.moments.lasting[:, 0] ** 2, variance, 0.0), 1)
    rule, shared = applied.rule, applied.shared
    if isinstance(rule, Adjustment) and shared:
        rule, shared = rule.latest(), shared.latest()
        mean, variance = rule.moments(structural)
    odd = {name: flags[:, 0] for name, flags in extremes(observed, last, aheads).items()}
    return OrderForecast(
        series=batch.series,
        calendar=panel.calendar,
        end=batch.end,
        decimals=observed.decimals,
        costs=list(batch.costs),
        selling=~is_stopped(observed, batch.end),
        closed=structural.closed[:, 0],
        sells=structural.moments.sells[:, 0],
        expected=mean,
        panel=panel.latest(batch.end, panel.cadence.window),
        recent=_recent(observed, applied, shown, scored),
        cautions=ensemble.cautions(last, design.state[-1], batch.window.within(aheads)[:, 0], odd),
        findings=[
            *watch_history(observed, batch.end),
            *watch_service(observed, design, applied.targets, scored),
            *watch_targets(observed, design, applied.targets, applied.rule.held(design)),
        ],
        _structural=structural,
        _variance=variance,
        _copula=ensemble.copula(last, lasting),
        _rule=rule,
        _shared=shared,
        _inputs=plain_inputs(observed, structural) if batch.plain else None,
        _blanks={
            name: flags[:, 0] & (variance > 0) for name, flags in blanks(observed, last, aheads).items()
        },
        _extremes=odd,
        kept=KeptState(applied.blend or batch.rule, ensemble.checkpoint()),
        _missing=list(missing_stores(observed, last)),
    )


def _recent(observed: Observed, applied: AppliedRule, shown: Integers, scored: Integers) -> Recent:
    panel, by_arrival = observed.panel, applied.design.arriving(scored)
    outcome = observed.totals(applied.design.window.cover)[scored]
    was_closed = (by_arrival(applied.design.state) == State.CLOSED) & (outcome == 0)
    return Recent(
        sales=panel.demand[shown],
        expected=observed.expected[shown] * ~observed.closures.expected[shown],
        targets=by_arrival(applied.targets),
        outcomes=np.where(was_closed, np.nan, outcome),
        sold_out=panel.sold_out[shown],
    )


def _named(flags: dict[str, Flags], within: Flags) -> list[list[str]]:
    """For each series, the names whose flag is set in any of its periods."""
    found: list[list[str]] = [[] for _ in range(within.shape[1])]
    for name, own in flags.items():
        for index in np.flatnonzero((own & within).any(axis=0)).tolist():
            found[index].append(name)
    return found
