"""A local level: exponential smoothing at several rates, with a test for changepoints.

A track takes sales and their exposure (the sales expected at level 1), both scaled to vary like Poisson
counts. Their discounted sums give the level at each rate, as in a Poisson-gamma filter. The rates are weighed
by exponentiated gradient. Beside them runs one changepoint candidate, a level that starts at a surprise, and
replaces them once its posterior odds are high.
"""

import math

import numpy as np

from newsfuse.running.compiling import Record, helper

RATES = 4  # the fastest first
TRACK = np.dtype(
    [(name, "f8", RATES) for name in ("sales", "exposure", "means", "log_weights")]
    + [(name, "f8") for name in ("prior", "smoothed", "level", "variance", "shift_variance", "gain")]
    + [(name, "f8") for name in ("age", "jump")]  # periods since the last changepoint, and its factor
    + [(name, "f8") for name in ("candidate_sales", "candidate_exposure", "candidate_age", "log_odds")]
)

_FIRST_WEIGHTS = (0.22, 0.3, 0.28, 0.2)
_CANDIDATE_PRIOR_SALES = 0.2
_MOST_FIRST_EVIDENCE = 3.5  # in log odds, so that no single period makes a changepoint
_ACCEPTED = 3.0  # log odds
_LARGEST_RISE = 3.0  # in logs, of a changepoint that is not yet accepted
_NEGLIGIBLE = -6.0


@helper
def start(track: Record, level: float) -> None:
    track.prior = track.smoothed = track.level = level
    track.age = np.inf
    track.candidate_sales, track.candidate_exposure, track.log_odds = 1.0, 1 / level, -np.inf
    for rate in range(RATES):
        track.means[rate], track.sales[rate], track.exposure[rate] = level, 0.0, 0.0


@helper
def update(track: Record, sales: float, exposure: float, lump: float, settings: Record) -> None:
    """So much of the sales as is a `lump` is no outlier."""
    expected = exposure * track.smoothed
    overdispersion = 1 + track.variance * expected
    bound = settings.outlier_bound * math.sqrt(expected * overdispersion) + 1.5
    winsorised = min(max(sales, expected - bound), expected + bound + lump)
    _test_for_changepoint(track, sales, exposure, settings)
    for rate in range(RATES):
        gradient = (winsorised - expected) * (track.means[rate] / track.smoothed - 1) / overdispersion
        step = settings.rate_learning * min(max(gradient, -3.0), 3.0)
        track.log_weights[rate] = settings.weights_discount * track.log_weights[rate] + step
        track.sales[rate] = settings.discounts[rate] * track.sales[rate] + winsorised
        track.exposure[rate] = settings.discounts[rate] * track.exposure[rate] + exposure
    track.age += 1
    if track.log_odds > _ACCEPTED:
        _accept_changepoint(track)
    _combine(track, settings)


@helper
def confirm(track: Record, other: Record) -> None:
    """Keeps the level, and makes it as certain as the other."""
    track.variance, track.gain = other.variance, other.gain
    for rate in range(RATES):
        track.sales[rate], track.exposure[rate] = other.sales[rate], other.sales[rate] / track.level


@helper
def reweigh(track: Record, factor: float) -> None:
    for rate in range(RATES):
        track.sales[rate] *= factor
        track.exposure[rate] *= factor


@helper
def _test_for_changepoint(track: Record, sales: float, exposure: float, settings: Record) -> None:
    """The candidate starts again whenever a change in this very period is the likelier."""
    expected, candidate = exposure * track.smoothed, track.candidate_sales / track.candidate_exposure
    unchanged = _density(sales, expected, track.variance)
    changed_before = _density(sales, exposure * candidate, 1 / track.candidate_sales) / unchanged
    changed_now = _density(sales, expected, settings.shift_variance) / unchanged
    track.log_odds += min(math.log(changed_before), settings.most_evidence)
    log_odds = settings.shift_odds + min(math.log(changed_now), _MOST_FIRST_EVIDENCE)
    if log_odds > track.log_odds:
        track.log_odds, track.candidate_age = log_odds, 0.0
        track.candidate_sales = _CANDIDATE_PRIOR_SALES
        track.candidate_exposure = _CANDIDATE_PRIOR_SALES / track.smoothed
    track.candidate_sales += sales
    track.candidate_exposure += exposure
    track.candidate_age += 1


@helper
def _density(sales: float, expected: float, level_variance: float) -> float:
    """Student's, with 7 degrees of freedom, for Anscombe's transform of a count."""
    variance = 1 + level_variance * expected
    tail = 1 + 4 * (math.sqrt(sales + 0.375) - math.sqrt(expected + 0.375)) ** 2 / (7 * variance)
    return 1 / (tail**4 * math.sqrt(variance))


@helper
def _accept_changepoint(track: Record) -> None:
    track.prior, track.age = track.candidate_sales / track.candidate_exposure, track.candidate_age
    track.log_odds, track.jump = -np.inf, track.prior / track.means[RATES - 2]
    for rate in range(RATES):
        track.sales[rate], track.exposure[rate] = track.candidate_sales, track.candidate_exposure


@helper
def _combine(track: Record, settings: Record) -> None:
    """Each rate has the next slower one as its prior, with the weight of one sale."""
    # A prior that is far too low would outweigh years of lumps, so it is at least half of what sales show.
    least = (track.sales[RATES - 1] - 1) / (2 * track.exposure[RATES - 1] + 1e-300)
    mean, total, smoothed, gain = max(track.prior, least), 0.0, 0.0, 0.0
    for rate in range(RATES - 1, -1, -1):
        mean = (track.sales[rate] + 1) / (track.exposure[rate] + 1 / mean)
        track.means[rate] = mean
        weight = _FIRST_WEIGHTS[rate] * math.exp(min(max(track.log_weights[rate], -5.0), 5.0))
        total += weight
        smoothed += weight * mean
        gain += weight * (1 - settings.discounts[rate])
    track.smoothed, track.gain = smoothed / total, gain / total
    track.level, track.shift_variance = track.smoothed, 0.0
    track.variance = 1 / (track.sales[RATES - 1] + 1)
    if track.log_odds > _NEGLIGIBLE:
        chance = 1 / (1 + math.exp(-track.log_odds))
        gap = math.log(track.candidate_sales / track.candidate_exposure / track.smoothed)
        track.level *= math.exp(chance * min(gap, _LARGEST_RISE))
        track.shift_variance = chance * (1 - chance) * min(gap**2, 1.0)
