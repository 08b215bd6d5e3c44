"""Replay the past: fit on what was known, order as `predict` would have, and count the cost."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfuse.domain.arrays import Flags, Floats, Integers, rounded
from newsfuse.domain.costs import cost_of
from newsfuse.domain.findings import Failure, Finding, failure_notice, summarise
from newsfuse.domain.settings import METHODS, Method
from newsfuse.errors import InputError, NewsfuseError
from newsfuse.forecasting.boosting.correction import Correction
from newsfuse.forecasting.ensemble import Ensemble
from newsfuse.forecasting.observed import Observed
from newsfuse.forecasting.structural import State
from newsfuse.history.running_sums import window_sum
from newsfuse.model.contents import Model
from newsfuse.notices import Notice
from newsfuse.pipeline.batches import CurrentBatches
from newsfuse.pipeline.fitting.fitter import Fitter
from newsfuse.pipeline.prediction import reach_of
from newsfuse.rules.applying import AppliedRule, apply, first_designs, later_design
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.design import Design, origins_of
from newsfuse.rules.notes import (
    HELD_NOTE,
    STATE_NOTES,
    blanks,
    extreme_note,
    extremes,
    join_notes,
    unfamiliar,
)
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
        batches = CurrentBatches(model, ledger, None, latest, reach_of(model, False)).with_signals(
            fitter.workers
        )
        fitted = model.headings[: len(outcome.alternatives)]
        alternatives = Indexed({each.products: k for k, each in enumerate(fitted)}, outcome.alternatives)
        stretches = (
            _Stretch(
                each,
                options.method,
                by_step,
                alternatives.get(each.products),
                outcome.global_fit.correction,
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


class _Model(NamedTuple):
    """A forecast that some method or level of borrowing orders from."""

    ensemble: Ensemble
    correction: Correction
    design: Design  # of the first delivery


def _run(stretch: _Stretch) -> list[_Result]:
    batch, ensemble = stretch.batch, stretch.batch.ensemble()
    start = ensemble.observed.panel.start
    rows = {
        later: own[own >= start] - start for later, own in enumerate(stretch.arrivals) if (own >= start).any()
    }
    if not rows:
        return []
    origins = {later: origins_of(own, batch.window.later(later)) for later, own in rows.items()}
    every = np.concatenate(list(origins.values()))
    models = _models(stretch, ensemble, int(every.min()), int(every.max()))
    rules = stretch.alternatives.rules if stretch.alternatives else dict.fromkeys(METHODS, batch.rule)
    used = {method: "alone" if method == "separate" else "correction" for method in METHODS}
    applied = {m: apply(rules[m], models[used[m]].design, batch, models[used[m]].ensemble) for m in METHODS}
    results = []
    for later, own in rows.items():
        designs = {
            name: later_design(batch, each.ensemble, origins[later], later, each.correction)
            if later
            else each.design
            for name, each in models.items()
        }
        by_method = {method: applied[method]._replace(design=designs[used[method]]) for method in METHODS}
        results.append(_result(stretch, ensemble.observed, own, by_method, designs))
    return results


def _models(stretch: _Stretch, ensemble: Ensemble, first: int, last: int) -> dict[str, _Model]:
    """By the first three levels of borrowing, for the origins from row `first` to `last`."""
    batch, alternatives, none = stretch.batch, stretch.alternatives, Correction()
    if alternatives is None or batch.plain:
        (design,) = first_designs(batch, ensemble, first, last, [batch.correction])
        return dict.fromkeys(RUNGS[:3], _Model(ensemble, batch.correction, design))
    together, alone = (
        ensemble if background == batch.background else replace(batch, background=background).ensemble()
        for background in (alternatives.together, alternatives.alone)
    )
    corrected, bare = first_designs(batch, together, first, last, [stretch.correction, none])
    own = bare if alone is together else first_designs(batch, alone, first, last, [none])[0]
    models = (
        _Model(alone, none, own),
        _Model(together, none, bare),
        _Model(together, stretch.correction, corrected),
    )
    return dict(zip(RUNGS, models, strict=False))


def _result(
    stretch: _Stretch,
    observed: Observed,
    rows: Integers,
    applied: dict[Method, AppliedRule],
    designs: dict[str, Design],
) -> _Result:
    batch, (design, rule, *_) = stretch.batch, applied[stretch.method]
    by_arrival = design.arriving(rows)
    targets: dict[str, Floats] = {method: by_arrival(each.targets) for method, each in applied.items()}
    ladder = {}
    if not batch.plain:
        levels = (each.by_arrival(rows) for each in designs.values())
        ladder = rungs(levels, pooled=targets["pooled"], fused=targets["fused"])
    scorer = Scorer.of(observed, design, batch.costs, rows)
    scorecard = scorer.scorecard("backtest", targets, stretch.method, stretch.past_orders, ladder)
    findings = unfamiliar(observed.panel, batch.encoding, slice(rows[0], rows[-1] + 1))
    notes = _notes(observed, design.by_arrival(rows), rows, by_arrival(rule.held(design)))
    table = _table(batch, observed, rows, rounded(targets[stretch.method], observed.decimals), notes)
    return _Result(table, scorecard, [finding for finding in findings if finding.code == "new-category"])


def _table(
    batch: ProductBatch, observed: Observed, rows: Integers, orders: Floats, notes: np.ndarray
) -> pd.DataFrame:
    """An order for each row of the file, beside the sales as they were recorded."""
    panel = observed.panel
    demand = observed.totals(batch.window.cover, panel.demand)[rows]
    row, series = np.nonzero(panel.listed[rows])
    stores, products = np.array(panel.series, dtype=object).T
    columns = {"order": orders, "target": orders, "note": notes, "demand": demand}
    columns["cost"] = cost_of(batch.costs, demand, orders)
    keys = {"period": panel.periods[rows][row], "store": stores[series], "product": products[series]}
    return pd.DataFrame(keys | {name: values[row, series] for name, values in columns.items()})


def _notes(observed: Observed, design: Design, rows: Integers, held: Flags) -> np.ndarray:
    """As `predict` gives them. Each different one is worded once."""
    window, series = design.window, np.arange(len(observed.decimals))
    origins = np.maximum(rows[:, None] - window.lead, 0)
    aheads = np.minimum(window.aheads, len(observed.panel) - 1 - origins)
    counted = window.within(window.aheads) & ~observed.closures.at(origins, origins + aheads, series)
    odd, assumed = (
        {name: (flags & counted).any(axis=0) & np.isnan(design.settled) for name, flags in found.items()}
        for found in (extremes(observed, origins, aheads), blanks(observed, origins, aheads))
    )
    sold_out = window_sum(observed.panel.sold_out, window.cover)[rows] > 0
    flags = np.stack([design.state, held, sold_out, *odd.values(), *assumed.values()], axis=-1).astype(
        np.int8
    )
    kinds, kind = np.unique(flags.view(f"V{flags.shape[-1]}"), return_inverse=True)
    texts = []
    for state, is_held, is_cut, *marks in kinds.view(np.int8).reshape(len(kinds), -1).tolist():
        extreme = [name for name, mark in zip(odd, marks, strict=False) if mark]
        blank = ", ".join(name for name, mark in zip(assumed, marks[len(odd) :], strict=True) if mark)
        own = STATE_NOTES.get(State(state), ""), extreme_note(extreme), HELD_NOTE * is_held
        texts.append(
            join_notes(
                *own, blank and f"assumed usual {blank}", "sold out: demand was at least this" * is_cut
            )
        )
    return np.array(texts, dtype=object)[kind.reshape(flags.shape[:2])]
