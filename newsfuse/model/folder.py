"""The folder that holds a model and its reports."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from newsfuse.errors import BusyError, InputError
from newsfuse.running.access import copy_access

DEFAULT_FOLDER = "newsfuse-model"
MODEL_FILE = "model.json"
_LOCK_FILE = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out. The lock is the system's, so it ends with the process that holds it.

    A folder made here is removed again if the run leaves nothing in it.
    """
    is_new = not folder.exists()
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _lock(folder / _LOCK_FILE, held)
        except (TimeoutError, BlockingIOError):
            raise BusyError(f"Another run is writing to {folder}. Try again when it has finished.") from None
        except OSError as error:
            if isinstance(error, PermissionError) and os.access(folder / _LOCK_FILE, os.F_OK):
                raise InputError(
                    f"Cannot lock {folder / _LOCK_FILE}: {error.strerror}. Delete it while no run is going."
                ) from None
            raise InputError(
                f"Cannot write to the folder {folder}: {error.strerror}. Choose another."
            ) from None
        try:
            yield
        finally:
            with suppress(OSError):
                if is_new and [path.name for path in folder.iterdir()] == [_LOCK_FILE]:
                    (folder / _LOCK_FILE).unlink()
                    folder.rmdir()


def _lock(path: Path, held: ExitStack) -> None:
    """The file stays behind, so it must not shut out the next account that may write the folder."""
    from filelock import FileLock

    with suppress(FileExistsError):
        path.touch(exist_ok=False)
        copy_access(path.parent, path)
    try:
        held.enter_context(FileLock(path, timeout=0, mode=path.stat().st_mode & 0o666))
    except PermissionError:
        if os.name != "posix":
            raise
        import fcntl

        # filelock insists on writing, though the same lock can be had by reading.
        fcntl.flock(held.enter_context(path.open("rb")), fcntl.LOCK_EX | fcntl.LOCK_NB)


def model_path(folder: Path) -> Path:
    return folder if folder.is_file() else folder / MODEL_FILE


def open_model_file(folder: Path) -> IO[bytes]:
    """Needs no lock: the file is only ever replaced whole."""
    path = model_path(folder)
    with suppress(OSError):
        return path.open("rb")
    time.sleep(0.05)  # the link that was being followed may just have been replaced by its file
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(
            f"There is no model in {folder}. Run `newsfuse fit` first, or name its folder with --model."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
