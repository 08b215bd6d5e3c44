"""A signal ends a run in good order, and progress says how long is left."""

import json
import os
import re
import signal
import sys
import time

import pytest

from newsfuse import BusyError
from newsfuse.cli import progress
from newsfuse.model.folder import locked
from newsfuse.running.stopping import Stoppable, Stopped

# A command whose jobs leave their process's id in a file, and then never end.
ENDLESS = """
import os, pathlib, sys, time, types, typer
from newsfuse.cli.session import session
from newsfuse.model.folder import locked
from newsfuse.running.stopping import Stoppable, Stopped
from newsfuse.running.workers import open_workers
from newsfuse.running.tuning import importing, tune_process

def job(name):
    pathlib.Path(f"{name}.{os.getpid()}.pid").touch()
    time.sleep(600)

def main(context: typer.Context, jobs: int, processes: int):
    if processes > 1:  # forks, as from the command line
        tune_process()
        with importing():
            pass
    with session(context, {"quiet": True, "log": pathlib.Path("log.jsonl")}), locked(pathlib.Path("model")):
        with open_workers(jobs, None, processes) as workers:
            workers.map(job, "abcdefghijk", 11, "Fitting")

typer.run(main)
"""


def at_work(spawn, folder, jobs, processes):
    run = spawn(
        "-c", ENDLESS, jobs, processes, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while len(started := list(folder.glob("*.pid"))) < jobs:
        assert run.poll() is None, run.communicate()
        time.sleep(0.02)
    return run, {int(path.suffixes[0][1:]) for path in started}


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(
    ("jobs", "processes", "name", "code"),
    [(1, 0, "SIGINT", 130), (2, 0, "SIGTERM", 143), (2, 1, "SIGTERM", 143), (2, 2, "SIGTERM", 143)],
)
def test_a_signal_stops_the_workers_and_ends_the_log(spawn, tmp_path, jobs, processes, name, code):
    run, workers = at_work(spawn, tmp_path, jobs, processes)
    run.send_signal(getattr(signal, name))
    assert run.communicate(timeout=30) == ("", f"Error: Stopped by {name}.\n")
    log = [json.loads(line) for line in (tmp_path / "log.jsonl").read_text().splitlines()]
    assert [entry["code"] for entry in log] == ["started", "stopped", "finished"]
    assert run.returncode == log[-1]["exit_code"] == code
    assert not (tmp_path / "model").exists()
    for worker in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("processes", [1, 2])
def test_neither_workers_nor_the_lock_outlive_a_killed_run(spawn, tmp_path, processes):
    run, _ = at_work(spawn, tmp_path, 2, processes)
    with pytest.raises(BusyError), locked(tmp_path / "model"):
        pass
    run.kill()
    run.communicate(timeout=30)  # returns once no worker holds the pipes open
    assert run.returncode == -signal.SIGKILL
    with locked(tmp_path / "model"):
        pass


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_signal_that_lands_in_a_finaliser_is_not_lost_and_a_second_spares_the_tidying():
    class Doomed:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    tidied = False
    with pytest.raises(Stopped), Stoppable():
        try:
            Doomed()
            time.sleep(10)
        finally:
            signal.raise_signal(signal.SIGTERM)
            tidied = True
    assert tidied


def report(monkeypatch, reports):
    display = progress.ProgressDisplay()
    for seconds, *state in reports:
        monkeypatch.setattr(progress, "monotonic", lambda seconds=seconds: seconds)
        display.show(*state)
    return display


def test_each_activity_has_its_own_time_left(monkeypatch, capsys):
    reports = [
        (0, "Reading", 0, 0),
        (40, "Reading", 1200, 0),
        (50, "Fitting", 0, 100),
        (60, "Fitting", 5, 100),
    ]
    report(monkeypatch, [*reports, (110, "Fitting", 20, 100), (120, "Fitting", 0, 4), (160, "Fitting", 2, 4)])
    assert capsys.readouterr().err.splitlines() == [
        "Reading...",
        "Reading: 1,200",
        "Fitting...",
        "Fitting: 20 of 100, 4 min left",
        "Fitting: 2 of 4, 40 s left",
    ]


def test_a_terminal_shows_a_bar_for_each_activity_under_way(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    reports = [(0, "Reading", 0, 1), (1, "Reading", 1, 1), (1, "Fitting", 0, 4), (2, "Ordering", 0, 9)]
    display = report(monkeypatch, [*reports, (11, "Fitting", 1, 4), (12, "Ordering", 5, 9)])
    capsys.readouterr()
    display.clear()
    shown = capsys.readouterr().err
    assert re.search("Fitting.*1 of 4, 30 s left.*\n.*Ordering.*5 of 9, 8 s left", shown)
    assert "Reading" not in shown
