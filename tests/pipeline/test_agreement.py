"""Every route to one day's orders gives the same ones."""

import pandas as pd
import pytest

import newsfuse

OPTIONS = {"b": 9, "h": 1, "holidays": "DE"}
FIRST, LATER = "2024-04-28", "2024-05-01"


def known(table, day):
    """Up to the eve of `day`; later rows are the plan."""
    return table.assign(demand=table["demand"].where(table["date"] < day))


def of(orders, day, column="order"):
    return orders[orders["date"] == day].set_index(["store", "product"])[column].to_dict()


@pytest.fixture(scope="module")
def model(eventful):
    return newsfuse.fit(known(eventful, FIRST), **OPTIONS)


@pytest.fixture(scope="module")
def replayed(eventful):
    return newsfuse.backtest(eventful, **OPTIONS, start=FIRST, end=LATER)


def test_a_backtest_gives_what_predict_does(eventful, model, replayed):
    assert of(newsfuse.predict(model), FIRST) == of(replayed, FIRST)
    assert of(newsfuse.predict(model, sales=known(eventful, LATER)), LATER) == of(replayed, LATER)


def test_a_nightly_refit_gives_what_a_backtest_does(eventful, model, replayed, tmp_path):
    newsfuse.save_model(model, tmp_path)
    newsfuse.fit(known(eventful, LATER), **OPTIONS, model=tmp_path, reuse=True)
    assert of(newsfuse.predict(tmp_path), LATER) == of(replayed, LATER)


def test_a_simulated_shelf_is_filled_to_the_backtests_target(eventful, replayed):
    shelves = newsfuse.simulate(eventful, **OPTIONS, start=FIRST, end=FIRST)
    assert of(shelves, FIRST) == of(replayed, FIRST)


def test_a_simulated_shelf_that_never_ran_empty_agrees_later_too(eventful, model, replayed):
    """A display that hides no demand leaves the sales as they were, so both see the same history."""
    items = pd.DataFrame({"product": eventful["product"].unique(), "shelf_life": 1, "shelf_min": 1000})
    shelves = newsfuse.simulate(eventful, **OPTIONS, items=items, start=FIRST, end=LATER)
    assert shelves["lost"].sum() == 0
    assert of(shelves, LATER) == of(newsfuse.predict(model, sales=known(eventful, LATER), items=items), LATER)


def test_a_night_with_stock_needs_no_second_pass_over_the_range(eventful, monkeypatch):
    recent = eventful[eventful["date"] > "2024-01-01"]
    items = pd.DataFrame({"product": ["P0"], "lead": 2, "cover": 3, "shelf_life": 10})
    stock = recent[["store", "product"]].drop_duplicates().assign(on_hand=40)
    model = newsfuse.fit(recent, b=9, h=1, items=items)
    assert model.global_model.signals is not None
    recomputed = newsfuse.predict(model, stock=stock, sales=recent[recent["date"] == recent["date"].max()])
    monkeypatch.delattr("newsfuse.pipeline.batches.contribution_of")
    assert newsfuse.predict(model, stock=stock)["order"].tolist() == recomputed["order"].tolist()
