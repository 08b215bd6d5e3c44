"""Files as people save them, read into one tidy, checked table.

Data passes through once:

  bytes -> cells       files, decoding, delimited, typed, header
  cells -> roles       arranging, roles, layout, vocabulary, content
  roles -> records     records, numbers, dates, covariates
  records -> rows      timeline, proper, repeats, selection, gaps, in_stock, coarsening

`history`, `plan` and `terms` string these steps together for each kind of file.
"""

from newsfuse.reading.diagnosis import Diagnosis, diagnose
from newsfuse.reading.files import Source
from newsfuse.reading.history import read_sales
from newsfuse.reading.keyed import Keyed
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.plan import read_plan
from newsfuse.reading.sales import Covariate, Plan, Sales
from newsfuse.reading.terms import read_costs, read_stock, read_supply

__all__ = [
    "Covariate",
    "Diagnosis",
    "Keyed",
    "Plan",
    "ReadOptions",
    "Sales",
    "Source",
    "diagnose",
    "read_costs",
    "read_plan",
    "read_sales",
    "read_stock",
    "read_supply",
]
