"""The short account that `fit`, `backtest` and `simulate` end with."""

import shlex
import sys
from pathlib import Path
from typing import Any, TextIO

from newsfuse.cli.terminal import number, paragraph, table
from newsfuse.domain.wording import span, units
from newsfuse.notices import counted, listing, natural_order
from newsfuse.report.service import missed_aim
from newsfuse.report.simulation.findings import cautions, verdict

_KINDS = {
    "held-out": "on periods that the rules had not seen and that chose nothing",
    "optimistic": "on the periods that the rules were fitted to; the history is too short for a fair test, "
    "so expect more",
    "backtest": "in the backtest",
}


def show_fit(report: dict[str, Any], folder: Path, is_default: bool) -> None:
    _show_costs(report, sys.stdout)
    print()
    paragraph(_sharing(report))
    flag = "" if is_default else f" --model {shlex.quote(str(folder))}"
    paragraph(f"The full report is {folder / 'report.html'}.")
    print(f"Next, run: newsfuse predict{flag}")


def show_backtest(report: dict[str, Any], folder: Path, stream: TextIO) -> None:
    _show_costs(report, stream)
    print(file=stream)
    paragraph(f"The full report is {folder / 'report.html'}.", stream)


def show_simulation(report: dict[str, Any], folder: Path, stream: TextIO) -> None:
    _show_policies(f"The shelves from {report['first']} to {report['last']}:", report["policies"], stream)
    paragraph(verdict(report, report["saving"], "a min-max rule's"), stream)
    if planner := report["planner"]:
        print(file=stream)
        heading = f"The {planner['shelves']:,} of them for which the sales have your own orders:"
        _show_policies(heading, planner["policies"], stream)
        paragraph(verdict(report, planner["saving"], "your own"), stream)
    print(file=stream)
    for caution in cautions(report):
        paragraph(" ".join(caution), stream)
    paragraph(f"The full report is {folder / 'report.html'}.", stream)


def _show_policies(heading: str, policies: dict[str, Any], stream: TextIO) -> None:
    columns = {"lost": "lost", "expired": "expired", "stock": "mean stock"}
    money = {"stock_value": "its value", "fee_cost": "fees"}
    money = {key: title for key, title in money.items() if any(each[key] for each in policies.values())}
    rows = [
        (
            name,
            f"{each['fill_rate']:.1%}",
            *(units(each[key]) for key in columns),
            *(number(each[key]) for key in (*money, "cost")),
        )
        for name, each in policies.items()
    ]
    header = ["", "fill rate", *columns.values(), *money.values(), "cost"]
    paragraph(heading, stream)
    print(file=stream)
    table(header, rows, numeric=range(1, len(header)), stream=stream)
    print(file=stream)


def _show_costs(report: dict[str, Any], stream: TextIO) -> None:
    if not report["orders"]:
        paragraph("The history is too short to tell what the rules will cost.", stream)
        return
    scope = f"{counted(report['orders'], 'order')} from {report['first']} to {report['last']}"
    paragraph(f"Cost {_KINDS[report['kind']]} ({scope}):", stream)
    print(file=stream)
    rows = [
        (
            name + (" (in use)" if name == report["method"] else ""),
            number(each["cost"]),
            f"{each['service']:.1%}",
            f"{each['leftover'] / (each['ordered'] or 1):.1%}",
        )
        for name, each in report["methods"].items()
    ]
    table(["", "cost per order", "demand met", "left over"], rows, numeric=[1, 2, 3], stream=stream)
    print(file=stream)
    saving = report["savings"]["rule of thumb"]
    if saving["low"] is not None and saving["verdict"] != "same":
        share, low, high = (f"{saving[key]:.1%}" for key in ("share", "low", "high"))
        paragraph(f"The saving against the rule of thumb is {share}, likely {low} to {high}.", stream)
    paragraph(f"The costs call for meeting demand {report['service_aim']:.1%} of the time.", stream)
    if missed := missed_aim(report):
        paragraph(f"Service misses its aim. {missed}", stream)
    if report["kind"] != "optimistic" and report["optimistic_orders"]:
        count = counted(report["optimistic_orders"], "order")
        paragraph(f"For {count} the history was too short for a fair test, so expect a little more.", stream)
    if report["earlier_validation"]:
        paragraph("These figures are from an earlier validation. Fit without --reuse to renew them.", stream)
    if planner := report["planner"]:
        paragraph(
            f"Your own {counted(planner['orders'], 'order')} cost {number(planner['theirs']['cost'])} each "
            f"and met demand {planner['theirs']['service']:.1%} of the time. The rules' would have cost "
            f"{number(planner['ours']['cost'])}. That holds if nothing keeps for the next order.",
            stream,
        )
    if report["shelves"]["need_simulation"] or report["planner_withheld"]:
        beside = ", beside your own" * report["planner_withheld"]
        paragraph(
            f"These are targets that last {span(report['shelves']['covers'], report['period_unit'])}, before "
            f"stock and packs. To see real orders on real shelves{beside}, run `newsfuse simulate` with "
            "the same files.",
            stream,
        )


def _sharing(report: dict[str, Any]) -> str:
    if report["method"] == "separate":
        return "Each product was fitted alone, and each store has a rule of its own."
    own = {row["store"]: row["departing"] for row in report["stores"] if row["departing"]}
    following = sum(row["following"] for row in report["stores"])
    if (count := following + sum(own.values())) == 1:
        return "There is one store, so its rule is the chain's."
    is_one_product = sum(bool(row["following"] + row["departing"]) for row in report["products"]) == 1
    noun = "stores" if is_one_product else "pairs of store and product"
    if not own:
        return f"All {count:,} {noun} share the chain's rule."
    shared = f"{following:,} of {count:,} {noun} share the chain's rule."
    stores = sorted(own, key=lambda store: (-own[store], natural_order(store)))
    if is_one_product:
        return f"{shared} Stores with a rule of their own: {listing(stores, 12)}."
    counts = (f"{store} ({counted(own[store], 'product')})" for store in stores)
    return f"{shared} Stores with the most rules of their own: {listing(counts)}."
