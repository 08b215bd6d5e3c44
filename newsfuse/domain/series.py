"""One product in one store."""

from typing import NamedTuple


class Series(NamedTuple):
    store: str
    product: str

    def __str__(self) -> str:
        if self.product:
            return f"{self.store} / {self.product}" if self.store else f"product {self.product}"
        return "the store" if self.store.casefold() == "store" else f"store {self.store}"


def keys_for(series: Series) -> tuple[Series, ...]:
    """The keys that apply to a series, narrowest first. A blank store or product stands for all of them."""
    return series, Series("", series.product), Series(series.store, ""), Series("", "")
