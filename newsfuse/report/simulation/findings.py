"""What a simulation shows and what it does not, in the words of both its page and the terminal."""

from newsfuse.domain.wording import percent
from newsfuse.notices import counted
from newsfuse.report.plain import Json


def verdict(report: Json, saving: Json | None, other: str) -> str:
    """`other` names the orders that the saving is against."""
    if saving is None:
        return (
            "No saving is claimed against your own orders: they counted on stock, and here they "
            "start from empty shelves. Give the stock of that day with --stock."
        )
    if saving["verdict"] == "same":
        return f"The orders cost the same as {other}."
    if saving["share"] is None:
        return f"The orders cost more than {other}, which cost nothing."
    gap = f"{percent(abs(saving['share']))} {'less' if saving['share'] > 0 else 'more'} than {other}"
    if saving["verdict"] == "unknown":
        span = counted(len(report["periods"]["date"]), report["period_unit"])
        return f"There is too little evidence to tell. In these {span} the orders cost {gap}."
    return f"The orders cost {gap}{', but that could be chance' * (saving['verdict'] == 'noise')}."


def cautions(report: Json) -> list[tuple[str, str]]:
    """Each as a heading and its explanation."""
    found = []
    if report["saving"]["verdict"] == "unknown":
        advice = "A few dates decide these figures. Simulate some months, with an earlier --from."
        found.append(("Do not rely on the saving.", advice))
    if report["recorded_sold_out"]:
        reason = (
            f"The real shelves sold out in {percent(report['recorded_sold_out'])} of the rows, and the "
            "demand beyond that is unknown."
        )
        flattered = " That flatters your own orders most." * bool(report["planner"])
        found.append(("Lost sales are understated.", reason + flattered))
    if report["has_service_levels"]:
        reason = (
            "A service level stands in for the cost of a unit short, which is then 19 times that of a unit "
            "left for 95%. Judge such items by the demand met and the stock."
        )
        found.append(("Not all of the cost is money.", reason))
    if 0 < report["unpriced"] < report["shelves"]:
        reason = f"The values at cost leave out {counted(report['unpriced'], 'item')} without a unit_cost."
        found.append(("Some goods have no value.", reason))
    return found
