"""Whatever happens to a fit, the folder holds the old set of files or the new one."""

import shutil
import sys
import time
from pathlib import Path

import pytest

import newsfuse
from newsfuse.model.folder import locked
from tests.simulated import sales

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork, signals and links")
NAMES = ["model.json", "rules.csv", "report.json", "report.html"]
FIT = ["-m", "newsfuse", "fit", "new.csv", "--b", "9", "--h", "1"]

# For k = 1, 2, ...: copy the old model, and run `fit` in a child that is killed at its k-th change to a file.
KILLER = """
import itertools, os, shutil, signal, sys
import filelock, pyarrow.csv, typer
import newsfuse.api.learning, newsfuse.cli.summaries, newsfuse.report.page
from newsfuse.cli.commands import app

command = typer.main.get_command(app)  # once, and not in every child

def kill_at(countdown):
    def hook(event, arguments):
        changes = event in ("os.rename", "os.link", "os.symlink", "os.remove", "os.rmdir", "os.mkdir")
        if (changes or (event == "open" and arguments[1] == "w")) and next(countdown) == 0:
            os.kill(os.getpid(), signal.SIGKILL)
    sys.addaudithook(hook)

for k in itertools.count():
    shutil.copytree("old", f"killed-{k:03}")
    if not os.fork():
        kill_at(itertools.count(k, -1))
        command(["fit", "new.csv", "--b", "9", "--h", "1", "--quiet", "--model", f"killed-{k:03}"])
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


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


def test_a_fit_killed_at_every_step(cli, spawn, versions):
    assert spawn("-c", KILLER).communicate() == ("", "")
    folders = sorted(Path().glob("killed-*"))
    states = [list(versions).index(contents(folder)) for folder in folders]
    assert states == sorted(states)
    assert min(states.count(0), states.count(1)) > 10
    model = newsfuse.load_model("new")
    for folder in folders:
        assert cli(f"predict --model {folder}").out == versions[contents(folder)]
        newsfuse.save_model(model, folder)  # the dead run holds no lock, and its litter is cleared
        assert {path.name for path in folder.iterdir() if not path.is_symlink()} - {".lock"} == set(NAMES)


@pytest.mark.parametrize(
    ("command", "size"), [(FIT, 3000), (["-m", "newsfuse", "predict", "-o", "orders.csv"], 40)]
)
def test_a_write_that_the_system_cuts_short(spawn, versions, command, size):
    import resource

    Path("orders.csv").write_text("yesterday's")
    run = spawn("-B", *command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)))
    assert "Cannot write" in run.communicate()[1]
    assert run.returncode == 2
    assert (contents("newsfuse-model"), Path("orders.csv").read_text()) == (contents("old"), "yesterday's")


def test_a_second_fit_gives_way_while_predict_goes_on(cli, spawn, versions):
    with locked(Path("newsfuse-model")):
        second = spawn(*FIT)
        assert "Another run" in second.communicate()[1]
        assert second.returncode == 4
        assert cli("predict").out == versions[contents("old")]


def test_two_fits_at_once_with_predict_running_throughout(cli, spawn, versions):
    runs, seen = [spawn(*FIT), spawn(*FIT)], set()
    while any(run.poll() is None for run in runs):
        seen.add(cli("predict").out)
        time.sleep(0.02)
    assert sorted(run.returncode for run in runs) in ([0, 0], [0, 4])
    assert seen <= set(versions.values())
    assert contents("newsfuse-model") == contents("new")
