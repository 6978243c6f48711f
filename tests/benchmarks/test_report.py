"""Made-up results: a miss or a wrong answer must show on the page, and a failure must not end the run."""

import json

import pytest

from benchmarks import sections
from benchmarks.checks import faults
from benchmarks.figures import Figures
from benchmarks.plot import draw
from benchmarks.report import report
from benchmarks.sections import Benchmark
from benchmarks.targets import targets

SMALL, LARGE = "uniform/paper-example", "line-large/m6-month"
OPTIMUM, BEST_KNOWN = 277.9493670886076, 10613.651520082018


def solve(cost, seconds, proved=False):
    answer = {"cost": cost, "bound": cost * (1 if proved else 0.995), "proved": proved, "seconds": seconds}
    return answer | {"first_plan": 0.01, "setups": 6, "runs_by_period": [6]}


def milp(cost, fitting, seconds):
    peer = {"seconds": seconds, "limit": 60, "proved": seconds < 60, "plans": [[0.5, cost]], "mib": 90}
    peer |= {"bound": 0.9 * fitting, "fault": None}
    return {"slots": 7, "fitting_cost": fitting, "highs": peer, "scip": dict(peer)}


def good_results():
    solves = {f"{limit:g}": solve(BEST_KNOWN, limit) for limit in (0.1, 1, 10)}
    timed = {"lotplan": solves, "rotation": 2 * BEST_KNOWN, "idle_mib": 50, "mib": 60}
    both = {"uniform": 2, "real": 2}
    results = {
        "proofs": {SMALL: {"lotplan": solve(OPTIMUM, 1e-4, proved=True), "rotation": 300}},
        "milp_proofs": {SMALL: milp(OPTIMUM, OPTIMUM, 1)},
        "large": {LARGE: timed},
        "milp_large": {LARGE: milp(1.01 * BEST_KNOWN, BEST_KNOWN, 60)},
        "growth": {"growth/largest": timed},
        "reach": [
            solve(1, 1, proved=True) | {"products": products, "load": load, "exact": exact}
            for products in (6, 8, 10)
            for load in sections.LOADS
            for exact in (True, False)
        ],
        "server": {"solve_seconds": 1, "health_seconds": 1}
        | dict.fromkeys(("two_at_once", "two_servers", "cores_used"), both),
        "command_line": {"first": 1, "later": 0.1},
    }
    return json.loads(json.dumps(results))


def figures_of(folder, *changes):
    """Each change is the keys of a figure, and then its value."""
    results = good_results()
    for *keys, last, value in changes:
        place = results
        for key in keys:
            place = place[key]
        place[last] = value
    for section, part in results.items():
        record = {"results": part, "failed": [], "seed": 1, "machine": "a machine"}
        (folder / f"{section}.json").write_text(json.dumps(record))
    return Figures(Benchmark(folder, 1, 1))


def test_good_results_meet_every_target(tmp_path):
    figures = figures_of(tmp_path)
    assert not faults(figures)
    assert "missed" not in report(figures)
    draw(figures, tmp_path / "plot.png")


@pytest.mark.parametrize(
    ("what", "change"),
    [
        ("Time to a proof", ("milp_proofs", SMALL, "scip", "seconds", 0.01)),
        ("Time to a proof", ("proofs", SMALL, "lotplan", "proved", False)),
        ("Time to a proof", ("proofs", SMALL, "lotplan", "cost", 1.001 * OPTIMUM)),
        ("Uniform lines", ("reach", 0, "proved", False)),
        ("Cost on the stored", ("large", LARGE, "lotplan", "10", "cost", 1.02 * BEST_KNOWN)),
        ("Certified gap", ("large", LARGE, "lotplan", "10", "bound", 0.9 * BEST_KNOWN)),
        ("Cost at 1 s", ("large", LARGE, "lotplan", "1", "cost", 1.02 * BEST_KNOWN)),
        ("Cost at 1 s", ("large", LARGE, "lotplan", "1", "cost", None)),
        ("200 products", ("growth", "growth/largest", "mib", 1100)),
        ("200 products", ("growth", "growth/largest", "lotplan", {"1": solve(1, 12), "10": solve(1, 20)})),
        ("The paper's example", ("server", "solve_seconds", 6)),
        ("Two solves", ("server", "two_at_once", "real", 1.5)),
        ("`lotplan solve`", ("command_line", "later", 3)),
    ],
)
def test_a_miss_is_reported(tmp_path, what, change):
    figures = figures_of(tmp_path, change)
    (missed,) = (target.what for target in targets(figures) if not target.meets_must)
    assert missed.startswith(what)
    assert "**missed**" in report(figures)


@pytest.mark.parametrize(
    "change",
    [
        ("proofs", SMALL, "lotplan", "cost", 0.999 * OPTIMUM),
        ("proofs", SMALL, "lotplan", "cost", None),
        ("large", LARGE, "lotplan", "0.1", "bound", 1.001 * BEST_KNOWN),
        ("large", LARGE, "rotation", 0.9 * BEST_KNOWN),
        ("milp_large", LARGE, "highs", "plans", [[1, 0.9 * BEST_KNOWN]]),
        ("milp_large", LARGE, "scip", "fault", "breaks a rule"),
        ("milp_proofs", SMALL, "highs", "bound", 1.001 * OPTIMUM),
    ],
)
def test_a_wrong_answer_is_reported(tmp_path, change):
    assert "cannot be trusted" in report(figures_of(tmp_path, change))


def test_a_case_or_a_section_that_fails_is_reported_and_the_rest_is_kept(tmp_path, monkeypatch):
    def in_new_process(function, case=None, *_):
        if case and case.key != LARGE:
            raise RuntimeError
        return good_results()["large"][LARGE]

    monkeypatch.setattr(sections, "in_new_process", in_new_process)
    monkeypatch.setattr(sections, "_machine", lambda: "a machine")
    benchmark = Benchmark(tmp_path, 1, 1)
    benchmark.run("large")
    benchmark.run("proofs")
    figures = Figures(benchmark)
    assert [row.case.key for row in figures.large] == [LARGE]
    assert len(faults(figures)) == len(benchmark.big)
    assert "`line-large/m5-quarter` failed" in report(figures)
