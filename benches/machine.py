"""The processor and the peers' versions, to which the other figures belong."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from .report import Report, main

PEERS = ["liblinear-official", "galahad-optrove", "scipy", "scikit-learn", "pycgdescent"]


def measure(report: Report) -> None:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = model[1] if model else platform.machine()
    peers = ", ".join(f"{name} {version(name)}" for name in PEERS)
    report.text(f"Measured on {len(os.sched_getaffinity(0))} cores of {processor}, with {peers}.")


if __name__ == "__main__":
    main("machine", measure)
