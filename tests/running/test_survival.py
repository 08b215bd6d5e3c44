"""Whatever happens to a fit, the folder holds the old set of files or the new one."""

import json
import os
import shutil
import signal
import sys
import threading
import time
from pathlib import Path

import pytest

from newsfuse.model.folder import locked
from newsfuse.running import files
from tests.simulated import sales

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and links")
NAMES = ["model.json", "rules.csv", "report.json", "report.html"]
FIT = ["-m", "newsfuse", "fit", "new.csv", "--b", "9", "--h", "1"]


def contents(folder):
    return tuple((Path(folder) / name).read_bytes() for name in NAMES)


@pytest.fixture
def versions(cli):
    """The files and the orders of the old fit and of the new."""
    orders = {}
    for name, days in (("old", 9), ("new", 10)):
        sales(stores=3, days=days, promo=0).drop(columns="promo").to_csv(f"{name}.csv", index=False)
        cli(f"fit {name}.csv --b 9 --h 1 --model {name}")
        orders[contents(name)] = cli(f"predict --model {name}").out
    shutil.copytree("old", "newsfuse-model")
    return orders


def test_a_fit_killed_at_every_step(cli, versions, monkeypatch):
    """A copy of the folder before each change to it is what a kill at that moment would leave."""
    folders, copying = [], threading.Lock()

    def after_a_copy(real):
        def call(*arguments, **keywords):
            if copying.acquire(blocking=False):
                folders.append(
                    shutil.copytree("newsfuse-model", Path(f"killed-{len(folders)}"), symlinks=True)
                )
                copying.release()
            return real(*arguments, **keywords)

        return call

    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "link", "symlink", "unlink", "rmdir", "mkdir", "fsync"):
            patch.setattr(os, name, after_a_copy(getattr(os, name)))
        cli("fit new.csv --b 9 --h 1 --quiet")
    states = [list(versions).index(contents(folder)) for folder in folders]
    assert states == sorted(states)
    assert min(states.count(0), states.count(1)) > 10
    for folder in folders[states.index(1) - 1 :][:2]:  # on either side of the switch, where all are links
        assert cli(f"predict --model {folder}").out == versions[contents(folder)]
    for folder in folders:
        files.replace_files(folder, dict.fromkeys(NAMES, b""))  # the next run clears the litter
        assert {path.name for path in folder.iterdir() if not path.is_symlink()} - {".lock"} == set(NAMES)


def test_a_fit_that_is_told_to_stop_keeps_the_old_model(cli, versions, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGTERM))  # while it writes
    assert "Stopped by SIGTERM" in cli("fit new.csv --b 9 --h 1 --log log.jsonl", code=143).err
    assert contents("newsfuse-model") == contents("old")
    assert not Path("newsfuse-model/.swap").exists()
    assert json.loads(Path("log.jsonl").read_text().splitlines()[-1])["code"] == "finished"


@pytest.mark.parametrize("command", ["fit new.csv --b 9 --h 1", "predict -o orders.csv"])
def test_a_write_that_the_system_cuts_short(cli, versions, monkeypatch, command):
    import resource

    def write(*arguments, real=files._write, **keywords):
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (40, limits[1]))
        try:
            real(*arguments, **keywords)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    Path("orders.csv").write_text("yesterday's")
    monkeypatch.setattr(files, "_write", write)
    assert "File too large" in cli(command, code=2).err
    assert (contents("newsfuse-model"), Path("orders.csv").read_text()) == (contents("old"), "yesterday's")


def test_a_second_fit_gives_way_while_predict_goes_on(cli, versions):
    with locked(Path("newsfuse-model")):
        assert "Another run" in cli("fit new.csv --b 9 --h 1", code=4).err
        assert cli("predict").out == versions[contents("old")]


def test_two_fits_at_once_with_predict_running_throughout(cli, spawn, versions):
    runs, seen = [spawn(*FIT), spawn(*FIT)], set()
    while any(run.poll() is None for run in runs):
        seen.add(cli("predict").out)
        time.sleep(0.2)
    assert sorted(run.returncode for run in runs) in ([0, 0], [0, 4])
    assert seen <= set(versions.values())
    assert contents("newsfuse-model") == contents("new")
