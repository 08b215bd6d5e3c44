import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import newsfuse
from newsfuse.forecasting.boosting.features import Features
from newsfuse.model.file import FORMAT
from newsfuse.pipeline.fitting.fitter import Fitter
from tests.fixtures import make
from tests.simulated import as_saved, sales

FIXTURES = Path(__file__).parents[1] / "fixtures"
KEYS = ["date", "store", "product"]


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
@pytest.mark.parametrize("kind", ["auto", "plain"])
def test_a_model_of_every_format_gives_the_orders_it_gave_then(version, kind):
    folder = FIXTURES / f"format-{version}-{kind}"
    orders = newsfuse.predict(folder, sales=FIXTURES / "newer.csv")
    then = pd.read_csv(folder / "orders.csv", keep_default_na=False)
    assert orders[KEYS].to_numpy().tolist() == then[KEYS].to_numpy().tolist()
    # The plain model is its coefficients, while the automatic one's forecast may improve between releases.
    assert orders["order"].tolist() == pytest.approx(
        then["order"].tolist(), rel=0 if kind == "plain" else 0.1
    )


@pytest.mark.parametrize("version", range(3, FORMAT + 1))
def test_a_model_with_a_checkpoint_gives_the_orders_it_gave_then(version):
    folder = FIXTURES / f"format-{version}-long"
    assert json.loads((folder / "model.json").read_text())["model"]["rules"][0]["checkpoint"]
    then = pd.read_csv(folder / "orders.csv")["order"].tolist()
    assert newsfuse.predict(folder)["order"].tolist() == pytest.approx(then, rel=0.1)


def range_orders(model):
    return newsfuse.predict(model, sales=FIXTURES / "format-2-range" / "newer.csv")


@pytest.mark.parametrize("version", range(2, FORMAT + 1))
def test_a_model_with_trees_slopes_seasons_and_items_gives_the_orders_it_gave_then(version):
    folder = FIXTURES / f"format-{version}-range"
    model, old = newsfuse.load_model(folder), json.loads((folder / "model.json").read_text())["model"]
    orders, then = range_orders(model), pd.read_csv(folder / "orders.csv")
    assert orders[KEYS].to_numpy().tolist() == then[KEYS].to_numpy().tolist()
    assert orders["order"].tolist() == pytest.approx(then["order"].tolist(), rel=0.1)
    assert json.loads(as_saved(model))["model"]["items"]["rows"] == old["items"]["rows"]
    assert (
        model.global_model.groups.members
        == old["lessons" if version == 2 else "global_model"]["groups"]["members"]
    )


def saved_range(folder, change):
    """The present format's model, after a change to each of its sets of trees."""
    content = json.loads((FIXTURES / f"format-{FORMAT}-range" / "model.json").read_text())
    correction = content["model"]["global_model"]["fit"]["correction"]
    for each in (*correction["factors"], correction["quantile_trees"]):
        change(each)
    Path(folder).mkdir(exist_ok=True)
    (Path(folder) / "model.json").write_text(json.dumps(content))
    return folder


def test_features_are_found_by_name(monkeypatch, tmp_path):
    orders = range_orders(FIXTURES / f"format-{FORMAT}-range")
    assert not range_orders(saved_range(tmp_path, lambda each: each["features"].reverse())).equals(orders)
    monkeypatch.setattr(Features, "of", lambda *asked, real=Features.of: real(*asked)[::-1])
    pd.testing.assert_frame_equal(range_orders(FIXTURES / f"format-{FORMAT}-range"), orders)


@pytest.mark.parametrize("index", [-1, 10**9])
def test_a_tree_that_asks_for_no_feature_is_refused(cli, index):
    def damage(each):
        shape = each["trees"][0]["shape"]
        each["trees"][0] = {"dtype": "<i8", "shape": shape, "values": [index] * (shape[0] * shape[1])}

    saved_range("newsfuse-model", damage)
    assert "model.json is damaged" in cli("predict", code=2).err


def test_a_forecaster_that_the_model_does_not_know_starts_from_its_prior(tmp_path):
    folder = FIXTURES / f"format-{FORMAT}-range"
    (tmp_path / "model.json").write_text(
        (folder / "model.json").read_text().replace("recent quantile", "gone")
    )
    assert range_orders(tmp_path)["order"].tolist() == pytest.approx(
        range_orders(folder)["order"].tolist(), rel=0.1
    )


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("reuse", [False, True])
def test_a_fit_over_an_earlier_format_learns_once(version, reuse, monkeypatch, tmp_path):
    shutil.copytree(FIXTURES / f"format-{version}-auto", tmp_path / "model")
    calls = []
    monkeypatch.setattr(
        Fitter, "learn", lambda *given, real=Fitter.learn, **named: calls.append(1) or real(*given, **named)
    )
    newsfuse.fit(make.history(), **make.COMMON, **make.OPTIONS["auto"], model=tmp_path / "model", reuse=reuse)
    assert len(calls) == 1


@pytest.mark.parametrize("kind", ["auto", "plain"])
def test_format_1_keeps_its_options_costs_and_validation_through_a_save(kind, tmp_path):
    folder = FIXTURES / f"format-1-{kind}"
    old = json.loads((folder / "model.json").read_text())["model"]
    newsfuse.save_model(newsfuse.load_model(folder), tmp_path)
    new = json.loads((tmp_path / "model.json").read_text())["model"]
    kept = {key: old[key] for key in ("options", "costs", "calendar", "end", "memory", "notices")}
    assert outline(new, kept) == kept
    for before, after in zip(old["rules"], new["rules"], strict=True):
        del (
            before["validation"]["scorecard"]["chart_demand"],
            before["validation"]["scorecard"]["chart_orders"],
        )
        assert outline(after["validation"], before["validation"]) == outline(*[before["validation"]] * 2)
    saved, opened = (newsfuse.predict(each, sales=FIXTURES / "newer.csv") for each in (tmp_path, folder))
    pd.testing.assert_frame_equal(saved, opened)


@pytest.mark.parametrize("kind", ["auto", "plain"])
def test_the_present_format_opens_whole_and_reports(kind, tmp_path):
    folder = FIXTURES / f"format-{FORMAT}-{kind}"
    newsfuse.save_model(newsfuse.load_model(folder), tmp_path)
    saved, original = (json.loads((each / "model.json").read_text()) for each in (tmp_path, folder))
    assert outline(saved, original) == outline(original, original)


def outline(value, like):
    """The fields that `like` has. Compressed bytes depend on their library's build, so they are left out."""
    if isinstance(value, dict):
        return {key: outline(value[key], like[key]) for key in like if key not in ("zlib", "zstd")}
    return [outline(*pair) for pair in zip(value, like, strict=True)] if isinstance(value, list) else value


@pytest.mark.parametrize(
    "options", [{"horizon": 2, "holidays": "US"}, {"features": "none", "method": "pooled"}]
)
def test_a_saved_model_predicts_what_the_one_in_memory_did(options, tmp_path):
    table = sales(stores=12, days=450).assign(demand=lambda t: t["demand"] / 7)
    model = newsfuse.fit(table, b="9,15@10", h=1, **options, model=tmp_path)
    pd.testing.assert_frame_equal(newsfuse.predict(tmp_path), newsfuse.predict(model), check_exact=True)
    assert as_saved(newsfuse.load_model(tmp_path)) == as_saved(model)


@pytest.mark.parametrize("indent", [None, 2])
def test_a_model_that_another_program_has_laid_out_anew_opens_alike(indent, tmp_path):
    folder = FIXTURES / f"format-{FORMAT}-auto"
    content = json.loads((folder / "model.json").read_text())
    (tmp_path / "model.json").write_text(json.dumps(content, indent=indent))
    assert as_saved(newsfuse.load_model(tmp_path)) == as_saved(newsfuse.load_model(folder))


def edited(change):
    def damage(text):
        content = json.loads(text)
        change(content, content["model"]["rules"][0])
        return json.dumps(content)

    return damage


DAMAGE = {
    "empty": lambda text: "",
    "cut off": lambda text: text[: len(text) // 2],
    "without its last rule": lambda text: text[: text.rindex(",\n")],
    "a list": lambda text: "[]",
    "another program's": lambda text: '{"format": 1}',
    "no rules": edited(lambda content, rule: content["model"]["rules"].clear()),
    "no costs": edited(lambda content, rule: content["model"]["costs"]["rows"].clear()),
    "a store too few": edited(lambda content, rule: rule["history"]["series"].pop()),
    "a term too few": edited(lambda content, rule: rule["steps"][0]["terms"].pop()),
    "a record too short": edited(lambda content, rule: rule["blend"]["terms"].pop()),
    "null": edited(lambda content, rule: rule["steps"][0]["centre"]["values"].__setitem__(0, None)),
    "bad bytes": edited(lambda content, rule: rule["history"]["open"].update(zstd="AAAA")),
    "no array": edited(lambda content, rule: rule["history"].update(demand=3)),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_model_is_refused(cli, damage):
    Path("newsfuse-model").mkdir()
    text = (FIXTURES / f"format-{FORMAT}-auto" / "model.json").read_text()
    Path("newsfuse-model/model.json").write_text(DAMAGE[damage](text))
    assert "model.json is damaged" in cli("predict", code=2).err


def test_a_newer_model_is_refused(cli):
    shutil.copytree(FIXTURES / f"format-{FORMAT}-auto", "newsfuse-model")
    Path("newsfuse-model/model.json").write_text(json.dumps({"format": FORMAT + 1, "model": "unknowable"}))
    assert "Upgrade newsfuse" in cli("predict", code=2).err
