"""Files as people save them, read into one tidy, checked table.

Data passes through `sheets`, `values`, `columns` and `lines`, and then through `tables` or `sales`. The
latter draws on `covariates` and `timing`, and on `parts` where the files are large. `vocabulary`
has the names that columns go by, and `mapping` what the planner says of them.
"""

from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sales.diagnosis import Diagnosis, diagnose
from newsfuse.reading.sales.read import read_sales, read_sales_in_parts
from newsfuse.reading.sales.table import Covariate, Extent, Plan, Sales
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.costs import read_costs
from newsfuse.reading.tables.keyed import Keyed
from newsfuse.reading.tables.plan import read_plan
from newsfuse.reading.tables.stock import read_stock
from newsfuse.reading.tables.supply import read_supply

__all__ = [
    "Covariate",
    "Diagnosis",
    "Extent",
    "Keyed",
    "Plan",
    "ReadOptions",
    "Sales",
    "Source",
    "diagnose",
    "read_costs",
    "read_plan",
    "read_sales",
    "read_sales_in_parts",
    "read_stock",
    "read_supply",
]
