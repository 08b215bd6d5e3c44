"""Writing files so that a kill or a full disk leaves the old ones or the new ones, never a part or a mix."""

import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from newsfuse.errors import InputError, NewsfuseError
from newsfuse.notices import listing
from newsfuse.running.access import copy_access

_SWAP = ".swap"

Content = bytes | Iterable[bytes]


def replace_file(path: Path, content: bytes) -> None:
    with _explained(path):
        if path.exists() and not path.is_file() and not path.is_dir():
            path.write_bytes(content)  # a pipe or a device is written through
            return
        path = path.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        # Not in a temporary folder: on Windows, what is made there is for its owner only.
        draft = path.with_name(f".newsfuse-{os.urandom(6).hex()}")
        try:
            _write(draft, content, like=path)
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()
        _sync(path.parent)


def replace_files(folder: Path, files: Mapping[str, Content]) -> None:
    """Replace several files of a folder in one step. The caller holds the folder's lock.

    No system call renames several files at once. So each is first turned into a link, through one shared
    link, to its own old content. Turning the shared link to the new content is then the single step, and
    afterwards the links become plain files again. A file system without links gets one rename after another,
    and if one fails the others are undone.
    """
    swap = folder / _SWAP
    with _explained(folder):
        _settle(folder)
        try:
            for part in (swap, swap / "new", swap / "old"):
                part.mkdir()
                copy_access(folder, part)  # so that any account can clear up after a kill
            for name, content in files.items():
                _write(swap / "new" / name, content, like=folder / name)
            _sync(swap / "new")
            if _hold_old(folder, list(files)) and _link_current(swap):
                for name in files:
                    _link(folder / name, Path(_SWAP, "current", name), swap)
                _sync(folder)
                _link(swap / "current", Path("new"), swap)
                _sync(swap)
            else:
                _rename_in_turn(folder, list(files))
        finally:
            with suppress(OSError):  # links read as well as files do, and the next run settles them
                _settle(folder)


def _hold_old(folder: Path, names: list[str]) -> bool:
    """Keep the present files under a second name; false if one cannot be read."""
    held = True
    for name in names:
        path, kept = folder / name, folder / _SWAP / "old" / name
        if path.exists():
            with _unless_full():
                kept.hardlink_to(path.resolve())
            if not kept.exists():
                with _unless_full():
                    _write(kept, path.read_bytes(), like=path)
            held &= kept.exists()
    _sync(folder / _SWAP / "old")
    return held


def _link_current(swap: Path) -> bool:
    if os.name == "posix":
        with _unless_full():
            (swap / "current").symlink_to("old", target_is_directory=True)
    return (swap / "current").is_symlink()


def _rename_in_turn(folder: Path, names: list[str]) -> None:
    new, old = folder / _SWAP / "new", folder / _SWAP / "old"
    existed = {name for name in names if (folder / name).exists()}
    try:
        for name in names:
            with _explained(folder / name):
                (new / name).replace(folder / name)
    except BaseException as error:
        stuck = []
        for name in (name for name in names if not (new / name).exists()):
            try:
                (old / name).replace(folder / name) if name in existed else (folder / name).unlink()
            except OSError:
                stuck.append(name)
        if stuck:
            raise NewsfuseError(
                f"Only {listing(stuck)} could be replaced in {folder}, so its files do not match. Close any "
                "program that has them open, and run again."
            ) from error
        raise


def _link(path: Path, target: Path, swap: Path) -> None:
    (swap / "next").symlink_to(target)
    (swap / "next").replace(path)


def _settle(folder: Path) -> None:
    """Turn the links of a swap, finished or not, back into the files that they show."""
    swap = folder / _SWAP
    if not swap.exists():
        return
    for path in folder.iterdir():
        if path.is_symlink() and path.readlink().parts[:1] == (_SWAP,):
            if path.exists():
                path.resolve().replace(path)
            else:
                path.unlink()
    _sync(folder)
    shutil.rmtree(swap)


def _write(path: Path, content: Content, like: Path) -> None:
    with path.open("xb") as file:
        if like.is_file():
            copy_access(like, path)
        file.writelines([content] if isinstance(content, bytes) else content)
        file.flush()
        _flush_to_disk(file.fileno())


def _sync(folder: Path) -> None:
    """Make renames survive a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _flush_to_disk(descriptor)
        finally:
            os.close(descriptor)


def _flush_to_disk(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # whose fsync leaves the data in the drive's own cache
        import fcntl

        with _unless_full():
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


@contextmanager
def _unless_full() -> Iterator[None]:
    """Ignore what a file system cannot or may not do, but not a lack of space."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. What was there is unchanged. Check the path, "
            "its permissions and the free space, and close any program that has it open."
        ) from None
