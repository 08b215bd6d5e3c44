"""What columns and their cells are called. The words themselves are data, in general/ and exports/."""

from newsfuse.reading.vocabulary.general_terms import Term, term, terms
from newsfuse.reading.vocabulary.spelling import folded, plain, repeated_name, spelled_alike, words

__all__ = ["Term", "folded", "plain", "repeated_name", "spelled_alike", "term", "terms", "words"]

# Where a role has several terms, a name from an earlier one is preferred.
STORE = terms("store", "location", "other_store", "plant")
PRODUCT = terms("product", "barcode", "line_product")
DEMAND = terms("demand", "volume")
PERIODS = terms("day", "week", "month", "period")

# Stores and products
PLANT = term("plant")
ROOM = term("room")
SERIES = term("series")
GOODS = term("goods")
CODE = term("code")
TITLE = term("title")

# Dates
DATE = term("date")
DATED = term("dated")
YEAR = term("year")
MONTH = term("month")
WEEK = term("week")
DAY = term("day")
PERIOD = term("period")
CALENDAR_PART = term("calendar_part")
TIME = term("time")

# Amounts
MONEY = term("money")
ORDERS = term("orders")
COUNTS_UNITS = term("counts_units")
SOLD = term("sold")
NOT_SOLD = term("not_sold")
MAY_BE_MONEY = term("may_be_money")
IS_MONEY = term("is_money")
UNIT = term("unit")
PIECE = term("piece")
MEASURE = term("measure")
PACKED = term("packed")

# Statuses
OPEN = term("open")
CLOSED = term("closed")
SOLD_OUT = term("sold_out")
IN_STOCK = term("in_stock")
STATUS = term("status")
VOID = term("void")
VOID_FLAG = term("void_flag")
DONE = term("done")
MOVEMENT = term("movement")
ISSUE = term("issue")
NO_DEMAND = term("no_demand")

# Receipts
RECEIPT = term("receipt")
TILL = term("till")
NO_STORE = term("no_store")
PAYMENT = term("payment")
ROW_ID = term("row_id")
REMARK = term("remark")

# People
PERSON = term("person")
CONTACT = term("contact")
BIRTH = term("birth")
IDENTIFIES = term("identifies")
BARE_NAME = term("bare_name")
OF_THE_TRADE = term("of_the_trade")

# Covariates
AFTERWARDS = term("afterwards")
KNOWN_AHEAD = term("known_ahead")
OFFER = term("offer")
NOTHING = term("nothing")

TOTAL = (  # a pattern for cells
    r"^(grand? |sub-?|sous-|zwischen|teil|eind)?"
    r"(totals?|totaal|totale|totaux|sum|summe|somme|suma|soma|ergebnis|gesamt(summe|ergebnis)?)( .*)?:?$"
    r"| (sub-?|zwischen|teil)?(total|totale|totaal|ergebnis|summe|gesamt):?$"
)
