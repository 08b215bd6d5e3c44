"""Orders and their explanations, on the terminal."""

import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from newsfuse.cli.session import Session
from newsfuse.cli.terminal import number, paragraph, say, table
from newsfuse.domain.series import Series
from newsfuse.notices import counted, listing
from newsfuse.report import tables


def check_output(output: Path | None) -> None:
    if output is not None:
        tables.check_output(output)


def deliver(orders: pd.DataFrame, output: Path | None, session: Session, noun: str = "order") -> None:
    """Into a file, as a table on a terminal, or as CSV in a pipe."""
    if output is not None:
        tables.write_table(orders, output)
        announce(orders, [output], session, noun)
    elif sys.stdout.isatty():
        _show_orders(orders)
    else:
        sys.stdout.write(tables.as_csv(orders).decode())


def announce(orders: pd.DataFrame, places: Sequence[Path], session: Session, noun: str = "order") -> None:
    counts = {f"{noun}s": len(orders)}
    message = f"Wrote {counted(len(orders), noun)} to {listing(places)}."
    if "review" in orders:
        counts["to_review"] = marked = int((orders["review"] != "").sum())
        message += f" {marked:,} {'needs' if marked == 1 else 'need'} a look." * bool(marked)
    session.record("info", f"{noun}s", message, **counts)
    if not session.quiet:
        say(message)


def _show_orders(orders: pd.DataFrame) -> None:
    """What is the same in every row is said once."""
    shown = orders.drop(
        columns=["target"] if "target" in orders and orders["target"].equals(orders["order"]) else []
    )
    texts = orders.filter(["product", "note", "review"])
    same = [name for name in texts if texts[name].nunique() == 1 and len(orders) > 1]
    shown = shown.drop(columns=same)
    numeric = [position for position, name in enumerate(shown) if name not in ("store", *texts)]
    rows = (
        [v if isinstance(v, str) else "" if pd.isna(v) else f"{v:,.10g}" for v in row]
        for row in shown.itertuples(index=False)
    )
    table(list(shown), rows, numeric)
    for name in same:
        if text := orders[name].iloc[0]:
            paragraph(f"{name.capitalize()}: {text}")


def show_explanation(parts: pd.DataFrame) -> None:
    for position, ((date, store, product), own) in enumerate(
        parts.groupby(["date", "store", "product"], sort=False)
    ):
        if position:
            print()
        order = round(own["units"].sum(), 6) + 0.0
        paragraph(
            f"Order for {Series(store, '')}{f', product {product}' if product else ''}, {date}: {order:,.10g}"
        )
        print()
        size = own["units"].abs().max()
        decimals = 0 if size >= 1000 and order.is_integer() else 1 if size >= 10 and order.is_integer() else 2
        rows = _adding_up(own, max(decimals, len(f"{order:.6f}".rstrip("0").split(".")[1])), order)
        table(["", "from the chain", "store's own", "units"], rows, numeric=[1, 2, 3])


def _adding_up(parts: pd.DataFrame, decimals: int, order: float) -> list[list[str]]:
    """Rounded so that the figures as printed add up, across and down."""
    shown = parts.set_index("part")[["chain", "units"]].round(decimals)
    is_rounding = (shown.index == "rounding") & shown["chain"].isna()
    shown.loc[is_rounding, "units"] += order - shown["units"].sum()
    shown = shown[
        (shown["units"].round(decimals) != 0) | (shown["chain"].abs() > 0) | (shown.index == shown.index[0])
    ]
    rows = [
        [part, *(number(value, decimals) for value in (chain, units - chain, units))]
        for part, chain, units in shown.itertuples()
    ]
    return [*rows, ["= order", "", "", number(order, decimals)]]
