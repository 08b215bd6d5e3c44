"""Why a line may need a look, in the words of the `review` column and of the page."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reason:
    text: str  # fixed, so that a spreadsheet or a script can filter by it
    advice: str


STOPPED = Reason(
    "sales have stopped",
    "It sold regularly until lately. Check whether it was delisted, is missing from the shelf, or now has "
    "another code.",
)
JUMPED = Reason(
    "sales have jumped",
    "The forecast is following them up. If the cause will not last, order less.",
)
DROPPED = Reason(
    "sales have dropped",
    "The forecast is following them down. If the shelf was empty or the cause has passed, order more.",
)
UNUSUAL = Reason(
    "far from the usual order",
    "It is far from what this store has lately sold in such a time. Check that the cause is real.",
)
NEW = Reason("new item", "It has little history of its own, so the order is a first estimate.")
UNSEEN_EVENT = Reason(
    "event not seen before",
    "The history does not show what such an event does to sales. You may know better.",
)
NEW_PRICE = Reason("new price", "It has not been sold at such a price, so the effect is an estimate.")
RUNS_EMPTY = Reason(
    "runs empty before the delivery",
    "This order will come too late. Consider an earlier delivery, or stock from another store.",
)
EXPIRES = Reason(
    "stock will expire",
    "Much of the stock will not sell in time. Consider a markdown, or moving it to another store.",
)
OVERDUE = Reason(
    "delivery overdue",
    "An open order should have come by now. Ask the supplier: if it still comes, this order is too large.",
)
MISCOUNTED = Reason(
    "stock count looks wrong",
    "It is below zero, or far more than this store sells. Have it counted.",
)
ODD_SALES = Reason(
    "last sales look wrong",
    "They are missing, or far from what was expected. Check the export before you send this order.",
)
OFF_AIM = Reason(
    "service is off its aim",
    "Its orders have lately met demand far more or less often than intended. Look for a change that the "
    "sales do not record.",
)
ODD_PLAN = Reason("plan looks wrong", "A planned value is far outside all earlier ones. Check it for a slip.")
EXCESS = Reason(
    "excess stock",
    "Stock and open orders will last far longer than any delivery calls for. Consider moving some to another "
    "store, a promotion, or cancelling what is on order.",
)
DEAD = Reason(
    "dead stock",
    "It has not sold for months. Have it counted; then mark it down, move it or return it.",
)
OFF_TERMS = Reason(
    "supplier's terms not met",
    "The supplier's terms keep it from being ordered as needed, or its fixed order breaks them. Change the "
    "delivery, or ask the supplier for an exception.",
)
UNCOUNTED = Reason("no stock count", "The stock file has no row for it. If it has any stock, order less.")
SHORT_WAREHOUSE = Reason(
    "warehouse is short",
    "The store gets less than it asked for, and is likely to run empty. Check the warehouse's count, or "
    "hasten its next delivery.",
)

# The reason for which the lines that a warning concerns are marked, by its code.
OF_WARNING = {
    "cut-short": ODD_SALES,
    "store-missing": ODD_SALES,
    "unusual-sales": ODD_SALES,
    "unusual-order": UNUSUAL,
    "service-drift": OFF_AIM,
    "new-in-plan": NEW,
    "new-category": UNSEEN_EVENT,
    "out-of-range": ODD_PLAN,
    "no-row": UNCOUNTED,
}

REASONS = (
    STOPPED,
    JUMPED,
    DROPPED,
    UNUSUAL,
    NEW,
    UNSEEN_EVENT,
    NEW_PRICE,
    RUNS_EMPTY,
    EXPIRES,
    OVERDUE,
    MISCOUNTED,
    ODD_SALES,
    OFF_AIM,
    ODD_PLAN,
    EXCESS,
    DEAD,
    OFF_TERMS,
    UNCOUNTED,
    SHORT_WAREHOUSE,
)
