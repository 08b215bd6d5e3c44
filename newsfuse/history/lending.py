"""A new product, or a new store, starts from the sales of the one that it is like."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from newsfuse.domain.arrays import Flags
from newsfuse.domain.series import Series
from newsfuse.history.panel import Panel


def lent(panel: Panel | None, product: str, source: Panel) -> Panel:
    """Until its first sale anywhere, the product has the source's history, in rows that no file lists."""
    loan = replace(source, series=tuple(Series(each.store, product) for each in source.series))
    if panel is None:
        return replace(loan, listed=np.zeros_like(loan.listed))
    series = tuple(dict.fromkeys(panel.series + loan.series))
    frame = min(panel.start, loan.start), max(panel.start + len(panel), loan.end + 1), series
    own, loan = panel.reframed(*frame), loan.reframed(*frame)
    is_own = own.member == own.products.index(product)
    is_early = (
        ~np.logical_or.accumulate((own.listed & (own.demand > 0) & is_own).any(axis=1))[:, None] & is_own
    )
    return _borrowing(own, loan, is_early)


def lent_to_stores(panel: Panel, likes: Mapping[str, str]) -> Panel:
    """Until a product's first sale in a new store, it has the history of the store that this is like."""
    sources = {
        Series(store, each.product): each
        for store, like in likes.items()
        for each in panel.series
        if each.store == like
    }
    if not sources:
        return panel
    frame = panel.start, panel.start + len(panel)
    own = panel.reframed(*frame, tuple(dict.fromkeys([*panel.series, *sources])))
    loan = panel.reframed(*frame, [sources.get(each, each) for each in own.series])
    is_new = np.array([each in sources for each in own.series])
    return _borrowing(own, loan, ~np.logical_or.accumulate(own.listed & (own.demand > 0)) & is_new)


def _borrowing(own: Panel, loan: Panel, is_early: Flags) -> Panel:
    borrows = is_early & ~own.listed
    columns = {
        name: replace(column, values=np.where(borrows, loan.columns[name].values, column.values))
        if name in loan.columns and loan.columns[name].categories == column.categories
        else column
        for name, column in own.columns.items()
    }
    # Its own zeros from before the launch are no sign of how it will sell.
    demand = np.where(borrows, loan.demand, np.where(is_early, np.nan, own.demand))
    return replace(
        own, demand=demand, sold_out=np.where(borrows, loan.sold_out, own.sold_out), columns=columns
    )


def lender(product: str, likes: dict[str, str], has_sales: set[str]) -> str | None:
    """The first product along its chain of likenesses that has sales."""
    while product in likes:
        product = likes[product]
        if product in has_sales:
            return product
    return None
