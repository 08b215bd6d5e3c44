"""A rule applied to a panel. `predict` reads its last rows, and `backtest` all of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from newsfuse.demand.outlook import Outlook, build_outlook
from newsfuse.findings import Finding
from newsfuse.history.covariates import Encoding
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import Flags, Floats, shift, window_sum
from newsfuse.learning.costs import Costs
from newsfuse.learning.design import Design, State
from newsfuse.learning.terms import build_design
from newsfuse.learning.training import apply, starting_margin
from newsfuse.model.contents import StepRule
from newsfuse.model.settings import FitOptions

STATE_NOTES = {
    State.NEW: "new: little or no history of its own, so it follows the chain",
    State.CLOSED: "closed",
    State.PAUSED: "has stopped selling",
    State.UNSOLD: "has never sold",
    State.STEADY: "always sells the same",
}


@dataclass(frozen=True)
class Subject:
    """A rule, with the history that it is to be applied to."""

    panel: Panel
    encoding: Encoding
    steps: tuple[StepRule, ...]
    decimals: dict[str, int]
    plain: bool
    costs: Sequence[Costs]


@dataclass(frozen=True)
class Forecast:
    """One step's targets for every row of a panel."""

    subject: Subject
    outlook: Outlook
    design: Design
    rule: StepRule
    counts_the_wait: bool = False  # whether demand before the arrival matters, as it does for stock

    @property
    def margin(self) -> Floats:
        return starting_margin(self.design, self.subject.costs, self.subject.plain)

    def targets(self, rule: StepRule | None = None) -> Floats:
        """Before rounding."""
        coefficients = (rule or self.rule).coefficients
        return apply(coefficients, self.design.matrix(coefficients.terms), self.margin, self.design.settled)

    @cached_property
    def assumed(self) -> dict[str, Flags]:
        """For each covariate, the orders for which it took a neutral value."""
        panel, step = self.outlook.panel, self.design.step
        is_open = ~self.outlook.closures.expected(step.lead)
        wait = step.lead - 1 if self.counts_the_wait else 0
        blanks = {
            each.column: shift(window_sum(np.isnan(each.read(panel)) & is_open, wait + step.cover, 0), wait)
            > 0
            for each in self.subject.encoding.inputs
            if each.known_ahead
        }
        return {name: flags & np.isnan(self.design.settled) for name, flags in blanks.items()}

    def notes(self, rows: Sequence[int]) -> list[list[str]]:
        """What was assumed for each order of these rows."""
        assumed = self.assumed
        names = np.array(list(assumed), dtype=object)
        flags = np.stack([self.design.state[rows], *(blank[rows] for blank in assumed.values())], axis=-1)
        kinds, kind = np.unique(flags.reshape(-1, flags.shape[-1]), axis=0, return_inverse=True)
        texts = []
        for state, *blanks in kinds:
            columns = ", ".join(names[np.array(blanks, dtype=bool)])
            texts.append(join_notes(STATE_NOTES.get(state, ""), columns and f"assumed usual {columns}"))
        return np.array(texts, dtype=object)[kind.reshape(flags.shape[:2])].tolist()


def forecasts(subject: Subject, options: FitOptions, with_stock: bool = False) -> Iterator[Forecast]:
    outlook = build_outlook(subject.panel, subject.encoding, options.reach)
    for step, rule in zip(options.steps, subject.steps, strict=True):
        yield Forecast(subject, outlook, build_design(outlook, step, subject.plain), rule, with_stock)


def join_notes(*notes: str) -> str:
    return "; ".join(filter(None, notes))


def is_stopped(panel: Panel, end: int) -> Flags:
    """The series with no row, of sales or of a plan, for a long time."""
    return panel.listed[max(end - panel.cadence.stale + 1 - panel.start, 0) :].sum(axis=0) == 0


def stopped(panel: Panel, end: int) -> Iterator[Finding]:
    has_sold = (~np.isnan(panel.demand)).sum(axis=0) > 0
    for index in np.flatnonzero(is_stopped(panel, end) & has_sold):
        yield Finding("stopped", str(panel.series[index]))


def unfamiliar(panel: Panel, encoding: Encoding, rows: slice) -> Iterator[Finding]:
    """Covariate values that the rule was not trained on."""
    for name, seen in encoding.categories.items():
        column = panel.columns.get(name)
        if column is not None and column.categories is not None:
            codes = np.unique(column.values[rows])
            labels = {column.categories[int(code)] for code in codes[~np.isnan(codes)]}
            yield from (Finding("new-category", f"{name} = {label}") for label in sorted(labels - set(seen)))
    for each in encoding.inputs:
        if each.kind != "category" and each.column in panel.columns:
            values = panel.columns[each.column].values[rows]
            if ((values < each.low) | (values > each.high)).any():
                yield Finding("out-of-range", each.column)
