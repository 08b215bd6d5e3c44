"""Compiled code between runs. Each entry is one file led by a checksum, so it is right or a miss."""

import hashlib
import logging
import os
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE_FOLDER = Path(__file__).parent / "__pycache__"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_KEPT_SECONDS = 30 * 86_400  # of another version's entries, since two installations may share a folder


def kept(name: str, version: str, variant: str = "") -> Iterator[bytes]:
    """The undamaged copies of an entry."""
    for folder in _folders():
        with suppress(OSError, ValueError):
            yield _read(folder / f"{name}-{version}-{variant}.code")


def keep(content: bytes, name: str, version: str, variant: str = "") -> None:
    for folder in _folders():
        with suppress(OSError):
            _write(folder / f"{name}-{version}-{variant}.code", content)
            _prune(folder, name, version)
            return
    _warn_once()


def _prune(folder: Path, name: str, version: str) -> None:
    for path in folder.glob(f"{name}-*"):
        with suppress(OSError):
            if not path.name.startswith(f"{name}-{version}") and _age(path) > _KEPT_SECONDS:
                path.unlink()


def _folders() -> Iterator[Path]:
    """All are read, and the first that allows it is written. The last serves an account with no home."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "newsfuse")
    else:
        yield _PACKAGE_FOLDER
    with suppress(RuntimeError):  # an account without a home
        if (personal := user_cache_path("newsfuse", appauthor=False)).is_absolute():
            yield personal
    if private := _private_folder():
        yield private


def _private_folder() -> Path | None:
    """In the temporary folder. What is in it gets run, so no other account may be able to write there."""
    if os.name != "posix":
        return None
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"newsfuse-code-{os.geteuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid() and not found.st_mode & 0o022:
            return folder
    return None


def _read(path: Path) -> bytes:
    stored = path.read_bytes()
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise ValueError(f"{path} is damaged")
    return content


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(4).hex()}")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _age(path: Path) -> float:
    return time.time() - path.stat().st_mtime


@cache
def _warn_once() -> None:
    logging.getLogger("newsfuse").warning(
        "Compiled code cannot be kept, so every run starts slowly. Free some space, or set NUMBA_CACHE_DIR "
        "to a folder that this account may write.",
        extra={"code": "no-cache"},
    )
