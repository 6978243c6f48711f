"""The page's plot."""

import math
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.figures import Figures, Row, cost_of

OURS, MILP, ROTATION = "#0b6e4f", "#c8553d", "#555555"
# The cost axis is linear up to here and logarithmic beyond, so that it can show 0.
LINEAR_PERCENT = 0.1


def draw(figures: Figures, path: Path) -> None:
    figure = Figure(figsize=(13, 9), layout="constrained")
    left, right = figure.subplots(1, 2)
    _proofs(left, [row for row in figures.small if row.milp])
    _costs(right, [row for row in figures.large if row.milp])
    for axes in left, right:
        axes.grid(alpha=0.25)
        axes.tick_params(axis="y", labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
        axes.invert_yaxis()
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=2, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def _proofs(axes: Axes, rows: list[Row]) -> None:
    rows = sorted(rows, key=lambda row: (row.case.group, row.milp_seconds))
    axes.plot(
        [x.ours["lotplan"]["seconds"] for x in rows],
        [x.case.key for x in rows],
        "o",
        color=OURS,
        label="lotplan",
    )
    for proved, marker, label in (
        (True, "s", "the faster MILP solver"),
        (False, ">", "MILP stopped without a proof"),
    ):
        shown = [row for row in rows if row.milp_proved == proved]
        axes.plot(
            [x.milp_seconds for x in shown], [x.case.key for x in shown], marker, color=MILP, label=label
        )
    axes.set(title="Time to a proof", xlabel="seconds", xscale="log")


def _costs(axes: Axes, rows: list[Row]) -> None:
    for label, marker, color, costs in (
        ("lotplan at 0.1 s", "x", OURS, [cost_of(row.at(0.1)) for row in rows]),
        ("lotplan at 1 s", "o", OURS, [cost_of(row.at(1)) for row in rows]),
        (
            "the better MILP: 60 s on line-large, else 10 s",
            "s",
            MILP,
            [row.milp_cost() for row in rows],
        ),
        ("equal-lot rotation", "d", ROTATION, [row.ours["rotation"] or math.inf for row in rows]),
    ):
        excess = [100 * (cost / row.best - 1) for cost, row in zip(costs, rows, strict=True)]
        axes.plot(excess, [row.case.key for row in rows], marker, color=color, label=label)
    axes.set_xscale("symlog", linthresh=LINEAR_PERCENT)
    axes.xaxis.set_major_formatter("{x:g}%")
    axes.set(title="Large lines (no mark: no plan)", xlabel="cost above the best reached", xlim=(-0.02, None))
