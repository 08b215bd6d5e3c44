"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

# Where a container's quota and its period stand, in either version of control groups.
_QUOTAS = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))
_GROUPS = Path("/sys/fs/cgroup")
_MOST_ON_WINDOWS = 61  # processes that it can wait for at once


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for names in _QUOTAS:
        with suppress(OSError, ValueError):  # no quota is "max" or -1
            quota, period = map(int, " ".join((_GROUPS / name).read_text() for name in names).split())
            if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return min(cores, _MOST_ON_WINDOWS) if os.name == "nt" else cores
