"""Compiled code is kept where it can be, and a cache that is damaged, stale or unwritable changes nothing."""

import importlib
import os
import subprocess
import sys
import tempfile

import jinja2
import pytest

import newsfuse
from newsfuse.pipeline.batches import CurrentBatches
from newsfuse.pipeline.fitting.warm_up import warm_up
from newsfuse.report.template_cache import TemplateCache
from newsfuse.running import cache_files
from newsfuse.running.code_digest import digest
from newsfuse.running.compiling import Loop
from newsfuse.running.workers import Workers
from tests.simulated import sales

SOURCES = {
    "__init__": "",
    "values": "import numpy as np\nSHIFT, UNUSED, WEIGHTS = 0.0, 1, np.ones(2)",
    "parts": """
from typing import NamedTuple
from newsfuse.running.compiling import helper
from loops.values import WEIGHTS

class Pair(NamedTuple):
    top: float
    bottom: float

@helper
def ratio(pair):
    return WEIGHTS[1] * pair.top / pair.bottom
""",
    "main": """
from newsfuse.running.compiling import compiled
from loops import values
from loops.parts import Pair, ratio

@compiled()
def shifted(pair):
    return ratio(pair) + values.SHIFT
""",
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports a small package anew, with one text replaced, and with all cache folders under `tmp_path`."""
    (tmp_path / "loops").mkdir()
    (tmp_path / "temporary").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)

    def fresh(old="", new=""):
        for name, source in SOURCES.items():
            (tmp_path / "loops" / f"{name}.py").write_text(source.replace(old, new))
            sys.modules.pop(f"loops.{name}".removesuffix(".__init__"), None)
        importlib.invalidate_caches()
        return importlib.import_module("loops.main")

    return fresh


def run(module):
    """The result, and whether it came from the cache."""
    return module.shifted(module.Pair(1.0, 4.0)), bool(module.shifted.dispatcher.stats.cache_hits)


def test_a_second_run_compiles_nothing(load):
    assert run(load()) == (0.25, False)
    assert run(again := load()) == (0.25, True)
    assert again.shifted(again.Pair(1.0, 0.0)) == float("inf")


def test_a_change_to_anything_that_the_code_uses_is_compiled(load):
    run(load())
    assert run(load("pair.top / pair.bottom", "pair.top - pair.bottom")) == (-3.0, False)
    assert run(load("= 0.0, 1,", "= 2.0, 1,")) == (2.25, False)
    assert run(load("np.ones(2)", "np.full(2, 2.0)")) == (0.5, False)
    assert run(load("top: float\n    bottom: float", "bottom: float\n    top: float")) == (4.0, False)
    assert run(load()) == (0.25, True)


def test_only_what_the_code_uses_names_it(load):
    first = digest(load().shifted)
    assert digest(load("= 0.0, 1,", "= 0.0, 2,").shifted) == first
    assert digest(load("@helper", "# A comment.\n@helper").shifted) == first
    assert digest(load("@compiled()", "@compiled(fastmath=True)").shifted) != first


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-99], lambda b: b[:900] + bytes(99) + b[999:]]
)
def test_a_damaged_entry_is_compiled_again_and_replaced(load, tmp_path, damage):
    run(load())
    (entry,) = tmp_path.rglob("*.code")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [run(load()), run(load())] == [(0.25, False), (0.25, True)]


def test_old_entries_of_another_version_are_removed(load, tmp_path):
    run(load())
    (old,) = tmp_path.rglob("*.code")
    os.utime(old, (0, 0))
    run(load("= 0.0, 1,", "= 2.0, 1,"))
    assert not old.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="the folders are Linux's")
def test_without_a_home_the_code_is_kept_in_a_folder_that_nobody_else_may_write(load, tmp_path, caplog):
    for blocked in ("chosen", "home"):
        (tmp_path / blocked).touch()  # not even root can make a folder there
    assert [run(load()), run(load())] == [(0.25, False), (0.25, True)]
    assert not caplog.records

    (folder,) = (tmp_path / "temporary").iterdir()
    folder.chmod(0o777)
    cache_files._warn_once.cache_clear()
    assert run(load()) == (0.25, False)
    assert [record.code for record in caplog.records] == ["no-cache"]


@pytest.mark.skipif(sys.platform != "linux", reason="the folders are Linux's")
def test_an_account_that_the_system_does_not_list_keeps_its_code(load, tmp_path, monkeypatch):
    (tmp_path / "chosen").touch()
    monkeypatch.delenv("HOME")
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    assert [run(load()), run(load())] == [(0.25, False), (0.25, True)]


def test_a_command_starts_without_numba():
    modules = "newsfuse.api.learning, newsfuse.api.ordering, newsfuse.report.page"
    code = f"import sys, {modules}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_warm_up_compiles_the_very_loops_that_a_fit_needs():
    class Eager(Workers):
        def prepare(self, chores):
            for chore in chores:
                chore()

    model = newsfuse.fit(sales(stores=5, days=150, products=list("ABCD")), b=9, h=1)
    modules = [module for name, module in sys.modules.items() if name.startswith("newsfuse.")]
    loops = [each for module in modules for each in vars(module).values() if isinstance(each, Loop)]
    needed = [list(loop.dispatcher.signatures) for loop in loops]
    assert any(needed)
    warm_up(CurrentBatches(model, None, None, model.end).with_signals(Workers())[0], "auto", Eager())
    assert [loop.dispatcher.signatures for loop in loops] == needed


def test_a_template_is_compiled_again_when_it_or_its_escaping_changes(load, tmp_path):
    def rendered(source, **settings):
        loader = jinja2.DictLoader({"page": source})
        environment = jinja2.Environment(loader=loader, bytecode_cache=TemplateCache(), **settings)
        compile_it, compiled = environment.compile, []
        environment.compile = lambda *call: compiled.append(call) or compile_it(*call)
        return environment.get_template("page").render(name="<b>"), bool(compiled)

    assert [rendered("{{ name }}"), rendered("{{ name }}")] == [("<b>", True), ("<b>", False)]
    assert rendered("{{ name }}", autoescape=True) == ("&lt;b&gt;", True)
    assert rendered("{{ name }}!") == ("<b>!", True)
    for entry in tmp_path.rglob("*.code"):
        entry.write_bytes(entry.read_bytes()[:-9])
    assert rendered("{{ name }}!") == ("<b>!", True)
