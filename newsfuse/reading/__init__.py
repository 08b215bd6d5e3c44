"""Files as people save them, read into one tidy, checked table."""

from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sales import Covariate, Plan, Sales
from newsfuse.reading.tidy import Source, read_plan, read_sales

__all__ = ["Covariate", "Plan", "ReadOptions", "Sales", "Source", "read_plan", "read_sales"]
