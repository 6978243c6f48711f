"""Holds each solver's claims against the others' and against the known optima. A wrong answer is no win."""

import math
from collections.abc import Iterator

from benchmarks.figures import PEERS, SAME, Figures, Row, cost_of
from benchmarks.slot_milp import TOLERANCE


def faults(figures: Figures) -> list[str]:
    found = [f"`{key}` failed to run in the section `{section}`." for section, key in figures.failed]
    for row in figures.small + figures.large:
        found += [f"`{row.case.key}`: {fault}." for fault in faults_of(row)]
    return found


def faults_of(row: Row) -> list[str]:
    return list(dict.fromkeys([*_lotplan(row), *_peers(row)]))


def _lotplan(row: Row) -> Iterator[str]:
    expected, cheapest = row.case.expected, min(map(cost_of, row.solves))
    if expected.get("infeasible") and cheapest < math.inf:
        yield "lotplan has a plan where none exists"
    if "optimum" in expected and cheapest < expected["optimum"] * (1 - SAME):
        yield f"lotplan's cost of {cheapest:,.4f} is under the optimum"
    rivals = {"its own plan": cheapest, "the rotation": row.ours["rotation"]}
    rivals["the known cost"] = expected.get("optimum", expected.get("bestKnown"))
    rivals["the MILP's plan"] = row.milp_cost() * (1 + TOLERANCE)
    if "published" in row.ours:
        rivals["the published method's plan"] = row.ours["published"]["cost"]
    if "setupCount" in row.case.request.get("options", {}):
        del rivals["the rotation"]  # it may have fewer set-ups
    if row.case.has_multiples:
        del rivals["the known cost"], rivals["the MILP's plan"]  # neither is in whole lots
    for solve in row.solves:
        bound = cost_of(solve) if solve["proved"] else solve["bound"]
        for name, cost in rivals.items():
            if cost is not None and bound > cost * (1 + SAME):
                yield f"lotplan's bound of {bound:,.4f} is above {name}, {cost:,.4f}"


def _peers(row: Row) -> Iterator[str]:
    for peer, name in PEERS.items() if row.milp else ():
        if fault := row.milp[peer]["fault"]:
            yield f"{name}'s plan {fault}"
        # The slots were chosen to hold this plan, so a higher bound means that the model wrongly bars it.
        if (fitting := row.milp["fitting_cost"]) and row.milp[peer]["bound"] > fitting * (1 + TOLERANCE):
            yield f"{name}'s bound of {row.milp[peer]['bound']:,.4f} is above lotplan's plan, {fitting:,.4f}"
