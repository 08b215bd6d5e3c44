"""The time and memory of a whole command. Linux only."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

NEWSFUSE = [sys.executable, "-m", "newsfuse"]


@dataclass(frozen=True)
class Usage:
    seconds: float
    core_seconds: float  # with those of its workers
    megabytes: float  # the peak of the largest process

    def then(self, later: "Usage") -> "Usage":
        times = self.seconds + later.seconds, self.core_seconds + later.core_seconds
        return Usage(*times, max(self.megabytes, later.megabytes))


def measure(*command) -> Usage:
    with tempfile.TemporaryFile("w+") as messages:
        began = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if process.returncode:
            messages.seek(0)
            sys.exit(f"{messages.read()}{' '.join(process.args)} exited with {process.returncode}")
    return Usage(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
