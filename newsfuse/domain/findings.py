"""Things noticed about single stores and products, gathered into one notice of each kind."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from newsfuse.domain.alarms import Measure, alarming
from newsfuse.domain.series import Series
from newsfuse.notices import Notice, listing, natural_order, warning

# code -> (level, message); {} takes the subjects, and {result} is "order" or "forecast"
_MESSAGES = {
    "cut-short": (
        "warning",
        "Sales in the last period are far below what was expected: {}. If that period is not over, or the "
        "export was cut short, give --through the last whole one; otherwise the {result}s will be too low.",
    ),
    "store-missing": (
        "warning",
        "The latest sales lack {}. Check the export. Until they are back, {result}s rest on older sales.",
    ),
    "vanished": (
        "warning",
        "The earlier model had {}, which these sales lack. They get no order. If they still sell, check the "
        "export.",
    ),
    "less-history": (
        "warning",
        "These sales run from {}. Check the export: `fit` needs the whole history, and only `predict "
        "--sales` takes the latest days alone.",
    ),
    "new-in-plan": (
        "warning",
        "The plan names {}, which the sales do not. Each gets an order as a new store; if it is misspelt, "
        "correct it.",
    ),
    "other-sales": ("notice", "This model replaces one for other sales, such as {}."),
    "never-sold": (
        "warning",
        "There is no {result} for {}: with no sales in any store, its size is unknown. In the items "
        "file, name a product that it is `like`.",
    ),
    "not-reused": ("notice", "--reuse: {}, so every product was validated."),
    "unusual-sales": (
        "warning",
        "The latest sales are far outside their usual range: {}. If one is a slip, correct the export and "
        "run again.",
    ),
    "unusual-order": (
        "warning",
        "Some targets are far outside the range of recent sales: {}. Check the plan for them, and if an "
        "order is wrong, set it with --adjust.",
    ),
    "service-drift": (
        "warning",
        "Service has lately drifted from its aim: {}. Run `newsfuse fit` without --reuse, and look for a "
        "change that the sales file does not record.",
    ),
    "hidden-tail": (
        "notice",
        "So many periods were sold out that the upper tail of demand is uncertain: {}. The {result}s rest "
        "on an estimate of the hidden demand, and will improve as shelves stay full.",
    ),
    "stopped": ("notice", "There is no {result} for {}: their sales stopped long ago."),
    "new-product": ("notice", "No rule was fitted for {}, so they get the starting rule until the next fit."),
    "assumed": (
        "warning",
        "No value was given for {} in the coming periods, so a neutral one was assumed. Give them with "
        "--future, or as rows with an empty demand at the end of the sales. If they are never known ahead, "
        "fit with --past-only.",
    ),
    "new-category": (
        "warning",
        "The rules have never seen {}, and treat it as neutral. Check its spelling, or give its effect with "
        "--adjust.",
    ),
    "out-of-range": (
        "warning",
        "Some coming values of {} lie far outside those that the rules have seen, and were held to that "
        "range. Check the plan for a slip or another unit.",
    ),
    "solver-fallback": ("notice", "Another solver took over. {}"),
}


@dataclass(frozen=True)
class Failure:
    products: tuple[str, ...]
    reason: str
    kept_previous: bool


class Finding(NamedTuple):
    code: str
    subject: str  # blank if it only adds to a measure
    series: tuple[Series, ...] = ()  # whose lines it concerns
    measure: Measure | None = None  # then it is told only if that stands out in the range


def confirmed(findings: Iterable[Finding]) -> list[Finding]:
    """Those of a whole range that are to be told."""
    findings = list(findings)
    alarms = alarming(each.measure for each in findings if each.measure)
    return [each for each in findings if each.subject and (not each.measure or each.measure in alarms)]


def summarise(findings: Iterable[Finding], result: str = "order") -> list[Notice]:
    subjects: dict[str, dict[str, None]] = {}
    for finding in confirmed(findings):
        subjects.setdefault(finding.code, {})[finding.subject] = None
    return [
        Notice(
            code,
            message.format(listing(sorted(subjects[code], key=natural_order), 10), result=result),
            "warning" if level == "warning" else "notice",
        )
        for code, (level, message) in _MESSAGES.items()
        if code in subjects
    ]


def failure_notice(failure: Failure, result: str = "order") -> Notice:
    what = f"Product {listing(failure.products, 20)} failed: {failure.reason}"
    advice = "Check its rows in the sales."
    if failure.kept_previous:
        return warning("product-kept", f"{what} Its previous rule stays in use. {advice}")
    return warning("product-failed", f"{what} It gets no {result}s. {advice}")
