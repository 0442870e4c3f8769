"""The plot of gap against time: each point is a whole run at one tolerance."""

import io
import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import cache, contestants
from .contestants import DUAL, PRIMAL, PRIMAL_2, Contestant, Setting
from .places import PAGE
from .report import Report, main
from .task import COST, GAP, Task

NAMES = ["classic", "la12", "a9a", "imdb-bigram"]
LOOSER_BY = [0, 2, 4, 7]
PLOT = "gap-against-time.png"
PEERS = {PRIMAL: ("#e69f00", "s--"), PRIMAL_2: ("#d55e00", "D--"), DUAL: ("#009e73", "^--")}
OURS = {1: ("#56b4e9", "o-"), 2: ("#0072b2", "o-")}


def curve(who: Contestant, task: Task, setting: Setting | None) -> list[list[float]]:
    levels = [setting.level - looser for looser in LOOSER_BY] if setting else []
    points = [contestants.measure(who, task, level, patience=0.1) for level in levels]
    return [[1e3 * seconds for seconds, _ in points], [max(gap, 1e-9) for _, gap in points]]


def draw(axes: Axes, task: Task) -> None:
    for who, (colour, style) in PEERS.items():
        points = curve(who, task, contestants.peer_setting(who, task))
        axes.loglog(*points, style, color=colour, markersize=4, label=f"LIBLINEAR {who.name}")
    for threads, (colour, style) in OURS.items():
        who = contestants.trsolve(threads)
        points = curve(who, task, contestants.our_setting(who, task))
        label = "trsolve" if threads == 1 else f"trsolve ×{threads}"
        axes.loglog(*points, style, color=colour, markersize=4, label=label)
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
        PAGE.with_name(PLOT).write_bytes(image.getvalue())
    report.text(f"![Relative gap against time, with the logistic loss]({PLOT})")


if __name__ == "__main__":
    main("curves", measure)
