"""The plot of gap against time: each point is a whole run at one tolerance."""

import io
import math
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import cache, contestants
from .contestants import DUAL, PRIMAL, PRIMAL_2, Contestant
from .places import DETAILS
from .report import Report, main
from .task import COST, GAP, Task
from .timing import TURN, in_turn

NAMES = ["classic", "la12", "a9a", "imdb-bigram"]
LOOSER_BY = [0, 2, 4, 7]
PLOT = "gap-against-time.png"
PEERS = {
    PRIMAL: ("LIBLINEAR primal", "#e69f00", "s--"),
    PRIMAL_2: ("LIBLINEAR primal ×2", "#d55e00", "D--"),
    DUAL: ("LIBLINEAR dual", "#009e73", "^--"),
}
OURS = {
    contestants.ours(1): ("trsolve", "#56b4e9", "o-"),
    contestants.ours(2): ("trsolve ×2", "#0072b2", "o-"),
}


def curves(task: Task) -> dict[Contestant, list[tuple[float, float]]]:
    """Each contestant's points, as milliseconds and gap."""
    settings = {who: contestants.peer_setting(who, task) for who in PEERS}
    settings |= {who: contestants.our_setting(who, task) for who in OURS}
    runs = [(who, it.level - looser) for who, it in settings.items() if it for looser in LOOSER_BY]
    gaps = {}

    def clock(who: Contestant, level: int) -> float:
        seconds, gaps[who, level] = contestants.measure(who, task, level, TURN)
        return seconds

    points: dict[Contestant, list[tuple[float, float]]] = {}
    for run, seconds in zip(runs, in_turn([partial(clock, *run) for run in runs]), strict=True):
        points.setdefault(run[0], []).append((1e3 * seconds, max(gaps[run], 1e-9)))
    return points


def draw(axes: Axes, task: Task) -> None:
    for who, points in curves(task).items():
        label, colour, style = (PEERS | OURS)[who]
        axes.loglog(*zip(*points, strict=True), style, color=colour, markersize=4, label=label)
    axes.axhline(GAP, color="grey", linewidth=0.6)
    axes.set(title=task.name, xlabel="milliseconds", ylabel="relative gap")
    low, high = axes.get_xlim()
    ticks = [k * 10**e for e in range(-1, 6) for k in (1, 3) if low <= k * 10**e <= high]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)


def measure(report: Report) -> None:
    names = report.chosen(NAMES)
    rows = math.ceil(len(names) / 2)
    figure = Figure(figsize=(8.5, 0.4 + 2.8 * rows), layout="constrained")
    for place, name in enumerate(names, 1):
        draw(figure.add_subplot(rows, 2, place), Task(name, "logistic", COST[name]))
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    print("the plot:", cache.write(PLOT, image.getvalue()))
    if report.options.write:
        (DETAILS / PLOT).write_bytes(image.getvalue())
    report.text(f"![Relative gap against time, with the logistic loss]({PLOT})")


if __name__ == "__main__":
    main("curves", measure)
