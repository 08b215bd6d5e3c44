"""The bytes of a file, out of any gzip or zip around them."""

import gzip
import io
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from newsfuse.errors import InputError
from newsfuse.reading.limits import MAX_BYTES, refuse_above
from newsfuse.reading.sheets.paths import TABLE_SUFFIXES, shown


def first_bytes(path: Path, count: int) -> bytes:
    """None of a pipe, which can be read only once, or of a file whose fault is reported when it is opened."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(count)
    return b""


def unpacked(path: Path) -> tuple[bytes, str, str]:
    """The file's content, its name for messages, and how it was packed."""
    name = shown(path)
    try:
        _check_bytes(path.stat().st_size, name)
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"There is no file {name}. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {name}: {getattr(error, 'strerror', error)}.") from error
    try:
        if data.startswith(b"\x1f\x8b"):
            return _inflated(data, name), name, " in gzip"
        if data.startswith(b"PK\x03\x04") and (member := _only_member(data, name)) is not None:
            return member, name, " in zip"
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{name} is cut off or damaged ({error}). Export or copy it again.") from error
    return data, name, ""


def _inflated(data: bytes, name: str) -> bytes:
    """Measured first, so that a small file which unpacks without end costs no memory."""
    stream, size = gzip.GzipFile(fileobj=io.BytesIO(data)), 0
    while block := stream.read(1 << 24):
        size += len(block)
        _check_bytes(size, name)
    stream.seek(0)
    return stream.read()


def _only_member(data: bytes, name: str) -> bytes | None:
    """The one file in a zip archive. None for a workbook, which is an archive of many."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        _check_bytes(sum(member.file_size for member in members), name)
        if len(members) > 1 and all(TABLE_SUFFIXES.search(member.filename) for member in members):
            raise InputError(f"{name} holds several files. Unpack it, and name the folder.")
        return archive.read(members[0]) if len(members) == 1 else None


def _check_bytes(size: int, name: str) -> None:
    refuse_above(MAX_BYTES, size, "bytes", name, "Split it by product, or export a shorter history.")
