"""No order may use anything that was unknown when it was placed."""

import numpy as np
import pandas as pd
import pytest

import newsfuse
from newsfuse.forecasting.boosting.features import GROUP, NEIGHBOURS, STORE
from tests.simulated import sales

COSTS = {"b": 9, "h": 1}
START = pd.Timestamp("2024-03-04")
TIMINGS = [(1, 1, 1), (3, 1, 1), (1, 7, 1), (1, 1, 3), (2, 3, 2), (9, 2, 1)]
COLUMNS = ["date", "store", "product", "order", "target"]


def days(count):
    return pd.to_timedelta(count, unit="D")


@pytest.fixture(scope="module")
def messy():
    """With gaps, a closed weekday, sold-out days, a late opener and a column known only afterwards."""
    rng = np.random.default_rng(3)
    table = sales(stores=4, days=98)
    table.loc[(table["store"] == "S1") & (table["date"].dt.day_of_week == 6), "demand"] = 0
    table["sold_out"] = (rng.random(len(table)) < 0.1) & (table["demand"] > 0)
    table["customers"] = rng.poisson(table["demand"] * 3)
    is_gap = (rng.random(len(table)) < 0.03) & (table["date"] < START - days(10))
    return table[~is_gap & ((table["store"] != "S3") | (table["date"] > "2024-02-10"))]


@pytest.mark.parametrize(
    "terms",
    [
        {"items": pd.DataFrame({"store": ["S0", "S1"], "cover": [14, 1]})},
        {"costs": pd.DataFrame({"store": ["S0", "S1"], "b": [200, 9], "h": 1})},
    ],
    ids=["cover", "costs"],
)
def test_a_store_that_opens_later_changes_no_earlier_order(terms):
    """Neither of a product that was fitted, nor of one that came after the fit."""
    table = sales(stores=4, days=110, level=3000, products=("old", "new"))
    table = table[(table["product"] == "old") | (table["date"] > START)]
    opening, is_late = START + days(35), table["store"] == "S0"
    without, with_it = (
        newsfuse.backtest(table[kept], **COSTS, **terms, start=START, end=opening, jobs=1)
        .query("store != 'S0'")
        .set_index(["date", "store", "product"])["order"]
        .to_dict()
        for kept in (~is_late, ~is_late | (table["date"] >= opening))
    )
    assert with_it == without


@pytest.mark.parametrize(
    ("lead", "cover", "horizon", "features", "refit"),
    [
        *((*timing, "auto", refit) for timing, refit in zip(TIMINGS, ["never", 11] * 3, strict=True)),
        *((*timing, "none", 11) for timing in TIMINGS[::2]),
    ],
)
def test_later_sales_change_no_earlier_order(messy, lead, cover, horizon, features, refit):
    changed_from = START + days(10)
    later = messy["date"] >= changed_from
    changed = messy.assign(
        demand=messy["demand"].mask(later, messy["demand"] * 3 + 50),
        customers=messy["customers"].mask(later, 1),
        sold_out=messy["sold_out"] ^ later,
    )
    options = {"lead": lead, "cover": cover, "horizon": horizon, "features": features, "refit": refit}
    before, after = (
        newsfuse.backtest(table, **COSTS, **options, start=START, end=START + days(21), past_only="customers")
        for table in (messy, changed)
    )
    arrival = pd.to_datetime(before["date"])
    placed = arrival - days(lead + (arrival - START).dt.days // cover % horizon * cover)
    earlier = placed < changed_from
    pd.testing.assert_frame_equal(before.loc[earlier, COLUMNS], after.loc[earlier, COLUMNS])
    assert not before.loc[~earlier, "order"].equals(after.loc[~earlier, "order"])


@pytest.mark.parametrize(
    ("lead", "cover", "horizon", "features"),
    [*((*timing, "auto") for timing in TIMINGS), *((*timing, "none") for timing in TIMINGS[3:])],
)
def test_a_backtest_begins_with_what_fit_and_predict_give(messy, lead, cover, horizon, features):
    options = {**COSTS, "lead": lead, "cover": cover, "horizon": horizon, "features": features}
    known = messy["date"] <= START - days(lead)
    model = newsfuse.fit(messy[known], **options, past_only="customers")
    orders = newsfuse.predict(model, future=messy.loc[~known, ["date", "store", "promo"]])
    replayed = newsfuse.backtest(messy, **options, start=START, past_only="customers")
    assert orders["date"].nunique() == horizon
    first = replayed[replayed["date"].isin(orders["date"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(first[COLUMNS], orders[COLUMNS])


def test_later_days_of_a_backtest_are_what_predict_gives_with_newer_sales(messy):
    day = START + days(17)
    model = newsfuse.fit(messy[messy["date"] < START], **COSTS, past_only="customers")
    newer = messy[messy["date"].between(START, day)]
    orders = newsfuse.predict(model, sales=newer.assign(demand=newer["demand"].where(newer["date"] < day)))
    replayed = newsfuse.backtest(messy, **COSTS, start=START, past_only="customers")
    pd.testing.assert_frame_equal(
        replayed[replayed["date"] == "2024-03-21"].reset_index()[COLUMNS], orders[COLUMNS]
    )


def test_a_refit_is_a_fit_on_the_sales_until_then(messy):
    replayed = newsfuse.backtest(messy, **COSTS, start=START, refit=20).query("date >= '2024-03-24'")
    fresh = newsfuse.backtest(messy, **COSTS, start="2024-03-24")
    pd.testing.assert_frame_equal(replayed.reset_index(drop=True), fresh)


def test_the_reported_cost_comes_from_periods_that_chose_nothing():
    """If the last day's sales had chosen a rule, they would change the orders scored before it."""
    table = sales(days=90)
    last = table["date"] == table["date"].max()
    cards = [
        newsfuse.fit(each, **COSTS).rules[0].validation.scorecard
        for each in (table, table.assign(demand=table["demand"].mask(last, 5000)))
    ]
    assert cards[0].kind == "held-out"
    np.testing.assert_array_equal(cards[0].chart.open()[1], cards[1].chart.open()[1])


RANGE = {**COSTS, "holidays": "DE", "start": "2024-05-01", "end": "2024-05-08"}
TURN = pd.Timestamp("2024-05-05")  # the yearly peak, between two holidays


def other_future(table):
    """From the turn on the range moves apart, and gains a store and a product. Later plans change too."""
    later, number = table["date"] >= TURN, table["product"].str[1].astype(int)
    unplanned = table["date"] > TURN + days(4)
    changed = table.assign(
        demand=table["demand"].mask(later, table["demand"] * number + 7),
        price=table["price"].mask(unplanned, 0.9),
        promo=table["promo"].mask(unplanned, 1),
    )
    joining = table[unplanned].query("store == 'S0' and product == 'P0'")
    return pd.concat([changed, joining.assign(store="S9"), joining.assign(product="P9")], ignore_index=True)


def test_every_signal_is_at_work_in_the_eventful_range(eventful, monkeypatch):
    monkeypatch.setattr("newsfuse.rules.explanation._WORTH_A_LINE", 0)
    known = eventful.assign(demand=eventful["demand"].where(eventful["date"] < "2024-05-01"))
    model = newsfuse.fit(known, **COSTS, holidays="DE", horizon=5)
    sizes = newsfuse.explain(model, store="S0").groupby("part")["units"].agg(lambda units: units.abs().max())
    assert model.global_model.groups.attribute == "category"
    for signal in (
        "holiday",
        "yearly event",
        "season",
        "trend",
        "price",
        "borrowed",
        STORE,
        GROUP,
        NEIGHBOURS,
    ):
        assert sizes[sizes.index.str.contains(signal)].max() > 0.1, signal


@pytest.mark.parametrize(("replay", "lead"), [(newsfuse.backtest, 1), (newsfuse.simulate, 2)])
def test_no_signal_of_the_range_looks_ahead(eventful, replay, lead):
    before, after = (
        replay(table, **RANGE, lead=lead).set_index(["date", "store", "product"])["order"]
        for table in (eventful, other_future(eventful))
    )
    earlier = pd.to_datetime(before.index.get_level_values("date")) - days(lead) < TURN
    assert before[earlier].to_dict() == after[before.index[earlier]].to_dict()
    assert (before[~earlier] != after[before.index[~earlier]]).mean() > 0.5
