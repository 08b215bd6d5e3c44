"""Replay the past: fit on what was known, order as `predict` would have, and count the cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfuse.domain.arrays import Floats, Integers, rounded
from newsfuse.domain.costs import cost_of
from newsfuse.domain.findings import Failure, Finding, failure_notice, summarise
from newsfuse.domain.settings import METHODS, Method
from newsfuse.errors import InputError, NewsfuseError
from newsfuse.forecast.boosting.correction import Correction
from newsfuse.forecast.boosting.features import Features
from newsfuse.forecast.smoothing.results import Cases, FilterResults
from newsfuse.history.running_sums import window_sum
from newsfuse.model.contents import Model
from newsfuse.notices import Notice
from newsfuse.pipeline.batches import CurrentBatches
from newsfuse.pipeline.fitting.fitter import Fitter
from newsfuse.pipeline.prediction import reach_of
from newsfuse.rules.batch import ProductBatch, Ruling
from newsfuse.rules.design import Design, State, Step, designs_for, outcomes
from newsfuse.rules.notes import STATE_NOTES, blanks, extreme_note, extremes, join_notes, unfamiliar
from newsfuse.rules.scoring.borrowing import RUNGS, Alternatives, rungs
from newsfuse.rules.scoring.scorecard import Scorecard, Scorer
from newsfuse.running.stash import Indexed
from newsfuse.running.workers import Crash


@dataclass(frozen=True)
class Replay:
    """`orders` has period, store, product, order, target, note, demand and cost."""

    orders: pd.DataFrame
    scorecards: tuple[Scorecard, ...]
    model: Model  # the last that was fitted
    failures: tuple[Failure, ...]
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class _Stretch:
    """The orders of one rule between two fits."""

    batch: ProductBatch
    method: Method
    arrivals: list[Integers]  # periods, for each delivery of the horizon
    alternatives: Alternatives | None  # a product that came after the fit has none
    correction: Correction  # of the range, whichever method is in use
    past_orders: Floats | None


class _Result(NamedTuple):
    orders: pd.DataFrame
    scorecard: Scorecard
    findings: list[Finding]


def replay(fitter: Fitter, first: int, last: int, refit: int | None, reuse: bool) -> Replay:
    """Orders for the arrivals from period `first` to `last`, refitting every `refit` periods or never."""
    options, ledger = fitter.options, fitter.ledger
    leads, covers = np.array(list({fitter.items.terms(each, options).window for each in ledger.series})).T
    if ledger.end(first - leads.max()) is None:
        raise InputError(
            f"--from {ledger.calendar.label(first)} leaves no earlier sales to learn from; they begin on "
            f"{ledger.calendar.label(ledger.first)}. Choose a later date."
        )
    arrivals = np.arange(first, last + 1)
    # Each run orders for a whole horizon, and the next run follows on from it.
    step = (arrivals - first) // covers.max() % options.horizon
    placed = arrivals - leads.max() - step * covers.max()
    fitted_at = placed[0] + ((placed - placed[0]) // refit * refit if refit else 0 * placed)
    results: list[_Result] = []
    failures: list[Failure] = []
    model = None
    for until in np.unique(fitted_at).tolist():
        model, outcome = fitter.fit(model, reuse and model is not None, until)
        own = fitted_at == until
        by_step = [arrivals[own & (step == k)] for k in range(options.horizon)]
        latest = int((arrivals - leads.min() - step * covers.min())[own].max())
        batches = CurrentBatches(model, ledger, None, latest, reach_of(model, False)).listening(
            fitter.workers, until
        )
        fitted = model.headings[: len(outcome.alternatives)]
        alternatives = Indexed({each.products: k for k, each in enumerate(fitted)}, outcome.alternatives)
        stretches = (
            _Stretch(
                each,
                options.method,
                by_step,
                alternatives.get(each.products),
                outcome.teaching.correction.narrowed(each.products),
                ledger.past_orders(each.series, each.history.start, each.stop),
            )
            for each in batches
        )
        failures += model.failures
        for stretch, result in fitter.workers.paired(_run, stretches, len(batches), "Ordering"):
            if isinstance(result, Crash):
                failures.append(Failure(stretch.batch.products, result.reason, kept_previous=False))
            else:
                results += result
    assert model is not None
    if not results:
        raise NewsfuseError(
            f"No orders could be made: {failures[0].reason if failures else 'nothing sold then.'}"
        )
    lasting = [
        notice for notice in model.notices if notice.code in ("hidden-tail", "solver-fallback", "holidays")
    ]
    failures = list(dict.fromkeys(failures))
    findings = [finding for result in results for finding in result.findings]
    notices = (*lasting, *summarise(findings), *map(failure_notice, failures))
    orders = pd.concat([result.orders for result in results], ignore_index=True)
    return Replay(orders, tuple(result.scorecard for result in results), model, tuple(failures), notices)


def _run(stretch: _Stretch) -> list[_Result]:
    batch, alternatives = stretch.batch, stretch.alternatives
    features = together = alone = batch.features()
    if alternatives and alternatives.alone != alternatives.together:
        is_alone = stretch.method == "separate"
        other = replace(
            batch, background=alternatives.together if is_alone else alternatives.alone
        ).features()
        together, alone = (other, features) if is_alone else (features, other)
    return list(_results(stretch, features.results, together, alone))


def _results(
    stretch: _Stretch, results: FilterResults, together: Features, alone: Features
) -> Iterator[_Result]:
    batch, panel = stretch.batch, results.panel
    for later, arrivals in enumerate(stretch.arrivals):
        rows = arrivals[arrivals >= panel.start] - panel.start
        if not len(rows):
            continue
        step = batch.step._replace(lead=batch.step.lead + later * batch.step.cover)
        design, targets, ladder = _targets(stretch, together, alone, rows, step)
        scorer = Scorer(results, design, step, batch.costs, rows)
        scorecard = scorer.scorecard("backtest", targets, stretch.method, stretch.past_orders, ladder)
        findings = unfamiliar(panel, batch.encoding, slice(rows[0], rows[-1] + 1))
        categories = [finding for finding in findings if finding.code == "new-category"]
        orders = rounded(targets[stretch.method], results.decimals)
        yield _Result(_table(batch, results, design, step, rows, orders), scorecard, categories)


def _targets(
    stretch: _Stretch, together: Features, alone: Features, rows: Integers, step: Step
) -> tuple[Design, dict[str, Floats], dict[str, Floats]]:
    """The design of the method in use, each method's targets, and those of each level of borrowing."""
    batch, alternatives = stretch.batch, stretch.alternatives

    def designs(features: Features, *corrections: Correction) -> list[Design]:
        return designs_for(features, rows, step, batch.costs, corrections, batch.plain)

    if alternatives is None:
        (design,) = designs(together, batch.correction)
        targets = design.targets(batch.ruling.at(step.lead))
        return design, dict.fromkeys(METHODS, targets), dict.fromkeys(RUNGS, targets)
    design, bare = designs(together, stretch.correction, Correction())
    by_method = dict.fromkeys(METHODS, design) | {
        "separate": bare if alone is together else designs(alone, Correction())[0]
    }
    found: dict[str, Floats] = {
        method: by_method[method].targets(Ruling(alternatives.rules[method], batch.step).at(step.lead))
        for method in METHODS
    }
    if batch.plain:
        return design, found, {}
    of_groups = np.vstack(
        [
            alternatives.of_groups,
            np.tile(alternatives.of_groups[-1], (len(step.lead) - len(alternatives.of_groups), 1)),
        ]
    )
    return (
        by_method[stretch.method],
        found,
        rungs(by_method["separate"], bare, design, of_groups, found["fused"]),
    )


def _table(
    batch: ProductBatch, results: FilterResults, design: Design, step: Step, rows: Integers, orders: Floats
) -> pd.DataFrame:
    """An order for each row of the file, beside the sales as they were recorded."""
    panel = results.panel
    demand = outcomes(results, panel.demand, step.cover)[rows]
    row, series = np.nonzero(panel.listed[rows])
    stores, products = np.array(panel.series, dtype=object).T
    columns = {
        "order": orders,
        "target": orders,
        "note": _notes(results, design, step, rows),
        "demand": demand,
    }
    columns["cost"] = cost_of(batch.costs, demand, orders)
    keys = {"period": panel.periods[rows][row], "store": stores[series], "product": products[series]}
    return pd.DataFrame(keys | {name: values[row, series] for name, values in columns.items()})


def _notes(results: FilterResults, design: Design, step: Step, rows: Integers) -> np.ndarray:
    """As `predict` gives them. Each different one is worded once."""
    origins = np.maximum(rows[:, None] - step.lead, 0)
    cases = Cases(
        origins, np.minimum(step.aheads, len(results.panel) - 1 - origins), np.arange(len(step.lead))
    )
    counted = step.within(step.aheads) & ~results.closures.at(cases.origin, cases.row, cases.series)
    odd, assumed = (
        {name: (flags & counted).any(axis=0) & np.isnan(design.settled) for name, flags in found.items()}
        for found in (extremes(results, cases), blanks(results, cases))
    )
    sold_out = window_sum(results.panel.sold_out, step.cover)[rows] > 0
    flags = np.stack([design.state, sold_out, *odd.values(), *assumed.values()], axis=-1).astype(np.int8)
    kinds, kind = np.unique(flags.view(f"V{flags.shape[-1]}"), return_inverse=True)
    texts = []
    for state, is_cut, *marks in kinds.view(np.int8).reshape(len(kinds), -1).tolist():
        extreme = [name for name, mark in zip(odd, marks, strict=False) if mark]
        blank = ", ".join(name for name, mark in zip(assumed, marks[len(odd) :], strict=True) if mark)
        own = STATE_NOTES.get(State(state), ""), extreme_note(extreme), blank and f"assumed usual {blank}"
        texts.append(join_notes(*own, "sold out: demand was at least this" * is_cut))
    return np.array(texts, dtype=object)[kind.reshape(flags.shape[:2])]
