"""From the surveys of all products, the priors of each one's effects and its yearly patterns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from newsfuse.domain.arrays import Floats, Integers, ratio
from newsfuse.domain.cadence import CADENCES
from newsfuse.forecasting.smoothing.pooling.groups import Groups, find_groups
from newsfuse.forecasting.smoothing.pooling.priors import pooled_effects
from newsfuse.forecasting.smoothing.pooling.survey import Frame, Survey, Years
from newsfuse.forecasting.smoothing.regressors import Regressor
from newsfuse.forecasting.smoothing.results import Background, Priors
from newsfuse.forecasting.smoothing.yearly.recall import Pattern, Sums, recall
from newsfuse.forecasting.smoothing.yearly.seasons import Seasons
from newsfuse.forecasting.smoothing.yearly.sums import look_ahead
from newsfuse.history.packing import Packed
from newsfuse.running.stash import Lazy, Stash

_FEAST_SD, _OWN_FEAST_SD = 0.2, 0.07  # the expected size of a feast, and of a group's or product's difference
_SKETCH_BINS = 13  # of a year


class Backgrounds:
    """Its methods take a position among the surveys."""

    def __init__(
        self,
        products: Sequence[tuple[str, ...]],
        surveys: Sequence[Survey],
        frame: Frame,
        attributes: pd.DataFrame,
    ) -> None:
        self._frame, self._years = frame, Lazy(lambda position: surveys[position].years, len(surveys))
        self._bounds = np.cumsum([0, *map(len, products)])
        every = [product for own in products for product in own]
        self.is_range = len(every) > 1
        self.groups = (
            find_groups(every, attributes, self._sketches(surveys)) if frame.parameters.groups else Groups()
        )
        self._codes = self.groups.of(every)
        self.update_priors(surveys)
        self._wide = self._wide_patterns()
        self._seasons = Stash(map(self._own_seasons, range(len(surveys))))

    def update_priors(self, surveys: Sequence[Survey]) -> None:
        """Renews the priors."""
        (regressors, estimates, information), count = _aligned(surveys), len(self.groups.names)
        # The first epoch has no sales before it.
        blank = np.zeros_like(estimates[:, :1])
        estimates, information = (np.concatenate([blank, part], axis=1) for part in (estimates, information))
        self._names = tuple(regressor.key for regressor in regressors)
        self._priors = pooled_effects(regressors, estimates, information, self._codes, count)
        typical = self._priors[0, -count, max(len(self._frame.epochs) - 2, 0)].tolist()
        self.offer_effects = {
            regressor.name: effect
            for regressor, effect in zip(regressors, typical, strict=True)
            if regressor.by_store
            and regressor.name.startswith(regressor.topic)
            and "," not in regressor.name[len(regressor.topic) :]
        }

    def codes(self, position: int) -> Integers:
        return self._codes[self._rows(position)]

    def of(self, position: int) -> Background:
        return Background(self._priors_of(self._rows(position)), self._seasons[position])

    def of_newcomers(self) -> tuple[Background, ...]:
        """For a product that has no history, in each group."""
        first, found = self._bounds[-1], []
        for code in range(len(self.groups.names)):
            seasons = self._with_wider(np.array([code]), None, Packed.of(np.zeros((3, 0, 0), np.float16)))
            found.append(Background(self._priors_of(slice(first + code, first + code + 1)), seasons))
        return tuple(found)

    def alone(self, position: int) -> Background:
        """What its products would know if each were the only one."""
        years = self._years[position]
        if years is None or not self.is_range:
            return Background(None, self._seasons[position])
        own = self._recall(Sums(*years.sums), None, years.holiday, _FEAST_SD)
        patterns = np.array([own.season, 0 * own.season, 0 * own.season, *own[1:]], dtype=np.float16)
        return Background(None, Seasons(self._frame.recalled, Packed.of(patterns), years.stores))

    def _rows(self, position: int) -> slice:
        return slice(*self._bounds[position : position + 2])

    def _priors_of(self, rows: slice) -> Priors | None:
        since = tuple(period + 1 for period in self._frame.epochs[:-1])
        # The last epoch holds from the last sales on, so that the first order has it.
        return (
            Priors((*since, self._frame.end), Packed.of(self._priors[:, rows]), self._names)
            if self.is_range
            else None
        )

    def _recall(self, own: Sums, wider: Sums | None, holiday: np.ndarray, size: float) -> Pattern:
        own = Sums(*(part.astype(np.float64) for part in own))
        return recall(
            own,
            wider,
            self._frame.occasions,
            holiday,
            size,
            CADENCES[self._frame.calendar.unit].year,
            self._frame.parameters,
        )

    def _wide_patterns(self) -> tuple[Floats, np.ndarray, Pattern, Pattern] | None:
        """The groups' sums, the holidays, and the patterns of the range and of each group."""
        if not self._frame.has_seasons:
            return None
        years: Sequence[Years] = self._years  # type: ignore[assignment]
        members = np.eye(len(self.groups.names))
        sums = sum(each.sums @ members[self.codes(position)] for position, each in enumerate(years))
        whole, holiday = (
            Sums(*np.sum(sums, axis=2, keepdims=True)),
            np.any([each.holiday for each in years], axis=0),
        )
        of_groups = self._recall(Sums(*sums), whole, holiday, _OWN_FEAST_SD)  # type: ignore[misc]
        return np.asarray(sums), holiday, self._recall(whole, None, holiday, _FEAST_SD), of_groups

    def _own_seasons(self, position: int) -> Seasons | None:
        years, codes = self._years[position], self.codes(position)
        if years is None or self._wide is None:
            return None
        sums, holiday = self._wide[:2]
        own = self._recall(Sums(*years.sums), Sums(*sums[:, :, codes]), holiday, _OWN_FEAST_SD)
        return self._with_wider(codes, own, years.stores)

    def _with_wider(self, codes: Integers, own: Pattern | None, stores: Packed) -> Seasons | None:
        if self._wide is None:
            return None
        whole, group = self._wide[2], Pattern(*(part[:, codes] for part in self._wide[3]))
        own = own or Pattern(*np.zeros_like(group))
        events = (whole[k] + group[k] + own[k] for k in (1, 2))
        patterns = np.broadcast_arrays(whole.season, group.season, own.season, *events, whole.known)
        return Seasons(self._frame.recalled, Packed.of(np.array(patterns, dtype=np.float16)), stores)

    def _sketches(self, surveys: Sequence[Survey]) -> Floats:
        """Each product's effects and seasonal shape before the held-out periods, less the range's."""
        frame, (regressors, estimates, information) = self._frame, _aligned(surveys)
        values, weights = (part[:, frame.epochs.index(frame.held_out)] for part in (estimates, information))
        sizes = np.array([regressor.product_sd for regressor in regressors])
        values, weights = values / sizes * 0.15, weights * sizes**2 / (1 + weights * sizes**2)
        if frame.has_seasons:
            cadence = CADENCES[frame.calendar.unit]
            year, known = cadence.year, max(frame.held_out + 1 - frame.first - look_ahead(cadence), 0)
            bins = np.eye(_SKETCH_BINS)[np.arange(known) % year * _SKETCH_BINS // year].T
            level, earlier = np.concatenate(
                [bins @ s.years.sums[2:, :known] for s in surveys if s.years], axis=2
            ).mT
            steps = np.log((level + 20) / (earlier + 20)) * year / _SKETCH_BINS
            values, weights = np.hstack([values, steps]), np.hstack([weights, earlier > 0])
        mean = ratio((values * weights).sum(axis=0), weights.sum(axis=0), 0.0)
        return np.clip((values - mean) * weights, -1, 1).astype(np.float64)


def _aligned(surveys: Sequence[Survey]) -> tuple[list[Regressor], Floats, Floats]:
    """All regressors, with every product's estimates and their information. What it lacks has none."""
    parts = [(each.regressors, np.array([each.estimates, each.information])) for each in surveys]
    every = {regressor.key: regressor for regressors, _ in parts for regressor in regressors}
    position, aligned = {key: k for k, key in enumerate(sorted(every))}, []
    for regressors, evidence in parts:
        aligned.append(np.zeros((*evidence.shape[:-1], len(every)), np.float32))
        aligned[-1][..., [position[each.key] for each in regressors]] = evidence
    estimates, information = np.concatenate(aligned, axis=1)
    return [every[key] for key in position], estimates, information


def narrowed(background: Background, products: Integers, series: Integers) -> Background:
    """For some of its products and series, given by position."""
    priors, seasons = background.priors, background.seasons
    if priors is not None:
        priors = replace(priors, moments=Packed.of(priors.moments.open()[:, products]))
    if seasons is not None:
        stores = seasons.stores.open()
        own = seasons.products.open()[:, :, products], stores[:, :, series[series < stores.shape[2]]]
        seasons = Seasons(seasons.start, *map(Packed.of, own))
    return Background(priors, seasons)
