"""The MILP solvers: one thread, lotplan's gap, and otherwise their defaults. Only the solve is timed."""

import time
from pathlib import Path

from benchmarks.problems import Json
from benchmarks.processes import peak_mib

GAP = 1e-6


def highs(model: Path, seconds: float) -> Json:
    import highspy

    solver, plans = highspy.Highs(), []
    for name, value in {
        "log_to_console": False,
        "threads": 1,
        "mip_rel_gap": GAP,
        "time_limit": seconds,
    }.items():
        solver.setOptionValue(name, value)
    solver.readModel(str(model))
    solver.cbMipImprovingSolution.subscribe(
        lambda event: plans.append((time.perf_counter() - began, event.data_out.objective_function_value))
    )
    began = time.perf_counter()
    solver.run()
    took, info = time.perf_counter() - began, solver.getInfo()
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        plans.append((took, info.objective_function_value))
    ended = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
    return _outcome(took, seconds, solver.getModelStatus() in ended, plans)


def scip(model: Path, seconds: float) -> Json:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(model))
    solver.setParams({"limits/time": seconds, "limits/gap": GAP, "limits/maxsol": 10_000, "lp/threads": 1})
    began = time.perf_counter()
    solver.optimize()
    took = time.perf_counter() - began
    plans = [(solver.getSolTime(plan), solver.getSolObjVal(plan)) for plan in solver.getSols()]
    return _outcome(took, seconds, solver.getStatus() in ("optimal", "gaplimit", "infeasible"), plans)


def _outcome(took: float, limit: float, proved: bool, plans: list[tuple[float, float]]) -> Json:
    return {"seconds": took, "limit": limit, "proved": proved, "plans": sorted(plans), "mib": peak_mib()}
