"""Compiled code is kept where it can be, and works where it cannot."""

import errno
import importlib
import sys

import pytest
from numba.core import caching

import newsfuse
from newsfuse.forecast import distribution
from newsfuse.forecast.boosting import trees
from newsfuse.fusion.interior import design
from newsfuse.pipeline.batches import Subjects
from newsfuse.pipeline.fitting.warm_up import rehearse
from newsfuse.running.workers import Workers
from tests.simulated import sales

SOURCE = """
from newsfuse.running.compiling import compiled

@compiled()
def reciprocal(x):
    return 1 / x
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    (tmp_path / "loops.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)

    def fresh():
        monkeypatch.delitem(sys.modules, "loops", raising=False)
        return importlib.import_module("loops").reciprocal

    return fresh


def test_a_second_run_compiles_nothing(load):
    assert load()(0.0) == float("inf")
    again = load()
    assert again(4.0) == 0.25
    assert (len(again.stats.cache_hits), len(again.stats.cache_misses)) == (1, 0)


@pytest.mark.parametrize(
    ("owner", "step", "code"),
    [
        (caching._CacheLocator, "ensure_cache_path", errno.EROFS),
        (caching.IndexDataCacheFile, "save", errno.ENOSPC),
        (caching.IndexDataCacheFile, "load", errno.EACCES),
    ],
)
def test_a_disk_that_refuses_is_no_obstacle(load, monkeypatch, owner, step, code):
    def refuse(*_):
        raise OSError(code, "refused")

    monkeypatch.setattr(owner, step, refuse)
    assert load()(4.0) == 0.25


def test_the_rehearsal_compiles_the_very_loops_that_a_fit_needs():
    class Eager(Workers):
        def prepare(self, chores):
            for chore in chores:
                chore()

    loops = [trees._split, trees._add_leaves, distribution._levels, distribution._quantiles, design._moments]
    model = newsfuse.fit(sales(stores=5, days=150, products=list("ABCD")), b=9, h=1)
    needed = [list(loop.signatures) for loop in loops]
    rehearse(Subjects(model, None, None, model.end).listening(Workers())[0], "auto", Eager())
    assert [loop.signatures for loop in loops] == needed
