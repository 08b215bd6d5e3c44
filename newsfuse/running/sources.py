"""What tells two checkouts apart, which a version number does not."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def source_digest(subpackage: str = "") -> str:
    folder, digest = Path(__file__).parents[1] / subpackage, hashlib.sha256()
    for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
