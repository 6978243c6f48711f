"""The page's charts, as SVG.

Text stays text, so that the reader's own fonts draw Korean and Japanese names. matplotlib cannot measure
those, so margins are set by hand.
"""

import io
import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from rich.cells import cell_len

from lotplan.v1 import planner_pb2 as pb
from lotplan_cli.report.timeline import Timeline
from lotplan_cli.wording import inert, number, setup_count

# The page's legends use the same colours.
COLOURS = {"plan": "#2b6cb0", "light": "#9cc3e8", "setup": "#e08a1e", "floor": "#c53030", "grey": "#66707c"}
_STOPPED = "#d9dde3"
_FULL_WIDTH, _HALF_WIDTH, _THIRD_WIDTH = 10.0, 4.85, 3.2  # inches
_THINNEST_SETUP = 0.025  # inches, so that one that takes no time is seen
_LONGEST_NAME = 30
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "lotplan",
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#aab2bd",
    "axes.labelcolor": "#4a5563",
    "axes.axisbelow": True,
    "xtick.color": "#aab2bd",
    "ytick.color": "#aab2bd",
    "xtick.labelcolor": "#4a5563",
    "ytick.labelcolor": "#4a5563",
    "grid.color": "#e8ebef",
}


@contextmanager
def chart_style() -> Iterator[None]:
    """Every chart is drawn inside this, which also shuts out the user's own matplotlib settings."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def comparison(plans: Sequence[tuple[str, pb.Plan]]) -> str:
    axes = _axes(_FULL_WIDTH, 0.42 * len(plans), left=1.5, right=1.5, bottom=0.02, top=0.02)
    longest = max(plan.cost.total for _, plan in plans) or 1
    for row, (_, plan) in enumerate(plans):
        cost = plan.cost
        parts = ((0.0, cost.setup, "setup", "#1f2933"), (cost.setup, cost.interest, "plan", "white"))
        for start, amount, colour, ink in parts:
            axes.barh(row, amount, 0.72, start, color=COLOURS[colour])
            if amount > 0.014 * longest * len(number(amount, 4)):
                axes.text(
                    start + amount / 2, row, number(amount, 4), ha="center", va="center_baseline", color=ink
                )
        axes.text(cost.total + longest / 100, row, number(cost.total, 4), va="center_baseline", weight="bold")
    axes.set(xlim=(0, longest), ylim=(len(plans) - 0.5, -0.5), xticks=[])
    axes.set_yticks(range(len(plans)), [label for label, _ in plans], color="#1f2933")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return _svg(axes)


def gantt(timeline: Timeline, plan: pb.Plan, rows: range) -> str:
    names = [_shortened(name) for name in list(timeline.rows)[rows.start : rows.stop]]
    row_height, left = 0.42 if len(rows) <= 8 else 0.3 if len(rows) <= 15 else 0.22, _margin(timeline)
    axes = _axes(_FULL_WIDTH, row_height * len(rows), left=left, bottom=0.5, top=0.28)
    prebuilt = {timeline.rows[prebuild.product_id] for prebuild in plan.prebuilds}
    end = max([timeline.horizon, *(lot.end_hour for lot in plan.lots)])
    inches_an_hour = (_FULL_WIDTH - left) / end
    for row in rows:
        lots = [lot for lot in plan.lots if timeline.rows[lot.product_id] == row]
        setups = [
            (x.setup.end_hour, -max(x.setup.end_hour - x.setup.start_hour, _THINNEST_SETUP / inches_an_hour))
            for x in lots
            if x.HasField("setup")
        ]
        runs = [(lot.start_hour, lot.end_hour - lot.start_hour) for lot in lots]
        # The outline keeps a short lot in sight.
        axes.broken_barh(setups, (row - 0.34, 0.68), color=COLOURS["setup"], linewidth=0.6, clip_on=False)
        axes.broken_barh(runs, (row - 0.34, 0.68), color=COLOURS["plan"], linewidth=0.6)
        if not lots:
            why = "all made before the start" if row in prebuilt else "no lot"
            axes.text(end / 200, row, why, va="center_baseline", color=COLOURS["grey"], size=8.5)
        for lot, (start, hours) in zip(lots, runs, strict=True):
            label = number(lot.quantity, 3)
            if hours * inches_an_hour > 0.064 * len(label) + 0.05:
                axes.text(
                    start + hours / 2, row, label, ha="center", va="center_baseline", color="white", size=8.5
                )
    axes.set_yticks(rows, names, color="#1f2933")
    axes.set_ylim(rows.stop - 0.5, rows.start - 0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="both" if len(rows) > 8 else "y")
    _draw_time(axes, timeline, end, most_ticks=12)
    axes.set_xlabel("Working time; days and hours off are left out" if timeline.dated else "Working hours")
    labelled = -end
    for hour, label in timeline.closings:
        if (hour - labelled) * inches_an_hour > 1.05:
            axes.annotate(
                label, (hour, 1), (0, 4), ("data", "axes fraction"), "offset points", ha="center", size=9
            )
            labelled = hour
    return _svg(axes)


def stock(timeline: Timeline, row: int, *, wide: bool) -> str:
    width, left = (_FULL_WIDTH, _margin(timeline)) if wide else (_THIRD_WIDTH, 0.52)
    axes = _axes(
        width, 0.85 if wide else 0.72, left=left, bottom=0.26, top=0.08, right=0.45 if wide else 0.25
    )
    hours, units = zip(*timeline.stock(row), strict=True)
    floor_hours, floor = zip(*timeline.floor(row), strict=True)
    axes.fill_between(hours, units, color=COLOURS["light"], alpha=0.45, linewidth=0)
    axes.plot(hours, units, color=COLOURS["plan"], linewidth=1.4)
    axes.plot(floor_hours, floor, color=COLOURS["floor"], linewidth=1.2, clip_on=False, zorder=3)
    axes.set_ylim(min(0, *units), 1.05 * max(*units, *floor) or 1)
    axes.tick_params(labelsize=9)
    _amounts_up_the_side(axes, most_ticks=3)
    _draw_time(axes, timeline, timeline.horizon, most_ticks=12 if wide else 3)
    return _svg(axes)


def tradeoffs(points: Sequence[pb.Tradeoff], plan: pb.Plan) -> str:
    axes = _axes(_HALF_WIDTH, 1.9, left=0.75, bottom=0.5, top=0.15)
    # A few very dear plans would flatten the part of the curve that matters.
    costs = sorted(point.cost for point in points) or [0]
    ceiling = max(2 * plan.cost.total, costs[min(2, len(costs) - 1)])
    points = [point for point in points if point.cost <= ceiling]
    axes.plot([p.setup_count for p in points], [p.cost for p in points], color=COLOURS["light"])
    for proved, face in ((True, COLOURS["plan"]), (False, "white")):
        some = [point for point in points if point.proved == proved]
        axes.plot(
            [p.setup_count for p in some], [p.cost for p in some], "o", c=COLOURS["plan"], mfc=face, ms=5
        )
    chosen = (setup_count(plan), plan.cost.total)
    axes.plot(*chosen, "o", ms=12, mfc="none", mec=COLOURS["setup"], mew=2)
    axes.annotate("this plan", chosen, (0, -18), textcoords="offset points", ha="center")
    axes.margins(x=0.14, y=0.28)
    axes.set(xlabel="Number of set-ups")
    if len(points) < 2:
        axes.set_xlim(chosen[0] - 2, chosen[0] + 2)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    _amounts_up_the_side(axes, most_ticks=5)
    return _svg(axes)


def payments(due: Sequence[pb.Payment]) -> str:
    axes = _axes(_HALF_WIDTH, 1.9, left=0.75, bottom=0.5, top=0.15)
    axes.bar(range(len(due)), [payment.amount for payment in due], 0.6, color=COLOURS["plan"])
    labelled = range(0, len(due), 1 + (len(due) - 1) // 7)
    days = [date.fromisoformat(due[position].due_date) for position in labelled]
    axes.set_xticks(labelled, [f"{day.day} {day:%b}" for day in days])
    axes.set(xlabel="Due date", xlim=(-0.75, len(due) - 0.25))
    _amounts_up_the_side(axes, most_ticks=5)
    return _svg(axes)


def _axes(
    width: float, height: float, *, left: float, bottom: float, top: float, right: float = 0.45
) -> Axes:
    """`height` is that of the plot alone. All are in inches."""
    whole = height + bottom + top
    return Figure((width, whole)).add_axes(
        (left / width, bottom / whole, 1 - (left + right) / width, height / whole)
    )


def _margin(timeline: Timeline) -> float:
    """Room for the longest name, where a capital is about as wide as one and a quarter small letters."""
    names = map(_shortened, timeline.rows)
    return max(0.65, 0.2 + 0.075 * max(cell_len(name) + 0.3 * sum(map(str.isupper, name)) for name in names))


def _shortened(name: str) -> str:
    """Cut in the middle, since similar products tend to differ at the end."""
    name = inert(name)
    if cell_len(name) <= _LONGEST_NAME:
        return name
    head, tail = name[: _LONGEST_NAME // 2], name[-_LONGEST_NAME // 2 :]
    while cell_len(head + tail) >= _LONGEST_NAME:
        head, tail = head[:-1], tail[1:]
    return f"{head}…{tail}"


def _draw_time(axes: Axes, timeline: Timeline, end: float, most_ticks: int) -> None:
    band = axes.get_xaxis_transform()
    if stops := [(start, stop - start) for start, stop in timeline.stops]:
        axes.broken_barh(stops, (0, 1), transform=band, color=_STOPPED, linewidth=0, zorder=0.4)
    if hours := [mark.hour for mark in timeline.closings]:
        dashes = (0, (4, 3))
        axes.vlines(
            hours, 0, 1, transform=band, color=COLOURS["grey"], lw=0.8, linestyle=dashes, clip_on=False
        )
    if timeline.dated:
        marks = timeline.dates(most_ticks)
        axes.set_xticks([mark.hour for mark in marks], [mark.label for mark in marks])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(most_ticks + 1, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda hour, _: number(hour)))
    axes.set_xlim(0, end)


def _amounts_up_the_side(axes: Axes, most_ticks: int) -> None:
    axes.yaxis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(_compact))
    axes.grid(axis="y")


def _compact(value: float, _: object = None) -> str:
    for size, letter in ((1e12, "T"), (1e9, "B"), (1e6, "M")):
        if abs(value) >= size:
            return number(value / size, 4) + letter
    return f"{number(value / 1e3)}k" if abs(value) >= 1e3 else number(round(value, 12) + 0.0)


def _svg(axes: Axes) -> str:
    stream, figure = io.StringIO(), axes.get_figure(root=True)
    assert figure
    figure.savefig(
        stream, format="svg", transparent=True, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = stream.getvalue()
    # A page holds many charts, whose groups must not share ids.
    return re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
