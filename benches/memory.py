"""How far a piece of work raises the peak memory of this process."""

import ctypes
from collections.abc import Callable
from pathlib import Path


def _megabytes(field: str) -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def added_megabytes(work: Callable[[], object]) -> float:
    """Pages of programs and libraries that the work brings in are not counted."""
    # Returns free memory to the system, and resets the peak.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = _megabytes("VmRSS") - _megabytes("RssFile")
    work()
    return _megabytes("VmHWM") - _megabytes("RssFile") - before
