"""`check`."""

from dataclasses import replace
from typing import Unpack

from newsfuse.api.item_inputs import items_of
from newsfuse.api.keywords import Sources, read_options
from newsfuse.domain.settings import FitOptions
from newsfuse.history.ledger import Ledger
from newsfuse.notices import Notice, counted
from newsfuse.options.declaration import checked
from newsfuse.options.groups import CheckKeywords
from newsfuse.reading import Diagnosis, diagnose, read_sales


def check(sales: Sources, **options: Unpack[CheckKeywords]) -> Diagnosis:
    """How the sales are read, and what is odd in them. `items` are held to the checks of `fit`."""
    given = checked(options, CheckKeywords)
    read = read_sales(sales, read_options(given))
    diagnosis = diagnose(read)
    if "items" not in given:
        return diagnosis
    items, notices = items_of(given, Ledger.of([read]), FitOptions())
    passed = Notice(
        "items", f"The items have {counted(len(items.rows), 'row')}, and none contradicts another."
    )
    return replace(diagnosis, notices=(*diagnosis.notices, *notices, passed))
