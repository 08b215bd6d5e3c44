"""Small tables for the reading tests, and ways to look at what was read."""

import numpy as np
import pandas as pd
import pytest

from newsfuse.errors import InputError
from newsfuse.reading import ReadOptions, read_sales


def chain(days=20, stores=("Köln", "007"), products=("Rye", "Roll"), start="2024-01-01", freq="D"):
    rng = np.random.default_rng(0)
    dates = pd.date_range(start, periods=days, freq=freq)
    frame = pd.MultiIndex.from_product([dates, stores, products], names=["date", "store", "product"])
    frame = frame.to_frame(index=False)
    frame["demand"] = rng.integers(600, 1600, len(frame))
    frame["price"] = rng.integers(101, 399, len(frame)) / 100
    frame["promo"] = rng.integers(0, 2, len(frame))
    return frame


def csv(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def lines(header, dates, value=5):
    return "\n".join([header, *(f"{date},{value + row}" for row, date in enumerate(dates))]) + "\n"


def read(sources, memory=None, **options):
    return read_sales(sources, ReadOptions(**options), memory)


def dates_of(sales):
    return sales.calendar.labels(sales.table["period"]).tolist()


def demand_of(sales):
    return sales.table["demand"].tolist()


def said(result):
    return " ".join(notice.message for notice in result.notices)


def known_ahead(sales):
    return {covariate.name: covariate.known_ahead for covariate in sales.covariates}


def assert_same(sales, expected):
    assert sales.calendar == expected.calendar
    pd.testing.assert_frame_equal(sales.table, expected.table)
    pd.testing.assert_frame_equal(
        *(s.values.rename(columns=str.lower) for s in (sales, expected)),
        check_like=True,
        check_column_type=False,
    )


def refusal(sources, memory=None, **options):
    with pytest.raises(InputError) as error:
        read(sources, memory, **options)
    return str(error.value)


def small(stores=("3", "5", "8"), days=21, **options):
    frame = chain(days, stores, **options).drop(columns=["price", "promo"])
    return frame.assign(demand=frame["demand"] % 9 + 2)


def till_lines(frame):
    """A line for each unit, with a receipt number that about two lines share, and its time."""
    lines = frame.loc[frame.index.repeat(frame["demand"])].assign(demand=1).sample(frac=1, random_state=1)
    lines = lines.sort_values(["date", "store"], kind="stable", ignore_index=True)
    begins = (np.random.default_rng(1).random(len(lines)) < 0.5) | ~lines.duplicated(["date", "store"])
    number = 5000 + begins.cumsum()
    return lines.assign(receipt=number, time=[f"{7 + n % 11:02}:{n % 60:02}" for n in number])


def assert_sold(sales, frame):
    """The same units, as counted straight from the frame."""
    keys = ["product", "store", "date"]
    assert demand_of(sales) == frame.sort_values(keys)["demand"].tolist()
    assert dates_of(sales) == frame.sort_values(keys)["date"].astype(str).tolist()
