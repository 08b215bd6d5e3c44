import numpy as np
import pandas as pd
import pytest

from tests.reading.samples import chain, read, refusal


def described():
    sales = chain(stores=("A", "B"))
    is_rye = sales["product"] == "Rye"
    return sales.assign(
        brand=np.where(is_rye, "Mill", "Own"),
        region=sales["store"].map({"A": 10, "B": 20}),
        country="DE",
        offer=np.where(sales["date"].dt.day > 17, np.where(is_rye, "BOGO", "3 for 2"), ""),
    )


def test_what_is_fixed_for_a_product_or_store_is_an_attribute():
    assert read(described()).attributes.to_dict("list") == {
        "store": ["A", "B", "A", "B"],
        "product": ["Roll", "Roll", "Rye", "Rye"],
        "brand": ["Own", "Own", "Mill", "Mill"],
        "region": ["10", "20", "10", "20"],
    }
    assert read(chain()).attributes.empty


def test_newer_sales_have_the_attributes_of_the_model():
    newer = described().tail(1).assign(product="Bun").drop(columns="region")
    attributes = read(newer, read(described()).memory).attributes
    assert attributes.to_numpy().tolist() == [["B", "Bun", "Own", ""]]


@pytest.mark.parametrize("through", ["2024-01-18", "18.01.2024"])
def test_rows_after_through_are_the_plan(through):
    frame = chain().assign(customers=np.arange(80) ** 2 % 17)
    later = frame["date"] > "2024-01-18"
    sales = read(frame, through=through)
    planned = read(frame.assign(demand=frame["demand"].mask(later), customers=frame["customers"].mask(later)))
    pd.testing.assert_frame_equal(sales.table, planned.table)
    pd.testing.assert_frame_equal(sales.values, planned.values)
    assert read(frame, sales.memory).table["demand"].notna().all()


def test_through_with_numbered_and_summed_periods():
    numbered = pd.DataFrame({"week": [1, 2, 3], "demand": [4, 5, 6]})
    assert read(numbered, through="2").table["demand"].fillna(-1).tolist() == [4, 5, -1]
    weeks = read(chain(21, ["A"], ["Rye"]), through="2024-01-20", period="week")
    assert weeks.table["demand"].isna().tolist() == [False, False, True]


@pytest.mark.parametrize("through", ["soon", "02/01/2024", "2023-12-31"])
def test_an_unclear_or_early_through_is_refused(through):
    assert f"--through {through}" in refusal(chain(), through=through)
