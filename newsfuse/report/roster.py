"""Every pair of store and product in a report, in the order that a person would sort them."""

from collections.abc import Iterable, Sequence

import numpy as np

from newsfuse.domain.arrays import Integers
from newsfuse.domain.series import Series
from newsfuse.notices import natural_order


class Roster:
    """It keeps numbers and not names, since a large chain has millions."""

    def __init__(self, groups: Iterable[Sequence[Series]]) -> None:
        self._codes = dict[str, int](), dict[str, int]()
        stores, products = np.hstack([np.empty((2, 0), np.int64), *map(self._coded, groups)])
        self.stores, self.products = (sorted(codes, key=natural_order) for codes in self._codes)
        self._ranks = [
            np.argsort([codes[name] for name in names])
            for codes, names in zip(self._codes, (self.stores, self.products), strict=True)
        ]
        self._keys = np.unique(self._key(stores, products))
        self.store, self.product = np.divmod(self._keys, len(self.products))  # of each, as positions

    def __len__(self) -> int:
        return len(self._keys)

    def positions(self, series: Sequence[Series]) -> Integers:
        return np.searchsorted(self._keys, self._key(*self._coded(series)))

    def _coded(self, series: Sequence[Series]) -> Integers:
        return np.array(
            [
                [codes.setdefault(each[k], len(codes)) for each in series]
                for k, codes in enumerate(self._codes)
            ],
            np.int64,
        )

    def _key(self, stores: Integers, products: Integers) -> Integers:
        return self._ranks[0][stores] * len(self.products) + self._ranks[1][products]
