"""Fair clocks: a process for each contestant, contestants in turn, equal accuracy."""

import math
import multiprocessing
import resource
import signal
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")

# The turns that each contestant takes, and the seconds for which it repeats its run in one.
ROUNDS, TURN = 7, 0.05
STEPS_A_DECADE = 4
LOOSEST, TIGHTEST = -1 * STEPS_A_DECADE, 13 * STEPS_A_DECADE


class OverBudget(Exception):
    """A contestant used up its processor time."""


def isolated(work: Callable[[], T], budget: float | None = None) -> T:
    """Does the work in a child process, so that its threads end with it.

    The budget is in seconds of processor time, which other load on the machine changes little.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child() -> None:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if budget is not None:
            signal.setitimer(signal.ITIMER_PROF, budget)
        try:
            sender.send((work(), None))
        except Exception as error:  # noqa: BLE001 (the parent raises it)
            sender.send((None, error))

    sys.stdout.flush()
    process = context.Process(target=child)
    process.start()
    sender.close()
    try:
        result: T
        result, error = receiver.recv()
    except EOFError:
        process.join()
        if process.exitcode == -signal.SIGPROF:
            raise OverBudget from None
        raise RuntimeError(f"a contestant ended with code {process.exitcode}") from None
    process.join()
    if error:
        raise error
    return result


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(run: Callable[[], float], seconds: float = 0.6) -> float:
    """The least of the times that `run` returns: of many short runs, or of one long one."""
    times = [run()]
    while sum(times) < seconds or (len(times) < 3 and sum(times) < 4 * seconds):
        times.append(run())
    return min(times)


def in_turn(clocks: Sequence[Callable[[], float]], enough: float = 2.5) -> list[float]:
    """The median time of each contestant, over rounds in which they take turns.

    A shared machine has slow spells of some seconds, which then fall on all alike. A contestant
    sits out once its times add up to `enough`, since long runs average the spells themselves.
    """
    times: list[list[float]] = [[] for _ in clocks]
    for _ in range(ROUNDS):
        for clock, own in zip(clocks, times, strict=True):
            if sum(own) < enough:
                own.append(clock())
    return [statistics.median(own) for own in times]


def tolerance(level: int) -> float:
    """The grid of tolerances that every contestant is tried on."""
    return float(10 ** (-level / STEPS_A_DECADE))


def loosest(excess: Callable[[int], float], level: int, order: int) -> int | None:
    """A level whose error suffices while that of the next looser one does not, or None.

    `excess` is the error over the error allowed. The search starts at `level`, and guesses that
    the error goes as the tolerance to the power `order`.
    """
    fails, suffices = LOOSEST - 1, TIGHTEST + 1
    while suffices - fails > 1:
        ratio = excess(level)
        if ratio <= 1:
            suffices = level
        else:
            fails = level
        decades = math.log10(max(ratio, 1e-2)) if ratio < 1e4 else 4
        level += round(STEPS_A_DECADE * decades / order)
        level = min(max(level, fails + 1), suffices - 1)
    return suffices if suffices <= TIGHTEST else None
