"""Writing files so that a kill or a full disk leaves the old ones or the new ones, never a part or a mix."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from newsfuse.errors import InputError

_SWAP = ".swap"


def replace_file(path: Path, content: bytes) -> None:
    with _explained(path):
        if (
            path.exists() and not path.is_file() and not path.is_dir()
        ):  # a pipe or a device is written through
            path.write_bytes(content)
            return
        path = path.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as scratch:
            _write(Path(scratch, path.name), content, like=path)
            Path(scratch, path.name).replace(path)
        _sync(path.parent)


def replace_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace several files of a folder in one step. The caller holds the folder's lock.

    No system call renames several files at once. So each is first turned into a link, through one shared
    link, to its own old content. Turning the shared link to the new content is then the single step, and
    afterwards the links become plain files again. A file system without links gets one rename after another.
    """
    swap = folder / _SWAP
    with _explained(folder):
        _settle(folder)
        try:
            (swap / "new").mkdir(parents=True)
            for name, content in files.items():
                _write(swap / "new" / name, content, like=folder / name)
            _sync(swap / "new")
            if _hold_old(folder, list(files)):
                for name in files:
                    _link(folder / name, Path(_SWAP, "current", name), swap)
                _sync(folder)
                _link(swap / "current", Path("new"), swap)
                _sync(swap)
            else:
                for name in files:
                    (swap / "new" / name).replace(folder / name)
        finally:
            with suppress(OSError):  # links read as well as files do, and the next run settles them
                _settle(folder)


def _hold_old(folder: Path, names: list[str]) -> bool:
    swap = folder / _SWAP
    (swap / "old").mkdir()
    try:
        (swap / "current").symlink_to("old", target_is_directory=True)
        for name in names:
            if (folder / name).exists():
                (swap / "old" / name).hardlink_to((folder / name).resolve())
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        return False
    _sync(swap / "old")
    return os.name == "posix"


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


def _write(path: Path, content: bytes, like: Path) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if like.is_file():
        shutil.copymode(like, path)


def _sync(folder: Path) -> None:
    """Make renames survive a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. What was there is unchanged. Check the path, "
            "its permissions and the free space."
        ) from None
