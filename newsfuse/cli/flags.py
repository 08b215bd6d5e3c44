"""The flags that several commands share. Each group is written once, as the signature of a function."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from newsfuse.cli.config import load_config

Flags = dict[str, Any]


def option(panel: str, help_text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar, rich_help_panel=panel)


_reading = functools.partial(option, "Reading files (only needed where a guess is wrong)")
_costs, _orders = functools.partial(option, "Costs"), functools.partial(option, "Orders")
_method, running = functools.partial(option, "Method"), functools.partial(option, "Running")

Sales = Annotated[
    list[Path] | None,
    typer.Argument(help="Sales files, or a folder of them.", metavar="SALES...", show_default=False),
]
ModelFolder = Annotated[Path, running("The model's folder.", "DIR", "--model")]
Output = Annotated[
    Path | None, _orders("Write the orders to a .csv, .json or .xlsx file.", "FILE", "-o", "--output")
]


def reading(
    date_col: Annotated[str | None, _reading("The column of dates.", "NAME")] = None,
    store_col: Annotated[str | None, _reading("The column of stores.", "NAME")] = None,
    product_col: Annotated[str | None, _reading("The column of products.", "NAME")] = None,
    demand_col: Annotated[str | None, _reading("The column of units sold.", "NAME")] = None,
    covariates: Annotated[str | None, _reading("Use just these columns, as known ahead.", "A,B")] = None,
    past_only: Annotated[str | None, _reading("Columns known only afterwards.", "A,B")] = None,
    ignore: Annotated[str | None, _reading("Columns to leave out.", "A,B")] = None,
    open_col: Annotated[str | None, _reading("0 or false where a store was closed.", "NAME")] = None,
    sold_out_col: Annotated[str | None, _reading("Non-zero or true where stock ran out.", "NAME")] = None,
    in_stock: Annotated[Path | None, _reading("A table that is false where stock ran out.", "FILE")] = None,
    orders_col: Annotated[str | None, _reading("Your own past orders, to compare with.", "NAME")] = None,
    store_columns: Annotated[
        str | None, _reading("The stores of a file with a column for each.", "A,B")
    ] = None,
    duplicates: Annotated[
        Literal["sum", "last"] | None, _reading("Repeated rows: sum or last.", "HOW")
    ] = None,
    missing: Annotated[
        Literal["zero", "unknown"] | None, _reading("Absent rows: zero or unknown.", "HOW")
    ] = None,
    period: Annotated[
        Literal["day", "week", "month"] | None, _reading("Sum rows by day, week or month.", "UNIT")
    ] = None,
    date_format: Annotated[str | None, _reading("Such as %d/%m/%Y.", "FORMAT")] = None,
    decimal: Annotated[Literal[".", ","] | None, _reading("The decimal mark: . or ,", "MARK")] = None,
    encoding: Annotated[str | None, _reading("Such as cp1252.", "NAME")] = None,
    sheet: Annotated[str | None, _reading("The sheet of a workbook.", "NAME")] = None,
) -> None: ...


def learning(
    b: Annotated[
        str | None, _costs("Of a unit short: 9, or 9,15@10 for 15 beyond 10 units.", "COST", "--b")
    ] = None,
    h: Annotated[str | None, _costs("Of a unit left over.", "COST", "--h")] = None,
    service_level: Annotated[str | None, _costs("In place of the costs, such as 0.9 or 90%.", "P")] = None,
    costs: Annotated[Path | None, _costs("b and h by product, store or both.", "FILE")] = None,
    lead: Annotated[int, _orders("Periods from the last sales to the delivery.", "N")] = 1,
    cover: Annotated[int, _orders("Periods that an order must last.", "N")] = 1,
    horizon: Annotated[int, _orders("Successive deliveries to order for.", "N")] = 1,
    holidays: Annotated[str | None, _method("Public holidays of a place, such as DE-BY.", "CODE")] = None,
    method: Annotated[
        Literal["fused", "separate", "pooled"], _method("fused, separate or pooled.", "NAME")
    ] = "fused",
    fusion: Annotated[float | None, _method("Fix the fusion strength; do not validate it.", "C")] = None,
    features: Annotated[
        Literal["auto", "none"], _method("auto, or none: the covariates only.", "NAME")
    ] = "auto",
    solver: Annotated[
        Literal["auto", "interior", "clarabel", "ecos", "highs"],
        _method("auto, interior, clarabel, ecos or highs.", "NAME"),
    ] = "auto",
    jobs: Annotated[int | None, running("Processes to use; by default all cores.", "N")] = None,
    scheduler: Annotated[str | None, running("Work on this Dask cluster.", "ADDRESS")] = None,
) -> None: ...


def ordering(
    sales: Annotated[list[Path] | None, _orders("Newer sales, used without a refit.", "FILE...")] = None,
    future: Annotated[Path | None, _orders("Covariates of the coming periods.", "FILE")] = None,
    stock: Annotated[Path | None, _orders("on_hand, on_order, pack, min_order, max_order.", "FILE")] = None,
    supply: Annotated[Path | None, _orders("What is available of each product.", "FILE")] = None,
) -> None: ...


def run(
    config: Annotated[
        Path | None,
        typer.Option(
            help="Flags in TOML; by default ./newsfuse.toml.",
            metavar="FILE",
            rich_help_panel="Running",
            is_eager=True,
            callback=load_config,
        ),
    ] = None,
    quiet: Annotated[
        bool, running("Print only results, warnings and errors.", None, "--quiet", "-q")
    ] = False,
    log: Annotated[Path | None, running("Append every message as a line of JSON.", "FILE")] = None,
) -> None: ...


def with_groups(**groups: Callable[..., None]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show typer each group's flags in place of the parameter of its name, which gets them as a dict."""
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def gathered(**flags: Any) -> None:
            grouped = {name: {flag: flags.pop(flag) for flag in members[name]} for name in members}
            command(**flags, **grouped)

        parameters = [
            each.replace(kind=each.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for each in (members[name].values() if name in members else [own])
        ]
        gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {each.name: each.annotation for each in parameters}
        return gathered

    return decorate
