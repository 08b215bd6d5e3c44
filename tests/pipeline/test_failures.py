"""A product that fails, at whichever stage, must not take the others down."""

import pytest

import newsfuse
from newsfuse.rules.batch import ProductBatch
from tests.simulated import sales

OPTIONS = {"b": 9, "h": 1, "jobs": 1}
DAYS = {"start": "2024-02-03", "end": "2024-02-04"}
TABLE = sales(stores=5, days=35, products=["bread", "cake", "pie"])


@pytest.fixture
def break_cake(monkeypatch):
    def after(passes):
        """Every pass over a product begins by reading its history."""
        calls = iter(range(passes))

        def ensemble(batch, since=None, real=ProductBatch.ensemble):
            if "cake" in batch.products and next(calls, None) is None:
                raise FloatingPointError
            return real(batch, since)

        monkeypatch.setattr(ProductBatch, "ensemble", ensemble)

    return after


@pytest.mark.parametrize("passes", range(5))
@pytest.mark.parametrize("replay", [newsfuse.backtest, newsfuse.simulate])
def test_a_replay_goes_on_without_it(break_cake, heard, replay, passes):
    break_cake(passes)
    others = replay(TABLE, **OPTIONS, **DAYS, listener=heard).query("product != 'cake'")
    assert len(others) == 2 * 5 * 2
    assert others["order"].sum() == pytest.approx(others["demand"].sum(), rel=0.3)
    assert "cake" in heard.messages["product-failed"]


def test_predict_goes_on_without_it(break_cake, heard):
    model = newsfuse.fit(TABLE.query("date < '2024-02-03'"), **OPTIONS)
    break_cake(0)
    assert set(newsfuse.predict(model, sales=TABLE, listener=heard)["product"]) == {"bread", "pie"}
    assert "cake" in heard.messages["product-failed"]


def test_a_nightly_refit_keeps_its_rule(break_cake, heard, monkeypatch, tmp_path):
    newsfuse.fit(TABLE.query("date < '2024-02-04'"), **OPTIONS, model=tmp_path)
    usual = newsfuse.predict(tmp_path, sales=TABLE)
    break_cake(0)
    newsfuse.fit(TABLE, **OPTIONS, model=tmp_path, reuse=True, listener=heard)
    monkeypatch.undo()
    assert "cake" in heard.messages["product-kept"]
    assert newsfuse.predict(tmp_path)["order"].tolist() == pytest.approx(usual["order"].tolist(), rel=0.05)
