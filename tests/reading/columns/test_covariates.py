import numpy as np
import pandas as pd
import pytest

from tests.reading.samples import chain, known_ahead, read, refusal, said


def market():
    """Sales that the weekday, a promotion, the price and the weather nearly settle."""
    frame, rng = chain(days=120), np.random.default_rng(3)
    frame["heat"] = np.repeat(rng.uniform(5, 30, 120).round(1), 4)
    frame["mean"] = (
        (50 + 8 * frame["heat"]) * (1 + 4 * frame["promo"]) * frame["price"] ** -2 * (frame.index % 4 + 1)
    )
    return frame.assign(demand=rng.poisson(frame["mean"]))


MARKET = market()
MEAN = MARKET.pop("mean").round(1)
SOLD, DATE = MARKET["demand"], MARKET["date"]
NOISE = np.random.default_rng(4).normal(size=len(MARKET))
HONEST = {"price": True, "promo": True, "heat": True}


def test_strong_honest_covariates_are_known_ahead():
    honest = {"forecast": MEAN, "sales_last_year": (MEAN * (1 + NOISE / 20)).round(), "on_sale": NOISE > 0}
    assert known_ahead(read(MARKET.assign(**honest))) == HONEST | dict.fromkeys(honest, True)


def test_a_covariate_that_settles_the_demand_is_no_leak():
    frame = MARKET.assign(demand=(300 + 10 * MARKET["heat"] + NOISE).round())
    assert known_ahead(read(frame)) == HONEST


@pytest.mark.parametrize("name", ["Customers", "Tagesumsatz", "waste", "Total", "closing stock", "Invendus"])
def test_leaks_by_name(name):
    frame = MARKET.assign(**{name: NOISE})
    sales = read(frame)
    assert known_ahead(sales) == HONEST | {name: False}
    assert f"'{name}' seems to give away" in said(sales)
    assert known_ahead(read(frame, covariates=(name,))) == {name: True}


@pytest.mark.parametrize(
    "values",
    [
        SOLD,
        (SOLD * 2.49).round(2),
        (SOLD * MARKET["price"]).round(2),
        (SOLD / 3 * (1 + NOISE / 10)).round(),
        SOLD.groupby(DATE).transform("sum"),
        SOLD.max() - SOLD,
        1e6 - SOLD.groupby([MARKET["store"], MARKET["product"]]).cumsum(),
    ],
    ids=["copy", "revenue", "revenue at changing prices", "customers", "total", "waste", "closing stock"],
)
def test_leaks_by_content(values):
    assert known_ahead(read(MARKET.assign(x=values))) == HONEST | {"x": False}


def test_waste_from_changing_deliveries_is_a_leak():
    rng = np.random.default_rng(6)
    sold, delivered = rng.poisson(100, len(MARKET)), rng.integers(108, 116, len(MARKET))
    assert not known_ahead(read(MARKET.assign(demand=sold, x=np.maximum(delivered - sold, 0))))["x"]


def test_revenue_of_slow_movers_is_a_leak():
    sold = np.random.default_rng(5).poisson(0.8, len(MARKET))
    assert not known_ahead(read(MARKET.assign(demand=sold, x=sold * 1.2)))["x"]


@pytest.mark.parametrize(
    ("name", "values", "why"),
    [
        ("x", np.arange(len(MARKET)), "row numbers"),
        ("row id", NOISE.argsort(), "an id"),
        ("x", [f"seen by clerk {n}" for n in range(len(MARKET))], "free text"),
        ("x", 3, "constant"),
        ("x", None, "empty"),
        ("x", MARKET["price"], "a copy of 'price'"),
        ("x", DATE + pd.Timedelta(days=2), "other dates"),
        ("x", DATE.dt.day_of_week + 1, "restates the date"),
        ("x", DATE.dt.day_name(), "restates the date"),
        ("x", DATE.dt.isocalendar().week, "restates the date"),
        ("Monat", DATE.dt.month, "restates the date"),
        ("x", MARKET["store"].map({"Köln": 50, "007": 12}), "fixed for each store and product"),
    ],
)
def test_useless_columns_are_left_out(name, values, why):
    sales = read(MARKET.assign(**{name: values}))
    assert known_ahead(sales) == HONEST
    assert f"'{name}' ({why})" in said(sales)


def test_a_weekly_promotion_is_more_than_the_date():
    assert "market" in known_ahead(read(MARKET.assign(market=DATE.dt.day_of_week == 4)))


def test_flags_choose_the_covariates():
    frame = MARKET.assign(weekday=DATE.dt.day_of_week)
    assert known_ahead(read(frame, covariates=("Weekday",), past_only=("heat",))) == {
        "heat": False,
        "weekday": True,
    }
    assert known_ahead(read(frame, covariates=())) == {}
    assert known_ahead(read(frame, ignore=("price", "heat"))) == {"promo": True}


def test_text_becomes_categories():
    holiday = np.resize(["0"] * 37 + ["a", "b", "c"], len(MARKET))
    sky = np.resize(["rain", "sun", "rain", "Rain.", "NA"], len(MARKET))
    values = read(MARKET.assign(holiday=holiday, sky=sky)).values
    assert values["holiday"].cat.categories.tolist() == ["0", "a", "b", "c"]
    assert values["sky"].value_counts().to_dict() == {"rain": 288, "sun": 96}


def test_limits_on_categories_and_covariates():
    frame = chain(days=300).assign(x=[f"c{n}" for n in range(1200)])
    assert "limit of 1,000" in refusal(frame, covariates=("x",))
    many = pd.DataFrame(np.random.default_rng(0).integers(0, 3, (8, 201))).add_prefix("signal ")
    assert "limit of 200" in refusal(chain(days=2).join(many))
