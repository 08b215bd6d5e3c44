"""A night from a checkpoint gives, to the last bit, what filtering the whole history gives."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import newsfuse
from newsfuse.domain.cadence import CADENCES
from newsfuse.forecasting.smoothing.filtering.filter import Filter
from newsfuse.history.packing import Packed
from newsfuse.pipeline.prediction import predict_targets
from newsfuse.running.workers import Workers
from tests.simulated import series

FITTED, TONIGHT = "2024-04-28", "2024-05-01"  # the first days without sales
ITEMS = pd.DataFrame({"product": ["P0", "P1"], "lead": [3, 7], "cover": [2, 7], "shelf_life": [10, None]})
OPTIONS = {"b": 9, "h": 1, "holidays": "DE", "items": ITEMS}


def known(table, day):
    is_past = table["date"] < day
    return table.assign(demand=table["demand"].where(is_past), sold_out=table["sold_out"] & is_past)


def without_checkpoints(model):
    return replace(model, rules=tuple(replace(rule, checkpoint=None) for rule in model.rules))


def forecasts(model):
    """Unrounded, and as if long untested, so that the night looks as far back as any does."""
    rules = (replace(rule, validation=replace(rule.validation, through=0)) for rule in model.rules)
    model = replace(model, rules=tuple(rules))
    batches = predict_targets(model, None, None, model.end, True, Workers()).batches
    parts = (
        (each.expected, each.quantile(0.9), each.paths(0), each.recent.expected, each.recent.targets)
        for _, each, *_ in batches
    )
    return np.concatenate([part.ravel() for own in parts for part in own])


@pytest.fixture(scope="module")
def sales(eventful):
    """With all that outlasts a checkpoint: hidden demand, a long pause, a gap, and a store that came late."""
    table, rng = eventful.copy(), np.random.default_rng(0)
    table["sold_out"] = rng.random(len(table)) < 0.05
    name, date = table["store"] + table["product"], table["date"]
    table.loc[(name == "S0P2") & (date > "2023-08-01"), ["demand", "sold_out"]] = 0, False
    is_gap = (name == "S1P3") & date.between("2023-10-15", "2024-01-20")
    return table[~is_gap & ~((name == "S2P4") & (date < "2024-02-01"))]


@pytest.fixture(scope="module")
def fitted(sales, tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    learned = newsfuse.fit(known(sales, FITTED), **OPTIONS, model=folder).global_model
    assert learned.signals and learned.fit.correction.has_trees  # or no running sum would count
    return folder


@pytest.fixture
def folder(fitted, tmp_path):
    return shutil.copytree(fitted, tmp_path / "model")


@pytest.fixture
def first_rows(monkeypatch):
    """From which row each run of the filter started."""
    rows, run = [], Filter.run
    monkeypatch.setattr(Filter, "run", lambda self, replay: rows.append(replay.first) or run(self, replay))
    return rows


def doubled(day):
    def correct(table):
        return table.assign(demand=table["demand"].mask(table["date"] == day, table["demand"] * 2))

    return correct


CORRECTIONS = {  # and whether the checkpoints outlive them
    "none": (lambda table: table, True),
    "last week's sales": (doubled("2024-04-22"), True),
    "last year's sales": (doubled("2023-06-06"), False),
    "an old promotion": (lambda t: t.assign(promo=t["promo"].mask(t["date"] == "2023-03-07", 1)), False),
    "an old stockout": (lambda t: t.assign(sold_out=t["sold_out"] | (t["date"] == "2023-03-07")), False),
    "an export that starts later": (lambda table: table[table["date"] > "2023-01-03"], False),
}


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_a_night_from_kept_state_is_a_full_replay(sales, folder, tmp_path, first_rows, correction):
    correct, outlives = CORRECTIONS[correction]
    tonight = known(correct(sales), TONIGHT)
    newsfuse.save_model(without_checkpoints(newsfuse.load_model(folder)), tmp_path / "bare")
    newsfuse.fit(tonight, **OPTIONS, model=folder, reuse=True)
    assert first_rows and all((row > 0) == outlives for row in first_rows)
    first_rows.clear()
    kept = forecasts(newsfuse.load_model(folder))
    assert first_rows and min(first_rows) > 0
    replayed = without_checkpoints(newsfuse.fit(tonight, **OPTIONS, model=tmp_path / "bare", reuse=True))
    np.testing.assert_array_equal(kept, forecasts(replayed))


@pytest.mark.parametrize("correction", ["none", "last week's sales", "last year's sales"])
def test_newer_sales_give_the_orders_of_a_full_replay(sales, folder, first_rows, correction):
    (correct, outlives), model = CORRECTIONS[correction], newsfuse.load_model(folder)
    stock = sales[["store", "product"]].drop_duplicates().assign(on_hand=60)
    files = {"sales": known(correct(sales), TONIGHT), "stock": stock}
    orders = newsfuse.predict(model, **files)
    assert first_rows and all((row > 0) == outlives for row in first_rows)
    pd.testing.assert_frame_equal(orders, newsfuse.predict(without_checkpoints(model), **files))
    newsfuse.fit(files["sales"], **OPTIONS, model=folder, reuse=True)
    assert newsfuse.predict(folder, stock=stock)["order"].tolist() == orders["order"].tolist()


def test_simulated_nights_filter_no_more_as_they_go_on(sales, first_rows, monkeypatch):
    sales = sales[sales["product"].isin(["P0", "P2"])]
    arguments = {**OPTIONS, "items": ITEMS[:1], "start": "2024-02-01", "end": "2024-03-06", "refit": "never"}
    shelves = newsfuse.simulate(sales, **arguments)
    nightly = [row for row in first_rows if row]
    assert len(nightly) >= 35 and nightly[-1] - nightly[0] >= 28
    monkeypatch.setattr("newsfuse.forecasting.smoothing.checkpoint.Checkpoint.rests_on", lambda *_: False)
    pd.testing.assert_frame_equal(shelves, newsfuse.simulate(sales, **arguments))


def test_a_history_of_the_greatest_length_keeps_its_checkpoint(tmp_path, first_rows):
    days = CADENCES["day"].history + 30
    table = series({"S0": np.random.default_rng(0).poisson(20, days)})
    newsfuse.fit(table[:-2], b=9, h=1, model=tmp_path)
    first_rows.clear()
    newsfuse.fit(table, b=9, h=1, model=tmp_path, reuse=True)
    assert first_rows and min(first_rows) > days - 200


@pytest.mark.parametrize("features", ["auto", "none"])
def test_weekly_sales_resume_too(first_rows, features):
    rng = np.random.default_rng(0)
    table = series({store: rng.poisson(30, 165) for store in "AB"}, start="2021-01-04", freq="7D")
    model = newsfuse.fit(table, b=9, h=1, features=features)
    kept = forecasts(model)
    assert first_rows[-1] > 0
    np.testing.assert_array_equal(kept, forecasts(without_checkpoints(model)))


def test_a_damaged_checkpoint_is_passed_over(fitted, first_rows):
    model = newsfuse.load_model(fitted)

    def damaged(rule):
        arrays = rule.checkpoint.arrays | {"tracks": Packed.of(np.ones(3))}
        return replace(rule, checkpoint=replace(rule.checkpoint, arrays=arrays))

    found = forecasts(replace(model, rules=tuple(map(damaged, model.rules))))
    assert set(first_rows) == {0}
    np.testing.assert_array_equal(found, forecasts(model))


def test_a_checkpoint_of_other_code_is_passed_over(fitted, first_rows, monkeypatch):
    monkeypatch.setattr(
        "newsfuse.forecasting.smoothing.checkpoint.source_digest", lambda _: "a later release"
    )
    forecasts(newsfuse.load_model(fitted))
    assert set(first_rows) == {0}
