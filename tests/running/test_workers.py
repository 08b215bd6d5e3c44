"""Every kind of workers gives the same results, in order, and holds only a few jobs at once."""

import itertools
import os
import signal
import sys
import threading
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import newsfuse
from benchmarks.related_tasks import related_tasks
from newsfuse.fusion.solve import solve
from newsfuse.running.workers import JOBS_AHEAD, Crash, open_workers
from tests.simulated import as_saved, sales

KINDS = {"Workers": (1, None, True), "Threads": (2, None, False), "Processes": (2, None, True)}


@pytest.fixture(scope="module", params=KINDS)
def opened(request):
    reports = []
    with open_workers(*KINDS[request.param], lambda *report: reports.append(report)) as workers:
        assert type(workers).__name__ == request.param
        yield workers, reports


@pytest.fixture
def workers(opened):
    return opened[0]


def test_jobs_get_one_blas_thread(workers):
    pools = workers.map(lambda _: threadpool_info(), "ab", 2, "Looking")
    assert {pool["num_threads"] for pool in itertools.chain(*pools) if pool["user_api"] == "blas"} <= {1}


def test_results_come_in_order_though_later_jobs_end_first(workers):
    waits = [0.05, 0, 0.02, 0, 0.001]
    assert workers.map(lambda wait: time.sleep(wait) or wait, waits, 5, "Waiting") == waits


def test_an_endless_stream_draws_only_a_few_jobs_ahead(workers):
    jobs = itertools.count()
    assert list(itertools.islice(workers.stream(abs, jobs, None, "Counting"), 20)) == list(range(20))
    assert next(jobs) <= 20 + 2 * JOBS_AHEAD


def test_one_stream_feeds_another(workers):
    squares = workers.stream(lambda k: k * k, range(30), 30, "Squaring")
    assert workers.map(str, squares, None, "Spelling") == [str(k * k) for k in range(30)]


@pytest.mark.parametrize(
    ("count", "expected"), [(2, [(0, 2), (1, 2), (2, 2)]), (None, [(0, 0), (1, 0), (2, 0), (2, 2)])]
)
def test_progress_is_reported(opened, count, expected):
    workers, reports = opened
    reports.clear()
    workers.map(abs, [1, 2], count, "Fitting")
    assert reports == [("Fitting", *report) for report in expected]


def test_a_failed_job_spares_the_others(workers):
    good, fault, overflow = workers.map(lambda x: np.float64(1 / x) ** 2, [2, 0, 1e-200], 3, "Dividing")
    assert good == 0.25
    assert "ZeroDivisionError" in fault.traceback
    assert overflow == Crash("its numbers are too large to compute with; look for a mistyped value.")


def test_the_same_solutions_to_the_bit(workers):
    problems = [related_tasks(seed, 0.3, 0.2, m=8, n=60, d=5).problem(0.2) for seed in range(6)]
    for problem, solution in zip(problems, workers.map(solve, problems, 6, "Solving"), strict=True):
        np.testing.assert_array_equal(solution.coef, solve(problem).coef)


def test_threads_run_side_by_side():
    meeting = threading.Barrier(2, timeout=10)
    with open_workers(2, None, False) as workers:
        assert sorted(workers.map(lambda _: meeting.wait(), "ab", 2, "Meeting")) == [0, 1]


def test_a_killed_process_is_explained():
    with pytest.raises(newsfuse.NewsfuseError, match="was killed"), open_workers(2, None, True) as workers:
        workers.map(lambda _: os.kill(os.getpid(), signal.SIGTERM), "ab", 2, "Dying")


FORKING = """
from newsfuse.cli import main
from newsfuse.running import workers
workers._WORTH_FORKS = 0
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_the_command_lines_forks_give_the_model_of_one_process(spawn, tmp_path):
    sales(stores=5, days=150, products=list("ABCD")).to_parquet(path := tmp_path / "sales.parquet")
    run = spawn("-c", FORKING, "fit", path, "--b", 9, "--h", 1, "--jobs", 2)
    alone = newsfuse.fit(path, b=9, h=1, jobs=1)
    assert "Preparing" in run.communicate()[1]
    assert as_saved(newsfuse.load_model(tmp_path / "newsfuse-model")) == as_saved(alone)


BESIDE_A_THREAD = """
import os, threading, time
from newsfuse.running.tuning import importing, tune_process
from newsfuse.running.workers import open_workers

def look(_):
    return os.getppid(), len(os.listdir(f"/proc/{os.getppid()}/task")), held.acquire(timeout=5)

tune_process()
with importing():
    import pyarrow
    held = threading.RLock()
threading.Thread(target=lambda: (held.acquire(), time.sleep(60)), daemon=True).start()
with open_workers(2, None, True) as workers:
    ((parent, threads, is_free),) = set(workers.map(look, "abcd", 4, ""))
    print(parent != os.getpid(), threads, is_free, *workers.map(lambda k: k * k, [2, 3], 2, ""), flush=True)
    workers.map(os._exit, [1, 1], 2, "")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_no_worker_is_forked_beside_a_thread(spawn):
    printed, error = spawn("-W", "error", "-c", BESIDE_A_THREAD).communicate()
    assert printed.split() == ["True", "1", "True", "4", "9"]
    assert "A worker process was killed" in error
