"""The folder that holds a model and its reports."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from newsfuse.errors import BusyError, InputError

DEFAULT_FOLDER = "newsfuse-model"
MODEL_FILE = "model.json"
_LOCK_FILE = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out. The lock is the system's, so it ends with the process that holds it.

    A folder made here is removed again if the run leaves nothing in it.
    """
    from filelock import FileLock, Timeout

    is_new = not folder.exists()
    lock = FileLock(folder / _LOCK_FILE)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise BusyError(f"Another run is writing to {folder}. Try again when it has finished.") from None
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}. Choose another.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            if is_new and [path.name for path in folder.iterdir()] == [_LOCK_FILE]:
                (folder / _LOCK_FILE).unlink()
                folder.rmdir()
        lock.release()


def model_path(folder: Path) -> Path:
    return folder if folder.is_file() else folder / MODEL_FILE


def read_model_file(folder: Path) -> bytes:
    """Needs no lock: the file is only ever replaced whole."""
    path = model_path(folder)
    with suppress(OSError):
        return path.read_bytes()
    time.sleep(0.05)  # the link that was being followed may just have been replaced by its file
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(
            f"There is no model in {folder}. Run `newsfuse fit` first, or name its folder with --model."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
