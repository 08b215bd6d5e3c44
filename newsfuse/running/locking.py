"""A lock between runs that ends with the process that holds it."""

import errno
import os
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from newsfuse.errors import BusyError
from newsfuse.running.access import copy_access

_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL}


def lock(path: Path, held: ExitStack) -> None:
    """Raises BusyError if another run holds it. The file stays, and any account may lock it next."""
    with suppress(FileExistsError):
        path.touch(exist_ok=False)
        copy_access(path.parent, path)
    try:
        _system_lock(path, held)
    except (TimeoutError, BlockingIOError):
        raise BusyError(f"Another run is writing to {path.parent}. Try again when it has finished.") from None
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        _marker_lock(path.with_name(f"{path.name}.pid"), held)


def _system_lock(path: Path, held: ExitStack) -> None:
    if sys.platform == "win32":
        from filelock import FileLock

        held.enter_context(FileLock(path, timeout=0))
        return
    import fcntl

    try:
        descriptor = os.open(path, os.O_RDWR)  # NFS locks only what is open for writing
    except PermissionError:
        descriptor = os.open(path, os.O_RDONLY)
    held.callback(os.close, descriptor)
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _marker_lock(path: Path, held: ExitStack) -> None:
    """For a disk without locks. The file names its holder, so this machine can tell when that has died."""
    from filelock import SoftFileLock

    try:
        held.enter_context(SoftFileLock(path, timeout=0.2))
    except TimeoutError:
        raise BusyError(
            f"Another run is writing to {path.parent}. Try again when it has finished. If no run is going on "
            f"any machine, delete {path}."
        ) from None
