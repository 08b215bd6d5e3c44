"""Replacing files when the system refuses a step, and who may use them afterwards."""

import errno
import itertools
import os
import stat
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from newsfuse import BusyError, InputError, NewsfuseError
from newsfuse.model.folder import locked
from newsfuse.running.files import replace_file, replace_files

OLD = {"report.html": b"old page", "rules.csv": b"old rules", "model.json": b"old model"}
NEW = {"report.json": b"figures"} | {name: b"new " + name.encode() for name in OLD}
PLANNER, CRON, STAFF = 61001, 61002, 61003
as_root = pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="acts as several accounts")


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory() as name:  # unlike tmp_path, within reach of other accounts
        replace_files(Path(name), OLD)
        yield Path(name)


@pytest.fixture
def without_links(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "symlink", refuse)
    monkeypatch.setattr(os, "link", refuse)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def access(path):
    status = path.stat()
    return status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)


def refuse_renames(monkeypatch, is_refused):
    def replace(source, target, real=os.replace):
        if is_refused(Path(source), Path(target)):
            raise PermissionError(errno.EACCES, "In use by another process")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)


@contextmanager
def account(user):
    """One of the staff, who keeps new files private."""
    groups, umask = os.getgroups(), os.umask(0o077)
    os.setgroups([STAFF])
    os.setegid(user)
    os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(os.getgid())
        os.setgroups(groups)
        os.umask(umask)


@pytest.fixture
def shared(folder):
    with locked(folder):  # imports what it needs while it may
        pass
    (folder / ".lock").unlink(missing_ok=True)
    for path in (folder, *folder.iterdir()):
        os.chown(path, PLANNER, STAFF)
        path.chmod(0o770 if path.is_dir() else 0o640)
    return folder


def test_a_disk_that_fills_at_every_step(folder, monkeypatch):
    for room in itertools.count():
        calls = itertools.count()

        def until_full(real, calls=calls, room=room):
            def call(*arguments, **keywords):
                if next(calls) >= room:
                    raise OSError(errno.ENOSPC, "No space left on device")
                return real(*arguments, **keywords)

            return call

        with monkeypatch.context() as patch:
            for name in ("fsync", "mkdir", "symlink", "link"):
                patch.setattr(os, name, until_full(getattr(os, name)))
            try:
                replace_files(folder, NEW)
                break
            except InputError as error:
                assert "No space left" in str(error)
        assert contents(folder) == OLD
    assert room > 10
    assert contents(folder) == NEW


def test_a_file_system_without_links(folder, without_links):
    replace_files(folder, NEW)
    assert contents(folder) == NEW


@pytest.mark.parametrize("name", OLD)
def test_a_file_open_in_a_spreadsheet_leaves_all_as_they_were(folder, without_links, monkeypatch, name):
    refuse_renames(monkeypatch, lambda _, target: target.name == name)
    with pytest.raises(InputError, match=f"{name}: In use.*unchanged"):
        replace_files(folder, NEW)
    with pytest.raises(InputError, match=f"{name}: In use.*unchanged"):
        replace_file(folder / name, b"new")
    assert contents(folder) == OLD


def test_what_cannot_be_undone_is_named(folder, without_links, monkeypatch):
    refuse_renames(
        monkeypatch, lambda source, target: target.name == "rules.csv" or source.parent.name == "old"
    )
    with pytest.raises(NewsfuseError, match=r"Only report\.html could be replaced") as raised:
        replace_files(folder, NEW)
    assert raised.value.exit_code == 1
    assert contents(folder) == OLD | {"report.html": NEW["report.html"]}


@as_root
def test_a_replaced_file_keeps_its_owner_group_and_mode(shared):
    replace_files(shared, NEW)
    replace_file(shared / "rules.csv", b"newer")
    assert {access(shared / name) for name in OLD} == {(PLANNER, STAFF, 0o640)}


@as_root
def test_two_accounts_take_turns_with_a_folder(shared):
    for user, files in ((PLANNER, NEW), (CRON, OLD), (PLANNER, NEW)):
        with account(user), locked(shared):
            replace_files(shared, files)
        assert access(shared / "model.json") == (user, STAFF, 0o640)
        assert contents(shared) == NEW | files


@as_root
def test_a_lock_file_that_only_its_owner_may_write_still_locks(shared):
    (shared / ".lock").touch()
    (shared / ".lock").chmod(0o644)
    with locked(shared), account(CRON), pytest.raises(BusyError), locked(shared):
        pass
    with account(CRON), locked(shared), pytest.raises(BusyError), locked(shared):
        pass


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock to lack")
@pytest.mark.parametrize("refusal", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_disk_without_locks_still_keeps_runs_apart(folder, monkeypatch, refusal):
    def refuse(*_):
        raise OSError(refusal, os.strerror(refusal))

    monkeypatch.setattr("fcntl.flock", refuse)
    with locked(folder), pytest.raises(BusyError, match=r"delete .*\.lock\.pid"), locked(folder):
        pass
    with locked(folder), locked(folder / "unused"):
        replace_files(folder, NEW)
    assert contents(folder) == NEW


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock to lack")
def test_a_killed_run_does_not_hold_a_disk_without_locks(tmp_path, spawn, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    holder = "import filelock, os; held = filelock.SoftFileLock('.lock.pid'); held.acquire(); os._exit(0)"
    spawn("-c", holder).communicate()
    assert (tmp_path / ".lock.pid").exists()
    monkeypatch.setattr("fcntl.flock", refuse)
    with locked(tmp_path):
        pass
    assert not (tmp_path / ".lock.pid").exists()
