"""Runs one side of one benchmark in a process of its own, with nothing but numpy required.

python worker.py MODULE FUNCTION INPUT.npz OUTPUT.npz
"""

import importlib
import re
import sys
import time
from pathlib import Path

import numpy as np


class Clock:
    """Times each `with` block."""

    def __init__(self):
        self.times = []

    def __enter__(self):
        self._start = time.perf_counter()

    def __exit__(self, *error):
        self.times.append(time.perf_counter() - self._start)


def peak_bytes():
    """The most memory that this process has held, where the system tells."""
    status = Path("/proc/self/status")
    if not status.exists():
        return np.nan
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text(encoding="utf-8"))[1])


if __name__ == "__main__":
    module, function, source, target = sys.argv[1:]
    clock = Clock()
    answer = getattr(importlib.import_module(module), function)(clock, **np.load(source))
    np.savez(target, times=clock.times, answer=answer, peak=peak_bytes())
