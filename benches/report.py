"""Measurements in Markdown, written into the manual on request, and verdicts on the targets."""

import argparse
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from statistics import geometric_mean

from .places import DETAILS, PAGE, Missing, processor

# The most that one ratio counts for in a mean of speeds.
MOST_RATIO = 25


def figure(value: float) -> str:
    """Three significant digits, or all those before the point."""
    if not math.isfinite(value):
        return "–"
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def milliseconds(seconds: float) -> str:
    return figure(1e3 * seconds)


def mean(ratios: Iterable[float]) -> float:
    """The geometric mean. One contestant's failure, as a ratio of 0 or NaN, spoils it."""
    values = list(ratios)
    return geometric_mean(values) if values and all(v > 0 for v in values) else math.nan


def capped_mean(ratios: Iterable[float]) -> float:
    return mean(min(ratio, MOST_RATIO) for ratio in ratios)


def tally(outcomes: Sequence[bool]) -> str:
    return f"{sum(outcomes)} of {len(outcomes)}"


class Markdown:
    """Paragraphs and tables."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._head: list[str] = []

    def _emit(self, *lines: str) -> None:
        self.lines += lines

    def text(self, paragraph: str) -> None:
        self._emit("", paragraph)

    def table(self, caption: str, *columns: str) -> None:
        """Starts a table, whose head appears with its first row."""
        self._head = ["", caption] if caption else []
        self._head += ["", f"| {' | '.join(columns)} |", "|---" * len(columns) + "|"]

    def row(self, *cells: str | float) -> None:
        texts = (figure(cell) if isinstance(cell, float) else str(cell) for cell in cells)
        self._emit(*self._head, f"| {' | '.join(texts)} |")
        self._head = []


class Report(Markdown):
    """A benchmark's measurements, which are printed as they come.

    The manual gets them and their `summary`. The targets are only printed.
    """

    def __init__(self, options: argparse.Namespace) -> None:
        super().__init__()
        self.options = options
        self.summary = Markdown()
        self._targets = Markdown()
        self._targets.table("", "measure", "target", "measured", "holds")

    def chosen(self, names: Iterable[str]) -> list[str]:
        """Those of the names that the command line asks for."""
        known = list(dict.fromkeys(names))
        chosen = [name for name in known if name in self.options.only or not self.options.only]
        if not chosen:
            raise Missing(f"one of the names {', '.join(known)}")
        return chosen

    def _emit(self, *lines: str) -> None:
        super()._emit(*lines)
        print(*lines, sep="\n", flush=True)

    def target(self, measure: str, wanted: str, measured: str, holds: bool) -> None:
        self._targets.row(measure, wanted, measured, "yes" if holds else "**no**")

    def at_least(self, measure: str, bound: float, ratio: float) -> None:
        self.target(measure, f"≥ {bound:g}", figure(ratio), ratio >= bound)

    def at_most(self, measure: str, bound: float, ratio: float) -> None:
        self.target(measure, f"≤ {bound:g}", figure(ratio), ratio <= bound)

    def always(self, measure: str, outcomes: Sequence[bool]) -> None:
        if outcomes:
            self.target(measure, "all", tally(outcomes), all(outcomes))

    def close(self) -> None:
        for line in self.summary.lines + self._targets.lines:
            print(line)


def publish(name: str, lines: Sequence[str]) -> None:
    """Replaces what stands between the two markers of this name, on the page that has them."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    [page] = (page for page in [PAGE, *DETAILS.glob("*.md")] if begin in page.read_text())
    head, rest = page.read_text().split(begin)
    page.write_text("\n".join([head + begin, *lines, "", end + rest.split(end)[1]]))


def main(name: str, measure: Callable[[Report], None], **flags: str) -> None:
    """The command line of a benchmark. `flags` are its own, for runs that are not published."""
    parser = argparse.ArgumentParser(f"python -m benches.{name}")
    parser.description = sys.modules[measure.__module__].__doc__
    parser.add_argument("only", nargs="*", help="the data sets or problems to run (default: all)")
    parser.add_argument("--write", action="store_true", help="put the measurements in the manual")
    for flag, meaning in flags.items():
        parser.add_argument(f"--{flag}", action="store_true", help=meaning)
    options = parser.parse_args()
    if options.write and (options.only or any(getattr(options, flag) for flag in flags)):
        parser.error("--write takes a whole run, with no other argument")
    print(f"\n## {name}")
    report = Report(options)
    try:
        measure(report)
    except Missing as missing:
        print(f"skipped: {name}, which needs {missing}")
        return
    report.close()
    if options.write:
        publish(name, [*report.lines, "", f"Run on {processor()}."])
        if report.summary.lines:
            publish(f"{name} summary", report.summary.lines)
