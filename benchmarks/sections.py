"""The parts of the benchmark. Each keeps its raw results in a file, so that it can be run again alone."""

import json
import os
import platform
import re
import tempfile
import time
import traceback
from collections.abc import Callable
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from benchmarks import peers, runs, service
from benchmarks.problems import Case, Json, growth_cases, large_cases, small_cases
from benchmarks.processes import in_new_process, two_at_a_time
from benchmarks.slot_milp import plan_fault, write_model
from lotplan_server import answers

SECTIONS = ("proofs", "large", "growth", "reach", "server", "command_line", "milp_proofs", "milp_large")
MILP_SECONDS = 60.0
# For the problems that no target against the MILP rests on.
SHORT_MILP_SECONDS = 10.0
LOADS = (0.9, 1.05, 1.2)


class Benchmark:
    def __init__(self, folder: Path, seed: int, scale: float) -> None:
        """`scale` multiplies every limit; below 1 the results are good only for checking the benchmark."""
        self.folder, self.seed, self.scale = folder, seed, scale
        self._failed: list[str] = []
        self.small, self.big = self._sample(small_cases(seed)), self._sample(large_cases(seed))

    def run(self, section: str) -> None:
        """A failure is saved in place of the results, so that the other sections still run."""
        began = time.monotonic()
        print(f"{section} ...", flush=True)
        try:
            if not section.startswith("milp"):
                in_new_process(answers.warm_up)  # or compiling would count in some process's peak memory
            results = getattr(self, section)()
        except Exception:
            traceback.print_exc()
            results, self._failed = {}, ["every case"]
        record = {"results": results, "failed": self._failed, "seed": self.seed, "machine": _machine()}
        self._failed = []
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / f"{section}.json").write_text(json.dumps(record, indent=1), "utf-8")
        print(f"{section} took {time.monotonic() - began:.0f} s", flush=True)

    def saved(self, section: str) -> Json | None:
        path = self.folder / f"{section}.json"
        record = json.loads(path.read_text("utf-8")) if path.exists() else None
        return record if record and record["seed"] == self.seed else None

    def proofs(self) -> Json:
        return in_new_process(runs.prove, self.small, MILP_SECONDS * self.scale, 2 * self.scale)

    def large(self) -> Json:
        def measure(case: Case) -> Json:
            limits = sorted({0.1, 1, 10, case.seconds / 10, case.seconds})
            return in_new_process(runs.improve, case, limits, self.scale)

        return self._each(measure, self.big)

    def growth(self) -> Json:
        cases = growth_cases(self.seed)
        return self._each(lambda case: in_new_process(runs.improve, case, (1, 10), self.scale), cases)

    def reach(self) -> list[Json]:
        ladders = two_at_a_time(
            lambda kind: in_new_process(runs.climb, self.seed, *kind, 10 * self.scale),
            [(load, exact) for exact in (True, False) for load in LOADS],
        )
        return [step for ladder in ladders for step in ladder]

    def server(self) -> Json:
        return service.server(self.scale)

    def command_line(self) -> Json:
        return service.command_line(self.scale)

    def milp_proofs(self) -> Json:
        plans = self._results("proofs")
        return self._milp(self.small, {key: x["lotplan"] for key, x in plans.items()}, race=True)

    def milp_large(self) -> Json:
        plans = self._results("large")
        return self._milp(self.big, {key: x["lotplan"]["10"] for key, x in plans.items()}, race=False)

    def _milp(self, cases: list[Case], plans: Json, *, race: bool) -> Json:
        """In a race only the faster solver counts, so the second stops at the first one's time."""

        def measure(case: Case) -> Json:
            job = answers.check_solve(runs.message(case.request))
            problem, plan = job.checked.problem, plans[case.key]
            slots = [count + 1 for count in plan["runs_by_period"]]
            if plan["cost"] is None:
                slots = [2 * len(problem.products)] * len(slots)
            if job.options.setup_count and len(slots) == 1:
                slots = [job.options.setup_count]
            seconds = _milp_seconds(case) * self.scale
            with tempfile.TemporaryDirectory() as folder:
                write_model(problem, job.options, slots, model := Path(folder, "model.mps"))
                highs = in_new_process(peers.run, "highs", model, seconds)
                seconds = min(seconds, highs["seconds"]) if race else seconds
                scip = in_new_process(peers.run, "scip", model, seconds)
            for peer in highs, scip:
                values, costs = peer.pop("values"), [cost for _, cost in peer["plans"]]
                peer["fault"] = plan_fault(problem, slots, values, min(costs)) if costs else None
            print(f"  {case.key}: HiGHS {highs['seconds']:.2f} s, SCIP {scip['seconds']:.2f} s", flush=True)
            return {"slots": sum(slots), "fitting_cost": plan["cost"], "highs": highs, "scip": scip}

        # The longest first, so that both processes end together.
        cases = [case for case in cases if case.key in plans]
        cases.sort(key=lambda case: (_milp_seconds(case), plans[case.key]["setups"]), reverse=True)
        return self._each(measure, cases)

    def _each(self, measure: Callable[[Case], Json], cases: list[Case]) -> Json:
        """Results by case. One that fails is noted and left out."""

        def attempt(case: Case) -> Json | None:
            try:
                return measure(case)
            except Exception:
                traceback.print_exc()
                self._failed.append(case.key)
                return None

        return {case.key: x for case, x in zip(cases, two_at_a_time(attempt, cases), strict=True) if x}

    def _results(self, section: str) -> Any:
        if not self.saved(section):
            self.run(section)
        return (self.saved(section) or {})["results"]

    def _sample(self, cases: list[Case]) -> list[Case]:
        return cases if self.scale == 1 else cases[::3]


def _milp_seconds(case: Case) -> float:
    return MILP_SECONDS if case.group in ("uniform", "line", "dated", "line-large") else SHORT_MILP_SECONDS


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "highspy", "pyscipopt"))
    cores = f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}"
    return f"{date.today()}, {cores}, Python {platform.python_version()}, {packages}"
