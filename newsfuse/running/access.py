"""Who may use a file that a run makes: whoever could use the one it replaces, or else the folder."""

import os
import stat
from contextlib import suppress
from pathlib import Path

_ACCESS_LIST = "system.posix_acl_access"


def copy_access(source: Path, target: Path) -> None:
    """Owner, group, mode and access list, as far as this account and the file system allow.

    On Windows a new file takes the folder's access by itself.
    """
    if os.name != "posix":
        return
    like = source.stat()
    for owner in (-1, like.st_uid):  # only root may give a file away
        with suppress(OSError):
            os.chown(target, owner, like.st_gid)
    mode = stat.S_IMODE(like.st_mode)
    if target.stat().st_gid != like.st_gid:  # the group that it has instead gets what everyone gets
        mode = mode & ~0o070 | (mode & 0o007) << 3
    with suppress(OSError, AttributeError):
        os.setxattr(target, _ACCESS_LIST, os.getxattr(source, _ACCESS_LIST))
    with suppress(OSError):
        target.chmod(mode if target.is_dir() else mode & 0o666)
