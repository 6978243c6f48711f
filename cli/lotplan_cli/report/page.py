"""Fills in the page's template."""

import math
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from lotplan.v1 import planner_pb2 as pb
from lotplan_cli import tables
from lotplan_cli.outcome import Outcome
from lotplan_cli.report import charts
from lotplan_cli.report.baseline import Baseline
from lotplan_cli.report.timeline import Timeline
from lotplan_cli.wording import counted, inert, number, setup_count

_ROWS_A_CHART = 30  # what fits on the first sheet of paper, and keeps the time axis in sight
_MOST_WIDE_STOCK_CHARTS = 5
_RULES = {
    "exclusion": "another sequence is at least as good",
    "bound": "no way to beat the best plan",
    "infeasible": "out of stock or time",
}


def render_page(outcome: Outcome, baseline: Baseline, file_name: str) -> str:
    problem, answer, plan = outcome.problem, outcome.answer, outcome.answer.plan
    solved = answer if isinstance(answer, pb.SolveResponse) else None
    timeline = Timeline(problem, plan)
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        inert=inert, number=number, counted=counted, rows=tables.rows_of, setup_count=setup_count
    )
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    compared = baseline.saving(outcome) is not None
    with charts.chart_style():
        drawn = _charts(timeline, plan, baseline if compared else None, solved)
    return template.render(
        file_name=inert(file_name),
        scope=_scope(problem, timeline),
        outcome=outcome,
        plan=plan,
        baseline=baseline,
        compared=compared,
        timeline=timeline,
        colours=charts.COLOURS,
        charts=drawn,
        search=_search(solved) if solved else None,
        prebuilds=tables.prebuilds(plan),
        lots=tables.lots(problem, plan),
        payments=tables.payments(plan),
        purchases=tables.purchases(problem, plan),
        periods=tables.periods(problem, plan),
    )


def _charts(
    timeline: Timeline, plan: pb.Plan, baseline: Baseline | None, solved: pb.SolveResponse | None
) -> dict[str, Any]:
    count, plans = len(timeline.rows), [("This plan", plan)]
    if baseline and baseline.plan is not None:
        plans.append((baseline.label, baseline.plan))
    wide = count <= _MOST_WIDE_STOCK_CHARTS
    step = math.ceil(count / math.ceil(count / _ROWS_A_CHART))
    bands = [range(first, min(first + step, count)) for first in range(0, count, step)]
    return {
        "comparison": Markup(charts.comparison(plans)),
        "gantts": [Markup(charts.gantt(timeline, plan, rows)) for rows in bands],
        "wide": wide,
        "stocks": {
            name: Markup(charts.stock(timeline, row, wide=wide)) for name, row in timeline.rows.items()
        },
        "tradeoffs": Markup(charts.tradeoffs(solved.tradeoffs, plan))
        if solved and solved.tradeoffs
        else None,
        "payments": Markup(charts.payments(plan.payments)) if plan.payments else None,
    }


def _scope(problem: pb.Problem, timeline: Timeline) -> str:
    parts = [counted(len(problem.products), "product"), f"{number(timeline.horizon)} working hours"]
    if season := problem.season if timeline.dated else None:
        parts.append(f"{season.first_day} to {season.periods[-1].last_day} ({season.time_zone})")
    return " · ".join(parts)


def _search(response: pb.SolveResponse) -> dict[str, Any]:
    counts = response.search
    possible = _large(counts.possible_sequences or "0")
    # The count of those built includes partial sequences, so the rest is a lower limit.
    if len(counts.possible_sequences) > 30:
        unvisited, share = Markup("About {}").format(possible), 1.0
    else:
        total = int(counts.possible_sequences or 0)
        rest = max(0, total - counts.generated)
        unvisited, share = Markup("At least {}").format(_large(str(rest))), rest / (total or 1)
    return {
        "possible": possible,
        "unvisited": unvisited if share else None,
        "share": "over 99.99%" if share > 0.9999 else f"{math.floor(share * 1e4) / 100:g}%",
        "built": counted(counts.generated, "sequence"),
        "seconds": number(counts.elapsed.ToNanoseconds() / 1e9, 2),
        "proved": response.status == response.STATUS_OPTIMAL,
        "dropped": [(f"{pruned.count:,}", _RULES.get(pruned.rule, pruned.rule)) for pruned in counts.pruned],
    }


def _large(digits: str) -> Markup:
    if len(digits) <= 15:
        return Markup("{:,}").format(int(digits))
    return Markup("{}.{}&nbsp;×&nbsp;10<sup>{}</sup>").format(digits[0], digits[1], len(digits) - 1)
