import gc
import io
import os
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from typer.testing import CliRunner

from newsfuse import Listener
from newsfuse.cli.commands import app

gc.set_threshold(100_000)  # as on the command line; the default spends a tenth of the time on garbage


class Heard(Listener):
    def __init__(self):
        self.messages = {}

    def notice(self, notice):
        self.messages[notice.code] = f"{self.messages.get(notice.code, '')} {notice.message}".strip()


@pytest.fixture
def heard():
    """A listener that keeps each notice's message under its code."""
    return Heard()


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*words, code=0):
        words = words[0].split() if len(words) == 1 else list(map(str, words))
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == code, result.output
        assert "Traceback" not in result.output

        def table():
            return pd.read_csv(io.StringIO(result.stdout), dtype={"store": str}, keep_default_na=False)

        return SimpleNamespace(out=result.stdout, err=result.stderr, table=table)

    return run


@pytest.fixture
def spawn(tmp_path):
    """Starts Python in the test's folder, and ends it with the test."""
    started = []

    def start(*arguments, **settings):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        started.append(
            subprocess.Popen(
                [sys.executable, *map(str, arguments)], **pipes | {"env": environment} | settings
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
