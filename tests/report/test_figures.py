import html
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import newsfuse
from newsfuse.cli.summaries import show_fit
from newsfuse.report.page import render_page
from newsfuse.report.service import judge
from tests.report.chains import PRODUCTS, STORES, sales, with_scorecard


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    """A backtest with refits, interleaved steps, and a store and a product that come after its last fit."""
    table = sales(STORES[:4], ["rye", "new"], periods=70)
    is_new = (table["product"] == "new") | (table["store"] == "10")
    table = table[~is_new | (table["date"] >= "2024-03-03")]
    folder = tmp_path_factory.mktemp("backtest")
    orders = newsfuse.backtest(
        table, b="9,15@10", h=1, start="2024-02-12", refit=14, horizon=2, jobs=1, report=folder
    )
    orders = orders.assign(
        date=pd.to_datetime(orders["date"]).dt.strftime("%Y-%m-%d"),
        service=orders["order"] >= orders["demand"],
        short=(orders["demand"] - orders["order"]).clip(lower=0),
        leftover=(orders["order"] - orders["demand"]).clip(lower=0),
    )
    return orders, json.loads((folder / "report.json").read_text(encoding="utf-8"))


def test_totals_equal_those_of_the_orders(replayed):
    orders, report = replayed
    means = orders[["cost", "service", "short", "leftover"]].mean().to_dict()
    assert report["methods"]["fused"] == pytest.approx(means | {"ordered": orders["order"].mean()})
    assert (report["kind"], report["orders"]) == ("backtest", len(orders))
    assert (report["first"], report["last"], report["periods"]) == ("2024-02-12", "2024-03-10", 28)
    assert report["savings"]["rule of thumb"]["share"] == pytest.approx(
        1 - orders["cost"].mean() / report["methods"]["rule of thumb"]["cost"]
    )


def test_the_steps_of_borrowing_add_up_to_the_fused_cost(replayed):
    report = replayed[1]
    first, *later = report["borrowing"].values()
    assert list(report["borrowing"]) == ["alone", "effects", "correction", "group", "store"]
    saved = sum(step["saving"]["per_order"] for step in later)
    assert first["cost"] - saved == pytest.approx(report["methods"]["fused"]["cost"])
    assert 'data-figure="borrowing/effects/cost"' in render_page(report)


def test_the_plain_model_has_no_steps_of_borrowing():
    report = newsfuse.validation_report(newsfuse.fit(sales(periods=30), b=9, h=1, features="none"))
    assert report["borrowing"] == {}
    assert 'id="borrowing"' not in render_page(report)


@pytest.mark.parametrize(
    ("table", "keys"), [("stores", ["store"]), ("products", ["product"]), ("series", ["store", "product"])]
)
def test_rows_equal_those_of_the_orders(replayed, table, keys):
    orders, report = replayed
    expected = orders.groupby(keys)[["demand", "cost", "service", "short", "leftover"]].mean().astype(float)
    rows = pd.DataFrame(report[table]).set_index(keys).loc[expected.index, expected.columns]
    assert len(report[table]) == len(expected)
    np.testing.assert_allclose(rows.to_numpy(float), expected.to_numpy(), rtol=1e-5)


def test_charts_hold_the_orders_on_their_dates(replayed):
    orders, report = replayed
    dates = {row["product"]: row["recent_dates"] for row in report["products"]}
    charted = {
        (date, row["store"], row["product"], order, demand)
        for row in report["series"]
        for date, order, demand in zip(
            dates[row["product"]], row["recent_orders"], row["recent_demand"], strict=True
        )
        if order is not None
    }
    assert charted == set(orders[["date", "store", "product", "order", "demand"]].itertuples(index=False))


def test_newcomers_neither_follow_nor_depart(replayed):
    for row in replayed[1]["series"]:
        assert (row["follows_chain"] is None) == (row["store"] == "10" or row["product"] == "new")


def test_choices_and_followers_are_the_models(model, report):
    for rule in model.rules:
        (row,) = (row for row in report["products"] if row["product"] in rule.products)
        choice = rule.validation.choice
        assert (row["feature_set"], row["fusion"]) == (choice.recipe, choice.fusion)
        assert row["following"] == rule.steps[0].fused.sum()
        curve = report["rules"][row["rule"]]["fusion_curve"]
        assert [point["fusion"] for point in curve if point["chosen"]] == [choice.fusion]
        assert (curve[0]["fusion"], curve[-1]["fusion"]) == (0, None)


def test_report_is_strict_json_and_repeats_exactly(model, report):
    assert json.loads(json.dumps(report, allow_nan=False)) == newsfuse.validation_report(model)


def test_a_report_without_orders_has_the_same_keys(report, unscored_report):
    assert unscored_report["orders"] == 0
    assert list(json.loads(json.dumps(unscored_report, allow_nan=False))) == list(report)


def test_every_key_is_documented(report):
    manual = (Path(__file__).parents[2] / "docs" / "report.md").read_text(encoding="utf-8")
    rule = report["rules"][0]
    rows = [report[key][0] for key in ("costs", "trade_off", "products", "stores", "series")]
    rows += [
        report["shelves"],
        report["methods"]["fused"],
        report["savings"]["pooled"],
        rule["fusion_curve"][0],
    ]
    keys = {key for row in (report, rule, rule["effects"][0], *rows) for key in row}
    assert keys - set(re.findall(r"`(\w+)`", manual)) == set()


@pytest.mark.parametrize(
    ("factor", "swing", "verdict", "words"),
    [
        (1.3, 0.05, "cheaper", "less</em> than the rule of thumb"),
        (0.7, 0.05, "dearer", "more</em> than the rule of thumb"),
        (1.0, 0.3, "noise", "but that could be chance"),
        (1.0, 0.0, "same", "the same as the rule of thumb"),
    ],
)
def test_verdict_follows_the_evidence(model, factor, swing, verdict, words):
    model = replace(model, rules=model.rules[:1])
    methods = model.rules[0].validation.scorecard.methods
    ours = methods["fused"]
    noise = np.random.default_rng(3).uniform(-swing, swing, len(ours.cost_by_period))
    noise -= np.average(noise, weights=ours.cost_by_period)
    rival = replace(ours, cost=ours.cost * factor, cost_by_period=ours.cost_by_period * (factor + noise))
    report = newsfuse.validation_report(with_scorecard(model, methods=methods | {"rule of thumb": rival}))
    assert report["savings"]["rule of thumb"]["verdict"] == verdict
    assert words in render_page(report)


@pytest.mark.parametrize(
    ("service", "exact_share", "verdict"),
    [(0.885, 0, "on-aim"), (0.85, 0.3, "below"), (0.96, 0.01, "above"), (0.96, 0.2, "whole-units")],
)
def test_service_is_judged_with_noise_and_whole_units_in_mind(service, exact_share, verdict):
    assert judge(service, 0.9, 0.02, exact_share) == verdict


def test_the_page_says_when_service_misses_its_aim_and_what_to_do(model, report, capsys):
    assert report["service_on_aim"]
    assert "misses its aim" not in render_page(report)
    for position in range(len(PRODUCTS)):
        model = with_scorecard(model, position, aims=np.full(len(STORES), 0.995))
    missed = newsfuse.validation_report(model)
    assert (missed["service_verdict"], missed["service_on_aim"]) == ("below", False)
    worst = min(missed["products"], key=lambda row: row["service"])["product"]
    show_fit(missed, Path("model"), is_default=True)
    for text in (html.unescape(render_page(missed)), " ".join(capsys.readouterr().out.split())):
        for words in (
            "misses its aim",
            "call for 0.5%",
            "sales were lost",
            f"for products {worst}",
            "raise the",
        ):
            assert words in text


def test_slow_movers_may_overshoot_the_aim():
    report = newsfuse.validation_report(newsfuse.fit(sales(products=["a"], level=0.1), b=1, h=1, jobs=1))
    assert report["methods"]["fused"]["service"] > 0.65
    assert (report["service_verdict"], report["service_on_aim"]) == ("whole-units", True)
    assert "whole units" in render_page(report)


def test_optimistic_figures_are_counted_and_claim_no_saving(model):
    mixed = with_scorecard(model, kind="optimistic")
    report = newsfuse.validation_report(mixed)
    assert report["optimistic_orders"] == report["orders"] / 2
    assert report["savings"]["rule of thumb"]["verdict"] == "unknown"
    assert f"{report['optimistic_orders']} of the" in render_page(report)


def test_estimated_demand_and_an_earlier_validation_are_flagged(model, report):
    flagged = newsfuse.validation_report(replace(with_scorecard(model, sold_out=5), end=model.end + 3))
    assert (flagged["sold_out_orders"], flagged["earlier_validation"]) == (5, "2024-03-24")
    for words in ("Some demand is an estimate", "from an earlier test"):
        assert words in render_page(flagged)
        assert words not in render_page(report)


def test_the_planners_orders_are_compared_on_the_same_days(model):
    methods = model.rules[0].validation.scorecard.methods
    theirs, ours = methods["rule of thumb"], methods["fused"]
    report = newsfuse.validation_report(with_scorecard(model, planner=theirs, beside_planner=ours))
    assert report["planner"]["orders"] == theirs.orders.sum()
    assert report["planner"]["saving"]["share"] == pytest.approx(1 - ours.cost.sum() / theirs.cost.sum())
    assert "Against your own orders" in render_page(report)
