"""One row of a table of training times: which peers are worth timing, and the times."""

import math
from dataclasses import dataclass
from functools import partial

from . import contestants
from .contestants import Contestant, Setting
from .report import milliseconds
from .task import Task
from .timing import TURN, in_turn

# A solver that took this many times the processor time of another is not timed.
HOPELESS = 3


@dataclass(frozen=True)
class Time:
    seconds: float
    text: str


def peer_settings(
    task: Task, peers: list[Contestant], budget: float
) -> dict[Contestant, Setting | None]:
    """The likely winner should come first, since it sets the budget of the others."""
    settings: dict[Contestant, Setting | None] = {}
    for who in peers:
        # A second thread cannot save a solver that is out of its budget on one.
        lost = any(it is None and who.name.startswith(twin.name) for twin, it in settings.items())
        own = min(budget, HOPELESS * least_cost(settings))
        settings[who] = None if lost else contestants.peer_setting(who, task, own)
    return settings


def least_cost(settings: dict[Contestant, Setting | None]) -> float:
    costs = (it.processor_seconds for who, it in settings.items() if it and who.threads == 1)
    return min(costs, default=math.inf)


def untimed(who: Contestant, setting: Setting | None, least: float) -> Time | None:
    """What stands for a peer's time, if it is far behind the best one's processor time, `least`."""
    if setting is None:
        return Time(math.inf, "not reached")
    estimate = setting.processor_seconds / who.threads
    if estimate > HOPELESS * least:
        return Time(estimate, f"({estimate / least:.0f}× slower)")
    return None


def heat(
    task: Task, settings: dict[Contestant, Setting | None], ours: list[tuple[Contestant, Task]]
) -> tuple[dict[Contestant, Time], list[Time]]:
    """The times of the peers on `task`, and of our runs."""
    least = least_cost(settings)
    times = {who: time for who, it in settings.items() if (time := untimed(who, it, least))}
    rest = [who for who in settings if who not in times]
    runs = [(who, task, settings[who]) for who in rest]
    runs += [(who, own, contestants.our_setting(who, own)) for who, own in ours]
    for _, own, _ in runs:
        own.optimum()
    seconds = in_turn([partial(contestants.seconds, *run, TURN) for run in runs])
    found = [Time(it, milliseconds(it)) for it in seconds]
    return times | dict(zip(rest, found, strict=False)), found[len(rest) :]
