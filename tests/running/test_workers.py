import socket

import pytest

import newsfuse
from newsfuse.model.file import encode_model
from newsfuse.running import workers
from tests.simulated import sales

TABLE = sales(stores=4, days=60, products=[f"P{k}" for k in range(8)])


def fitted(**options):
    return encode_model(newsfuse.fit(TABLE, b=9, h=1, **options))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def in_one_process():
    return fitted(jobs=1)


@pytest.fixture
def scheduler(spawn):
    distributed = pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{free_port()}"
    spawn(
        "-m", "dask", "scheduler", "--host", address, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    )
    distributed.Client(address, timeout=60, set_as_default=False).close()
    return address


def test_several_processes_give_the_same_model(in_one_process):
    assert fitted(jobs=2) == in_one_process


def test_a_cluster_gives_the_same_model_though_a_worker_is_killed(in_one_process, scheduler, spawn, tmp_path):
    from distributed import Client

    flags = [
        "--nthreads",
        1,
        "--no-nanny",
        "--no-dashboard",
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    victim, _ = (
        spawn("-m", "dask", "worker", scheduler, *flags, "--local-directory", tmp_path) for _ in range(2)
    )
    with Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)

    class Killer(newsfuse.Listener):
        def progress(self, activity, done, total):
            if (activity, done) == ("Fitting", 2):
                victim.kill()

    assert fitted(scheduler=scheduler, listener=Killer()) == in_one_process
    assert victim.wait(10) != 0


def test_a_cluster_without_workers_fails(scheduler, monkeypatch):
    monkeypatch.setattr(workers, "WORKER_SECONDS", 0.5)
    with pytest.raises(newsfuse.NewsfuseError, match="no worker"):
        fitted(scheduler=scheduler)


def test_an_unreachable_scheduler_fails(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with pytest.raises(newsfuse.InputError, match="No Dask scheduler answers"):
        fitted(scheduler=f"tcp://127.0.0.1:{free_port()}")
