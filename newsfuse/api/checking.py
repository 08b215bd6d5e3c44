"""`check`."""

from typing import Any

from newsfuse.api.keywords import Sources, read_options
from newsfuse.reading import Diagnosis, diagnose, read_sales


def check(sales: Sources, **options: Any) -> Diagnosis:
    """How the sales are read, and what is odd in them. `options` are the reading flags with underscores."""
    return diagnose(read_sales(sales, read_options(options)))
