"""A real scheduler on this machine, with workers that come and go."""

import shutil
import socket
import threading
import time
from concurrent.futures import wait
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import newsfuse
from newsfuse.reading import read_sales_in_parts
from newsfuse.reading.sheets import parquet
from newsfuse.running import cluster
from newsfuse.running.workers import open_workers
from tests.simulated import as_saved, sales

distributed = pytest.importorskip("distributed")
LOCAL = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
WORKER = (
    "-m dask worker --nthreads 1 --no-nanny --no-dashboard --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
)


@pytest.fixture
def local(tmp_path):
    """Without workers. Those that it is scaled to run in this process."""
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, processes=False, local_directory=tmp_path, **LOCAL
    ) as local:
        yield local


@contextmanager
def unused_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def test_the_same_model_though_a_worker_is_killed(local, spawn, tmp_path):
    table = sales(stores=4, days=40, products=[f"P{k}" for k in range(3)])
    victim = spawn(*WORKER.split(), local.scheduler_address, "--local-directory", tmp_path)

    class Killer(newsfuse.Listener):
        def progress(self, activity, done, total):
            if 0 < done < total and local.scheduler.workers and victim.poll() is None:
                victim.kill()
                victim.wait()
                local.scale(1)

    on_cluster = newsfuse.fit(table, b=9, h=1, scheduler=local.scheduler_address, listener=Killer())
    assert victim.returncode is not None
    for jobs in (1, 2):
        assert as_saved(newsfuse.fit(table, b=9, h=1, jobs=jobs)) == as_saved(on_cluster)


def test_joint_orders_are_the_same_on_workers_and_on_a_cluster(local):
    table = sales(stores=12, days=28, products=["A", "B", "C"], level=5).drop(columns="promo")
    items = pd.DataFrame(
        {"product": ["A", "B", "C"], "supplier": "Mill", "unit_cost": [1, 2, 5], "pack": [1, 6, 4]}
    )
    suppliers = pd.DataFrame([{"supplier": "Mill", "lead": 2, "order_cost": 20, "min_value": 150}])
    model = newsfuse.fit(table, b=3, h=0.05, items=items, suppliers=suppliers, jobs=1)
    night = {"stock": table[["store", "product"]].drop_duplicates().assign(on_hand=range(36)), "budget": 1500}
    alone = newsfuse.predict(model, **night, jobs=1)
    assert len(model.rules) > 1
    assert alone["note"].str.contains("budget").any()
    local.scale(1)
    pd.testing.assert_frame_equal(newsfuse.predict(model, **night, scheduler=local.scheduler_address), alone)
    pd.testing.assert_frame_equal(newsfuse.predict(model, **night, jobs=2), alone)


@pytest.mark.parametrize("is_shared", [True, False])
def test_workers_open_a_parquet_folder_where_they_see_the_same_files(local, tmp_path, monkeypatch, is_shared):
    table = sales(stores=3, days=40, products=[f"P{k}" for k in range(6)])
    table.to_parquet(folder := tmp_path / "sales", index=False, partition_cols=["product"])
    expected = pd.concat(part.table for part in read_sales_in_parts(folder, rows=500))
    openers, sheets, stamps = [], parquet.ParquetTable.sheets, parquet._stamps

    def is_here():
        return threading.current_thread() is threading.main_thread()

    monkeypatch.setattr(parquet.ParquetTable, "sheets", lambda *a: openers.append(is_here()) or sheets(*a))
    monkeypatch.setattr(parquet, "_stamps", lambda run: stamps(run) if is_shared or is_here() else [(1, 1)])
    local.scale(1)
    with open_workers(None, local.scheduler_address, False) as workers:
        found = pd.concat(part.table for part in read_sales_in_parts(folder, rows=500, workers=workers))
    pd.testing.assert_frame_equal(found, expected)
    assert openers == [not is_shared] * 3


def test_an_adaptive_cluster_starts_for_the_jobs(local):
    local.adapt(minimum=0, maximum=1, interval="50ms")
    with open_workers(None, local.scheduler_address, False) as workers:
        assert workers.map(abs, range(-40, 0), 40, "Counting") == list(range(40, 0, -1))


def test_finished_jobs_outlast_the_last_worker(local, monkeypatch):
    local.scale(1)
    with open_workers(None, local.scheduler_address, False) as workers:
        futures, submit = [], workers._submit
        monkeypatch.setattr(workers, "_submit", lambda *call: futures.append(submit(*call)) or futures[-1])
        results = workers.stream(abs, [-1, -2, -3], 3, "Counting")
        assert next(results) == 1
        assert not wait(futures, timeout=30).not_done
        local.scale(0)
        while local.scheduler.workers:
            time.sleep(0.01)
        monkeypatch.setattr(cluster, "WORKER_SECONDS", 0)
        assert list(results) == [2, 3]


def test_a_worker_with_another_newsfuse_is_refused(local, spawn, tmp_path):
    shutil.copytree(Path(newsfuse.__file__).parent, tmp_path / "newsfuse")
    with (tmp_path / "newsfuse" / "errors.py").open("a") as source:
        source.write("CHANGED = True\n")
    spawn(*WORKER.split(), local.scheduler_address, "--local-directory", tmp_path)
    with (
        pytest.raises(newsfuse.InputError, match="another newsfuse"),
        open_workers(None, local.scheduler_address, False) as workers,
    ):
        workers.map(abs, [1], 1, "Counting")


def test_a_cluster_without_workers_fails(local, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.1)
    with (
        pytest.raises(newsfuse.NewsfuseError, match="no worker"),
        open_workers(None, local.scheduler_address, False) as workers,
    ):
        workers.map(abs, [1], 1, "Counting")


def test_a_lost_scheduler_fails(local):
    def jobs():
        yield 1
        local.close()
        yield 2

    with (
        pytest.raises(newsfuse.NewsfuseError, match="was lost"),
        open_workers(None, local.scheduler_address, False) as workers,
    ):
        workers.map(abs, jobs(), 2, "Counting")


@pytest.mark.parametrize(
    ("protocol", "reason"), [("tcp", "No Dask scheduler"), ("tls", "needs certificates")]
)
def test_a_scheduler_out_of_reach_is_refused(monkeypatch, protocol, reason):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with unused_port() as port, pytest.raises(newsfuse.InputError, match=reason):
        cluster.Cluster(f"{protocol}://127.0.0.1:{port}")
