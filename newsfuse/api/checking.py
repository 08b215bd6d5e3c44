"""`check`."""

from typing import Unpack

from newsfuse.api.keywords import Sources, read_options
from newsfuse.options.declaration import checked
from newsfuse.options.groups import CheckKeywords
from newsfuse.reading import Diagnosis, diagnose, read_sales


def check(sales: Sources, **options: Unpack[CheckKeywords]) -> Diagnosis:
    """How the sales are read, and what is odd in them."""
    return diagnose(read_sales(sales, read_options(checked(options, CheckKeywords))))
