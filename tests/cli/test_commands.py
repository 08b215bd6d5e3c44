import json
import os
import re
import sys
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import newsfuse
from tests.simulated import sales

FIT = "fit sales.csv --b 9 --h 1"
COMMANDS = ["fit", "predict", "backtest", "explain", "check"]
AWKWARD = ["=1+1", "[bold red]x[/]", "<b>Köln</b>", "007", "\x1b[2J"]


@pytest.fixture
def cli(cli):
    sales(stores=3, days=42).to_csv("sales.csv", index=False)
    return cli


def snapshot(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_fit_then_predict(cli):
    fit = cli(FIT)
    report = json.loads(Path("newsfuse-model/report.json").read_text())
    for method in ("fused", "separate", "pooled", "rule of thumb"):
        assert re.search(rf"{method}.* {report['methods'][method]['cost']:.1f} +\d+\.\d%", fit.out)
    assert "newsfuse predict" in fit.out
    predict = cli("predict")
    assert predict.out.splitlines()[0] == "date,store,product,order,target,note,review"
    assert set(predict.table()["date"]) == {"2024-02-12"}
    assert predict.table()["order"].tolist() == newsfuse.predict("newsfuse-model")["order"].tolist()
    assert "promo" in predict.err
    assert set(predict.table()["note"]) == {"assumed usual promo"}


def test_a_plan_in_the_sales_is_a_plan_in_its_own_file(cli):
    plan = pd.DataFrame({"promo": [1, 0, 1], "store": ["S2", "S1", "S0"], "date": "2024-02-12"})
    plan.to_csv("plan.csv", index=False)
    cli(FIT)
    assert "promo" in cli("predict --strict", code=2).err
    separate = cli("predict --future plan.csv --strict").out
    pd.concat([pd.read_csv("sales.csv"), plan.assign(product="bread")]).to_csv("sales.csv", index=False)
    cli(FIT)
    assert cli("predict --strict").out == separate


def test_one_file_for_each_store(cli):
    Path("stores").mkdir()
    for store, rows in pd.read_csv("sales.csv").groupby("store"):
        rows.drop(columns=["store", "product"]).to_csv(f"stores/{store}.csv", index=False)
    cli(FIT)
    together = cli("predict").table()
    cli("fit stores --b 9 --h 1")
    pd.testing.assert_frame_equal(cli("predict").table(), together.assign(product=""))


def test_newer_sales_are_read_as_the_first_were(cli):
    table = sales(stores=3, days=35).assign(date=lambda t: t["date"].dt.strftime("%d/%m/%Y"))
    days = ["02/02/2024", "03/02/2024", "04/02/2024"]
    table[~table["date"].isin(days)].to_csv("sales.csv", index=False)
    for number, day in enumerate(days):
        table[table["date"] == day].to_csv(f"{number}.csv", index=False)
    cli(FIT)
    assert set(cli("predict --sales 0.csv 1.csv 2.csv").table()["date"]) == {"2024-02-05"}


def test_names_stay_text_in_every_output(cli):
    table = sales(days=30).assign(
        store=lambda t: t["store"].map(lambda s: AWKWARD[int(s[1])]), product="@cake"
    )
    table.rename(columns={"promo": "=promo"}).to_csv("sales.csv", index=False)
    shown = cli(FIT).out + cli("check sales.csv").out + cli("explain", "--store", AWKWARD[1]).out
    assert AWKWARD[1] in shown
    assert "\x1b" not in shown
    for suffix in ("csv", "json", "xlsx"):
        cli(f"predict -o orders.{suffix}")
    written = pd.read_csv("orders.csv", dtype=str)
    records = json.loads(Path("orders.json").read_text(encoding="utf-8"))
    cells = list(openpyxl.load_workbook("orders.xlsx").active.iter_rows(min_row=2))
    assert {"'=1+1", "007", "<b>Köln</b>"} < set(written["store"])
    assert set(written["product"]) == {"'@cake"}
    assert {"=1+1", "007"} < {record["store"] for record in records} & {row[1].value for row in cells}
    assert {row[1].data_type for row in cells} == {"s"}
    assert (
        [row[3].value for row in cells] == [r["order"] for r in records] == list(map(int, written["order"]))
    )
    assert not re.search(r"(^|,)[=@]", Path("newsfuse-model/rules.csv").read_text(encoding="utf-8"), re.M)


def test_a_backtest_compares_with_the_planners_own_orders(cli):
    pd.read_csv("sales.csv").assign(sent=100).to_csv("sales.csv", index=False)
    result = cli("backtest sales.csv --service-level 75% --orders-col sent --from 2024-02-01 --to 2024-02-07")
    orders = result.table()
    assert list(orders) == ["date", "store", "product", "order", "target", "note", "demand", "cost"]
    assert (orders["date"].min(), orders["date"].max(), len(orders)) == ("2024-02-01", "2024-02-07", 21)
    short = orders["demand"] - 100
    report = json.loads(Path("newsfuse-backtest/report.json").read_text())
    assert report["planner"]["theirs"]["cost"] == pytest.approx(
        short.where(short < 0, -3 * short).abs().mean()
    )
    assert report["methods"]["fused"]["cost"] == pytest.approx(orders["cost"].mean())
    assert "Your own 21 orders" in result.err


def test_a_printed_explanation_adds_up(cli):
    cli(FIT)
    Path("stock.csv").write_text("store,on_hand,pack\nS1,10,12\n")
    *parts, total = (
        line.split()[-1] for line in cli("explain --store S1 --stock stock.csv").out.splitlines()[3:]
    )
    order = cli("predict --stock stock.csv").table()["order"][1]
    assert sum(map(float, parts)) == pytest.approx(order) == float(total)


def test_the_config_that_check_prints_gives_the_same_orders(cli):
    cli(FIT)
    guessed = cli("predict").out
    config = cli("check sales.csv").out.split("newsfuse.toml:")[1]
    Path("newsfuse.toml").write_text(f"b = 9\nh = 1\nfiles = 'sales.csv'\n{config}")
    cli("fit")
    assert cli("predict").out == guessed


def test_flags_win_over_the_config_and_its_paths_start_from_its_folder(cli):
    Path("etc").mkdir()
    Path("etc/night.toml").write_text(
        "files = ['../sales.csv']\nb = 9\nh = 1\nhorizon = 3\nmodel = 'm'\ncovariates = "
        "[]\n[predict]\noutput = 'o.csv'\n"
    )
    cli("fit --config etc/night.toml --horizon 2 --service-level 0.5")
    cli("predict --config etc/night.toml --strict")
    assert pd.read_csv("etc/o.csv")["date"].nunique() == 2
    assert newsfuse.load_model("etc/m").costs.rows[0].b == "1"


@pytest.mark.parametrize(
    ("config", "message"),
    [("horizont = 2", "Did you mean horizon"), ("b = ", "not valid TOML"), ("quiet = 'no'", "true or false")],
)
def test_a_bad_config_is_refused(cli, config, message):
    Path("newsfuse.toml").write_text(config)
    assert message in cli(FIT, code=2).err


BAD = {
    "fit nothing.csv --b 9 --h 1": "nothing.csv",
    "fit --b 9 --h 1": "Name the sales",
    "fit sales.csv": "--b",
    "fit sales.csv --b 9": "--h",
    "fit sales.csv --b 0 --h 1": "not positive",
    "fit sales.csv --b 9 --h -1": "--h",
    "fit sales.csv --b nan --h 1": "not finite",
    "fit sales.csv --b 9,5@10 --h 1": "not convex",
    "fit sales.csv --service-level 90": "between 0 and 1",
    "fit sales.csv --service-level high": "such as 0.9 or 90%, not high",
    f"{FIT} --service-level 0.9": "not both",
    f"{FIT} --demand-col units": "units",
    f"{FIT} --fusion -1": "--fusion",
    f"{FIT} --fusion 1 --method pooled": "--method",
    f"{FIT} --cover 0": "--cover",
    f"{FIT} --cover 100 --horizon 5": "limit is 180",
    f"{FIT} --holidays XX": "country",
    f"{FIT} --holidays DE-XX": "BY",
    f"{FIT} --jobs 0": "--jobs",
    f"{FIT} --model sales.csv": "sales.csv",
    "fit words.csv --b 9 --h 1": "line 3",
    "predict --model nowhere": "newsfuse fit",
    "predict -o orders.txt": ".xlsx",
    "predict --max-age 3": "2024-02-11",
    "predict --stock nothing.csv": "nothing.csv",
    "predict sales.csv": "--sales",
    "explain": "--store",
    "explain --store S9": "S0",
    "backtest sales.csv --b 9 --h 1 --from 2020-01-01": "later date",
    "backtest sales.csv --b 9 --h 1 --from 2030-01-01": "earlier --from",
    "backtest sales.csv --b 9 --h 1 --from 1/2/2024": "2024-01-31",
    "backtest sales.csv --b 9 --h 1 --refit 0": "--refit",
}


def test_bad_input_gets_one_message_and_touches_nothing(cli):
    Path("words.csv").write_text("date,demand\n2024-01-01,4\n2024-01-02,many\n2024-01-03,5\n")
    cli(FIT)
    model, files = snapshot("newsfuse-model"), set(Path().iterdir())
    for command, message in BAD.items():
        result = cli(f"{command} --quiet", code=2)
        assert (result.out, result.err.count("\n")) == ("", 1), command
        assert message in result.err, command
    assert (snapshot("newsfuse-model"), set(Path().iterdir())) == (model, files)


def test_max_age_lets_fresh_sales_pass(cli):
    sales(stores=3, days=20, start=date.today() - timedelta(days=21)).to_csv("sales.csv", index=False)
    cli(FIT)
    assert len(cli("predict --max-age 3").table()) == 3
    cli("predict --max-age 1", code=2)


def test_quiet_is_silent_and_the_log_is_not(cli):
    pd.read_csv("sales.csv").assign(city="Ulm").to_csv("sales.csv", index=False)
    result = cli(f"{FIT} --quiet --log logs/night.jsonl")
    assert result.out + result.err == ""
    cli("predict --model nowhere --log logs/night.jsonl", code=2)
    entries = [json.loads(line) for line in Path("logs/night.jsonl").read_text().splitlines()]
    assert [entry["level"] for entry in entries] == ["info", "notice", "info", "info", "error", "info"]
    assert [entry["exit_code"] for entry in entries if entry["code"] == "finished"] == [0, 2]


def test_a_fault_exits_with_1_and_leaves_its_traceback_in_the_log(cli, monkeypatch):
    monkeypatch.setattr("newsfuse.api.checking.diagnose", lambda _: 1 / 0)
    assert "A fault in newsfuse" in cli("check sales.csv --log log", code=1).err
    assert "Traceback" in Path("log").read_text()


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    assert f"Example: newsfuse {command}" in cli(f"{command} --help").out


@pytest.mark.parametrize("command", ["", "fit", "predict"])
def test_help_shows_no_python_type(cli, command):
    assert not re.search(r"<(bool|list)|BOOLEAN", cli(f"{command} --help").out)


def test_version(cli):
    assert cli("--version").out == f"newsfuse {newsfuse.__version__}\n"


def test_the_shell_completes_commands(spawn):
    asking = {"_NEWSFUSE_COMPLETE": "complete_bash", "COMP_WORDS": "newsfuse pre", "COMP_CWORD": "1"}
    assert spawn("-m", "newsfuse", env=os.environ | asking).communicate()[0].split() == ["predict"]


def test_predict_loads_no_heavy_library(cli, spawn):
    cli(FIT)
    imported = spawn("-X", "importtime", "-m", "newsfuse", "predict").communicate()[1]
    modules = set(re.findall(r"\| +([\w.]+)", imported))
    assert "pandas" in modules
    assert not modules & {"sklearn", "highspy", "holidays", "jinja2", "joblib", "rich", "dask"}
    # numba reads scipy's version, which costs nothing.
    assert not [name for name in modules if re.match(r"scipy\.(?!_|version)", name)]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_a_table_of_80_columns(cli, spawn, no_color):
    cli(FIT)
    reader, terminal = os.openpty()
    environment = os.environ | {"NO_COLOR": no_color, "COLUMNS": "80", "TERM": "xterm"}
    spawn("-m", "newsfuse", "predict", stdout=terminal, stderr=terminal, env=environment).wait()
    shown = os.read(reader, 65536).decode()
    os.close(reader), os.close(terminal)
    assert ("\x1b" in shown) == (not no_color)
    lines = re.sub(r"\x1b\[[\d;]*m", "", shown).splitlines()
    assert ["date", "store", "order"] in [line.split() for line in lines]
    assert max(map(len, lines)) <= 80


def test_a_fit_goes_on_when_nobody_reads_its_output(cli, spawn):
    reader, writer = os.pipe()
    os.close(reader)
    assert spawn("-m", "newsfuse", *FIT.split(), stdout=writer, stderr=writer).wait() == 0
    os.close(writer)
    assert len(cli("predict").table()) == 3
