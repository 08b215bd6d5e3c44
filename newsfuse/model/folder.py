"""The folder that holds a model and its reports."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from newsfuse.errors import InputError
from newsfuse.running.locking import lock

DEFAULT_FOLDER = "newsfuse-model"
MODEL_FILE = "model.json"
_LOCK_FILE = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out. A folder made here is removed again if the run leaves nothing in it."""
    is_new = not folder.exists()
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock(folder / _LOCK_FILE, held)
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
                if is_new and all(path.name.startswith(_LOCK_FILE) for path in folder.iterdir()):
                    (folder / _LOCK_FILE).unlink()
                    held.close()
                    folder.rmdir()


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
