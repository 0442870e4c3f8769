"""A whole step of 10 variables on a reused solver."""

import subprocess

from .places import PROGRAMS, existing
from .report import Report, main

SHIFT = {"definite": "0", "indefinite": "-4"}


def measure(report: Report) -> None:
    program = existing(PROGRAMS / "small")
    report.table("", "method", "H", "microseconds", "products", "allocations", "threads")
    frugal = []
    for method in report.chosen(["auto", "exact", "lanczos", "mscg", "steihaug"]):
        for kind, shift in SHIFT.items():
            seconds, *counts = subprocess.check_output([program, method, shift], text=True).split()
            report.row(f"`{method}`", kind, 1e6 * float(seconds), *counts)
            frugal.append(counts[1:] == ["0", "1"])
    report.always("no allocation, and no second thread", frugal)


if __name__ == "__main__":
    main("small", measure)
