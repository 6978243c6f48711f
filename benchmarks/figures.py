"""The saved results, joined case by case."""

import math
import statistics
from typing import Any, NamedTuple

from benchmarks.problems import Case, Json
from benchmarks.sections import SECTIONS, Benchmark

PEERS = {"highs": "HiGHS", "scip": "SCIP"}
# Costs within this share are the same cost.
SAME = 2e-6
# An answer is late once it takes this many times its limit.
LATE = 1.1


def cost_of(solve: Json) -> float:
    """Infinite without a plan."""
    return math.inf if solve["cost"] is None else float(solve["cost"])


def gap_of(solve: Json) -> float:
    return max(0.0, 1 - solve["bound"] / solve["cost"]) if solve["cost"] else math.inf


def cost_at(peer: Json, seconds: float = math.inf) -> float:
    return min((cost for found, cost in peer["plans"] if found <= seconds), default=math.inf)


class Row(NamedTuple):
    case: Case
    ours: Json
    milp: Json  # empty until the peers have run

    def milp_cost(self, seconds: float = math.inf) -> float:
        return min(cost_at(self.milp[peer], seconds) for peer in PEERS) if self.milp else math.inf

    @property
    def milp_proved(self) -> bool:
        return any(self.milp[peer]["proved"] for peer in PEERS)

    @property
    def milp_seconds(self) -> float:
        """The faster solver's time to a proof, or the limit that both ran into."""
        proofs = [self.milp[peer]["seconds"] for peer in PEERS if self.milp[peer]["proved"]]
        return float(min([self.milp["highs"]["limit"], *proofs]))

    @property
    def speed_up(self) -> float:
        return float(self.milp_seconds / self.ours["lotplan"]["seconds"])

    @property
    def solves(self) -> list[Json]:
        """lotplan's: one on a small case, and one for each time limit on a large one."""
        ours = self.ours["lotplan"]
        return [ours] if "cost" in ours else list(ours.values())

    def at(self, seconds: float) -> Json:
        return dict(self.ours["lotplan"][f"{seconds:g}"])

    @property
    def best(self) -> float:
        """The least cost that anything has reached on a large case."""
        ours = map(cost_of, self.solves)
        return float(min(*ours, self.milp_cost(), self.case.expected.get("bestKnown", math.inf)))


class Figures:
    def __init__(self, benchmark: Benchmark) -> None:
        records = {section: record for section in SECTIONS if (record := benchmark.saved(section))}
        self.seed = benchmark.seed
        self.machines = sorted({record["machine"] for record in records.values()})
        self.missing = [section for section in SECTIONS if section not in records]
        self.failed = [(section, key) for section, record in records.items() for key in record["failed"]]
        self.results: dict[str, Any] = {name: records.get(name, {}).get("results", {}) for name in SECTIONS}
        self.small = self._rows(benchmark.small, "proofs", "milp_proofs")
        self.large = self._rows(benchmark.big, "large", "milp_large")

    def mean_speed_up(self, *groups: str) -> float | None:
        ratios = [row.speed_up for row in self.small if row.case.group in groups and row.milp]
        return statistics.geometric_mean(ratios) if ratios else None

    def _rows(self, cases: list[Case], ours: str, milp: str) -> list[Row]:
        measured = (case for case in cases if case.key in self.results[ours])
        return [Row(x, self.results[ours][x.key], self.results[milp].get(x.key, {})) for x in measured]
