"""Finds good plans without proof: a rotation first, then cycles of annealing from the best sequence."""

import math
import os
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from lotplan_solver.kernel import Ints
from lotplan_solver.line import rotation
from lotplan_solver.line.anneal import BEST, Walk, anneal, new_walk
from lotplan_solver.line.dice import new_dice
from lotplan_solver.line.drafts import NOISE, SizedLot, draft_of
from lotplan_solver.line.model import PERIOD, PRODUCT, SLOT, Model
from lotplan_solver.line.moves import CARRIES, NO_SLOT, Runs, cut_into_pieces, new_runs, slots_needed
from lotplan_solver.line.opening import head_of, period_at
from lotplan_solver.line.sequences import is_dense, offer_sequence, offer_whole_lots
from lotplan_solver.search import Search

CHUNK_WORK = 8_000
MOST_LOTS = 20_000
# Temperatures, as shares of what a run costs on average.
HOT, COLD = float(os.environ.get("HOT", 0.15)), float(os.environ.get("COLD", 0.005))
GROW = float(os.environ.get("GROW", 1.5))

# A run's product, and the time at which its set-up ends.
TimedRun = tuple[int, float]


class LocalSearch:
    def __init__(self, search: Search, model: Model) -> None:
        self._search, self._model, self._line = search, model, model.line
        self._head = head_of(model)
        self._dice = new_dice(int(os.environ.get("SEED", 1)))
        products, periods = self._line.need.shape
        self._lots = np.empty((2, min(MOST_LOTS, 8 * products * (periods + 2)), 4))
        self._shapes, self._shape_cost = np.full((2, rotation.SHAPE_SIZE), 0.6), math.inf
        self._rotation: list[list[float]] = []
        self._best: Runs = new_runs(self._line, self._head.pieces, 0)
        self._best_cost = math.inf
        self._hints: list[list[TimedRun]] = []
        self._steps = self._improve()

    def advance(self, work: float) -> None:
        last_work = self._search.limits.work + work
        while self._search.limits.work < last_work and self._search.going():
            next(self._steps)

    def hint(self, sequences: Sequence[Sequence[tuple[int, float]]]) -> None:
        """Takes sequences to try next: each lot's product and start, in the problem's own terms."""
        position = {number: p for p, number in enumerate(self._model.products)}
        self._hints = [
            [(position[number], hour / self._model.horizon) for number, hour in lots] for lots in sequences
        ]

    def _improve(self) -> Iterator[None]:
        """The whole search, in short steps."""
        size = len(self._line.total) * len(self._line.hours)
        work = 100.0 + 2 * size * len(self._line.total)
        runs = yield from self._rotate(10 * work if size > 30 else work)
        yield from self._cycle(runs, work, HOT / 10)
        while True:
            work *= GROW
            while self._hints:
                yield from self._cycle(self._runs(self._hints.pop(0)), work / 8, HOT / 5)
            if self._best_cost < self._line.penalty and self._can_anneal(self._best):
                yield from self._cycle(self._best, work, HOT)
            else:
                runs = yield from self._rotate(work)
                yield from self._cycle(runs, work, HOT)

    def _rotate(self, work: float) -> Generator[None, None, Runs]:
        line, opening, limits = self._line, self._head.opening, self._search.limits
        last_work, scratch = limits.work + work, np.empty((4, len(line.total)))
        while limits.work < last_work:
            chunk = float(min(CHUNK_WORK, last_work - limits.work))
            count, self._shape_cost, done = rotation.reshape(
                line, opening, self._shapes, self._shape_cost, self._dice, self._lots, scratch, chunk
            )
            limits.spend(done + 10)
            if count >= 0:
                self._rotation = self._lots[0, :count][::-1].tolist()
            if self._shape_cost < line.penalty and (not self._search.plan or limits.work >= last_work):
                lots = [SizedLot(int(p), amount, 0, start) for p, start, amount, _ in self._rotation]
                self._search.offer(draft_of(self._model, self._head.lots + lots))
                limits.spend(100 + 15 * len(lots) + line.need.size)
            yield
        return self._runs([(int(p), ready) for p, _, _, ready in self._rotation])

    def _runs(self, timed: Sequence[TimedRun]) -> Runs:
        line, head = self._line, self._head.pieces
        runs = new_runs(line, head, len(timed))
        runs.count[0], before, k = len(timed), head[-1, PRODUCT], head[-1, PERIOD]
        for run, (p, ready) in zip(runs.runs, timed, strict=True):
            k = max(k, period_at(line, ready))
            if ready - line.setup_hours[before, p] < line.edges[k] - NOISE:
                runs.periods[k, CARRIES] = 0
            run[PRODUCT], run[PERIOD], run[SLOT], before = p, k, NO_SLOT, p
        return runs

    def _room(self, runs: Runs) -> int:
        return max(int(runs.count[0]), self._line.fewest_setups, len(self._line.total)) * 5 // 4 + 8

    def _can_anneal(self, runs: Runs) -> bool:
        pieces = len(runs.head) + len(runs.periods) + self._room(runs)
        return is_dense(self._line, pieces, self._search.limits.memory_bytes)

    def _cycle(self, start: Runs, work: float, hot: float) -> Iterator[None]:
        """Anneals from `start`, cooling as the work is done, and offers the best that it passed."""
        line, limits = self._line, self._search.limits
        if not self._can_anneal(start):
            offer_sequence(self._search, self._model, self._pieces(start))
            yield
            return
        walk = new_walk(line, start.head, self._room(start))
        _copy(start, walk.trial)
        walk.trial.runs[:, SLOT] = NO_SLOT
        done = anneal(line, walk, self._dice, 0.0, 0.0, True)
        limits.spend(done + 100)
        last_offer = done
        while done < work:
            yield
            run_cost = min(walk.costs[BEST], line.penalty / 100) / max(1, walk.current.count[0])
            temperature = float(run_cost * hot * (COLD / hot) ** (done / work))
            step = anneal(line, walk, self._dice, temperature, float(min(CHUNK_WORK, work / 8)), False)
            limits.spend(step + 20)
            done += step
            if done > last_offer + 10 * CHUNK_WORK:
                last_offer = done
                self._keep_best(walk)
        if os.environ.get("TRACE"):
            print(
                "cycle",
                int(work),
                hot,
                walk.costs * self._model.money,
                walk.best.count,
                self._search.cost,
                self._search.lower_bound,
                round(limits.elapsed, 2),
                limits.work,
            )
        self._keep_best(walk)
        if (
            self._model.has_multiples
            and work > 10 * CHUNK_WORK
            and self._best_cost * self._model.money < self._search.cutoff
        ):
            offer_whole_lots(self._search, self._model, self._pieces(self._best), work / 8)
        yield

    def _keep_best(self, walk: Walk) -> None:
        if walk.costs[BEST] < self._best_cost * (1 - 1e-10):
            self._best_cost = float(walk.costs[BEST])
            self._best = new_runs(self._line, walk.best.head, int(walk.best.count[0]))
            _copy(walk.best, self._best)
            if self._best_cost < self._line.penalty:
                offer_sequence(self._search, self._model, self._pieces(self._best))

    def _pieces(self, runs: Runs) -> Ints:
        pieces = np.zeros((len(runs.head) + len(runs.periods) + len(runs.runs), 4), np.int64)
        runs.runs[:, SLOT] = NO_SLOT
        nothing, taken = new_runs(self._line, runs.head, 0), np.zeros(slots_needed(runs), np.int64)
        return pieces[: cut_into_pieces(self._line, runs, nothing, taken, pieces)]


def _copy(source: Runs, target: Runs) -> None:
    count = target.count[0] = source.count[0]
    target.runs[:count], target.periods[:] = source.runs[:count], source.periods
