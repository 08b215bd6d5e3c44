"""The manual's commands, examples and crontab are run as they are written."""

import json
import os
import re
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest
import typer.main

from newsfuse.cli.commands import app
from tests.simulated import sales

ROOT = Path(__file__).parents[1]
SCRIPTS = Path(sys.executable).parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
needs_shell = pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.S)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)


@needs_shell
def test_the_readme_in_a_shell(checkout):
    environment = os.environ | {"PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"}
    run = subprocess.run(
        ["sh", "-ec", "".join(blocks("README.md", "sh"))], env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "Next, run: newsfuse predict" in run.stdout


@needs_shell
@pytest.mark.parametrize(
    "page", ["docs/commands.md", "docs/ordering.md", "docs/suppliers.md", "docs/warehouse.md"]
)
def test_shell_examples(page, checkout, cli):
    """The shell runs the rest and spells out each command, which then runs here to save its start."""
    script = "newsfuse() { printf '%s\\t' \"$@\"; echo; }\n" + "".join(blocks(page, "sh"))
    spelled = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, check=True).stdout
    printed = [cli(*line.split("\t")[:-1]).out for line in spelled.splitlines()]
    assert "Next, run: newsfuse predict" in "".join(printed)


def test_the_python_example(checkout):
    names = {}
    exec(blocks("docs/commands.md", "python")[0], names)
    assert len(names["orders"]) == 2 * 35
    assert names["figures"]["kind"] == "held-out"


@needs_shell
def test_the_crontab(tmp_path):
    """Each line is run as cron runs it: by /bin/sh, elsewhere, with no terminal, home or locale."""
    (config,), (crontab,) = blocks("docs/nightly.md", "toml"), blocks("docs/nightly.md", "crontab")
    (tmp_path / "newsfuse.toml").write_text(config)
    crontab = crontab.replace("/opt/newsfuse/bin", str(SCRIPTS)).replace("/srv/orders", str(tmp_path))
    variables = dict(re.findall(r"^(\w+)=(.*)$", crontab, re.M)) | {"LC_ALL": "C"}
    variables |= {name: os.environ[name] for name in ("NUMBA_CACHE_DIR", "PYTHONPATH") if name in os.environ}
    commands = re.findall(r"^(?:[\d*-]+ +){5}(.*)$", crontab, re.M)
    table = (
        sales(days=60, start=date.today() - timedelta(days=60)).drop(columns="promo").replace("S0", "Köln")
    )
    for command, days_ago in zip(commands, (1, 0), strict=True):
        day = pd.Timestamp(date.today() - timedelta(days=days_ago))
        table[table["date"] < day].to_csv(tmp_path / "sales.csv", index=False)
        run = subprocess.run(
            ["/bin/sh", "-c", command], env=variables, cwd="/", input="", capture_output=True
        )
        assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")
        orders = pd.read_csv(tmp_path / "orders.csv", parse_dates=["date"])
        assert set(orders["date"]) == {day}
        assert "Köln" in set(orders["store"])
    assert json.loads((tmp_path / "model" / "report.json").read_bytes())["earlier_validation"]


def test_every_command_and_flag_is_documented():
    page = text("docs/commands.md")
    for name, command in typer.main.get_command(app).commands.items():
        assert f"## {name}" in page
        flags = {flag for each in command.params for flag in each.opts if flag.startswith("--")}
        assert {flag for flag in flags if not re.search(rf"`{flag}[ `]", page)} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", text(linked), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}
