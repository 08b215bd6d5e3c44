"""The named terms of a rule. The automatic ones are in units of demand, so they suit any size of store."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from newsfuse.demand.novelty import novelty
from newsfuse.demand.outlook import Outlook
from newsfuse.demand.risk import relative_risk
from newsfuse.demand.spread import Spread
from newsfuse.history.running_sums import Floats, decayed_mean, ratio, striking
from newsfuse.learning.design import MARGIN, Cover, Design, Step, Term

EXPECTED, SPREAD, INTERCEPT = "expected demand", "typical error", "intercept"
LEVEL, RECENT = "usual level", "recent sales"  # topics

Terms = Iterator[Term]


def build_design(outlook: Outlook, step: Step, plain: bool) -> Design:
    """`plain` gives the paper's terms: an intercept and the file's covariates."""
    cover = Cover(outlook, step)
    expected, maturity = cover.expected(), _maturity(cover)
    outcome = outlook.closures.over_cover(outlook.demand, step.cover)
    risk = relative_risk(cover, expected, Spread(cover, expected, outcome, maturity))
    errors = Spread(cover, expected, outcome, maturity, risk)
    doubt = expected * cover.known(novelty(outlook, step))
    spread = errors.deviation(doubt)
    if plain:
        terms, maturity = tuple(_plain_terms(cover)), np.ones_like(maturity)
    else:
        terms = (
            Term(EXPECTED, MARGIN, expected, start=1.0),
            Term(SPREAD, MARGIN, spread),
            Term("novelty of the occasion", MARGIN, doubt),
            *_margin_terms(cover, errors, expected),
            *_level_terms(cover),
            *_surprise_terms(cover, expected),
            *_covariate_terms(cover, expected),
        )
    return Design(step, tuple(_named_apart(terms)), expected, spread, outcome, maturity, *cover.states())


def _named_apart(terms: tuple[Term, ...]) -> Terms:
    """A model finds its terms by name, and a column may be called anything."""
    taken: set[str] = set()
    for term in terms:
        name = term.name
        while name in taken:
            name += " (covariate)"
        taken.add(name)
        yield replace(term, name=name)


def _maturity(cover: Cover) -> Floats:
    """A series' first forecasts know no weekday pattern, and would teach a rule the wrong margin."""
    cycle = cover.outlook.panel.cadence.cycle
    seen = cover.known(np.cumsum(cover.outlook.trading.trust > 0, axis=0))
    return np.clip((seen - cycle) / max(2 * cycle, 3), 0, 1)


def _plain_terms(cover: Cover) -> Terms:
    panel = cover.outlook.panel
    yield Term(INTERCEPT, LEVEL, cover.open_periods.astype(float))
    for each in cover.outlook.encoding.inputs:
        values = each.filled(panel)
        summed = (
            cover.planned(values).sum(axis=0)
            if each.known_ahead
            else cover.known(values) * cover.open_periods
        )
        yield Term(each.name, each.column, summed)


def _margin_terms(cover: Cover, errors: Spread, expected: Floats) -> Terms:
    outlook = cover.outlook
    cadence = outlook.panel.cadence
    yield Term("long-run level", MARGIN, cover.long_run())
    yield Term("recent errors above usual", MARGIN, errors.recent_excess())
    yield Term("chain's errors above the store's", MARGIN, (errors.chain - errors.own) * errors.unit)
    unrest = np.abs(outlook.chain_surprise)
    unrest = _lately(unrest, 1.5 * cadence.quick) - _lately(unrest, cadence.slow)
    yield Term("recent unrest in the chain", MARGIN, expected * cover.known(unrest))
    if cadence.cycle > 1:
        yield Term("this weekday's errors above usual", MARGIN, errors.excess(8, prior_weight=3, stride=7))


def _level_terms(cover: Cover) -> Terms:
    baseline, step = cover.outlook.baseline, cover.step
    aheads = slice(step.lead - 1, step.aheads[-1])
    factor, levels = cover.total(baseline.factors[aheads]), baseline.levels
    yield Term("latest level above usual", RECENT, factor * cover.known(levels.quick - baseline.level))
    yield Term("long-run level above usual", RECENT, factor * cover.known(levels.slow - baseline.level))
    yield Term("lasting level above usual", RECENT, factor * cover.known(levels.lasting - baseline.level))
    if cover.outlook.panel.cadence.cycle > 1:
        drift = cover.total(baseline.expected(step.aheads) * baseline.weekday_drift[aheads])
        yield Term("this weekday's recent drift", "weekday", drift)


def _surprise_terms(cover: Cover, expected: Floats) -> Terms:
    outlook, step = cover.outlook, cover.step
    own, chain, cadence = outlook.surprise, outlook.chain_surprise, outlook.panel.cadence
    yield Term("last surprise", RECENT, expected * cover.known(_lately(own, 0.4)))
    yield Term("chain's last surprise", RECENT, expected * cover.known(_lately(chain, 0.4)))
    yield Term(
        "chain's recent surprises", RECENT, expected * cover.known(_lately(chain, 1.5 * cadence.quick))
    )
    by_period = cover.parts(outlook.baseline.expected(step.aheads))
    # A chain's first forecasts miss for want of history, which will not recur.
    is_settled = np.cumsum(~np.isnan(chain), axis=0) > 3 * cadence.cycle

    def recurring(surprise: Floats, stride: int) -> Floats:
        """The surprises of earlier periods, whole strides before those that the order must last."""
        earlier = cover.recurring(_lately(np.where(is_settled, surprise, np.nan), 2, stride), stride)
        return (cover.planned(earlier) * by_period).sum(axis=0)

    yield Term(
        "own surprise a year ago", "season", recurring(striking(own - chain), cadence.year), start=0.35
    )
    yield Term("chain's surprise a year ago", "season", recurring(chain, cadence.year))
    if cadence.cycle > 1:
        yield Term("chain's surprise on this date a year ago", "season", recurring(chain, 365))
        yield Term("chain's surprises on this weekday", "weekday", recurring(chain, 7))


def _covariate_terms(cover: Cover, expected: Floats) -> Terms:
    outlook = cover.outlook
    per_period = ratio(expected, cover.open_periods, 0.0)
    if outlook.closures.holiday.any():
        yield Term("holiday", "holiday", per_period * cover.planned(outlook.closures.holiday).sum(axis=0))
    for each in outlook.encoding.inputs:
        if each.column in outlook.encoding.holiday_columns:
            continue
        values = each.filled(outlook.panel)
        usual = decayed_mean(values, outlook.panel.cadence.slow)
        if each.known_ahead:
            above = cover.planned(values).sum(axis=0) - cover.known(usual) * cover.open_periods
            yield Term(f"{each.name} above usual", each.column, per_period * above)
        else:
            yield Term(f"latest {each.name} above usual", each.column, expected * cover.known(values - usual))


def _lately(values: Floats, half_life: float, stride: int = 1) -> Floats:
    return decayed_mean(values, half_life, stride, prior_weight=0.3)
