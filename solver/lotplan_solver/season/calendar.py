"""A season's working time: which moment each working hour falls on, and the pieces that it comes in."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from lotplan_solver.season.season import HOUR, SECOND, Moment, Season, Span

DAYS_A_YEAR = 365
# An hour this close to a shift's edge is on it, or rounding error would move a lot's end to Monday.
ON_THE_EDGE = SECOND // 500


class WorkedShift(NamedTuple):
    start: Moment
    end: Moment
    day: date
    period: int
    extra: int | None  # its position in `extra_shifts`; None for a regular shift


class Piece(NamedTuple):
    """Working time in one demand period, in which nothing changes."""

    period: int
    ships: bool
    stopped: bool
    closing_date: date
    hours: float
    interest_rate: float


def worked_shifts(season: Season) -> list[WorkedShift]:
    """The shifts that start on the season's days, in time order. Only extra shifts can overlap others."""
    extras = defaultdict(list)
    opens, closes = season.span
    for index, span in enumerate(season.extra_shifts):
        if opens <= span.start < closes:
            extras[season.local(span.start).date()].append((index, span))
    week = [sorted((s for s in season.shifts if n in s.weekdays), key=lambda s: s.start) for n in range(7)]

    shifts: list[WorkedShift] = []
    day, free = season.first_day, opens
    for period, (last_day, _) in enumerate(season.periods):
        while day <= last_day:
            for shift in () if day in season.holidays else week[day.weekday()]:
                start, end = season.span_of(shift, day)
                # A clock that jumps forward can push one shift's end past the next one's start.
                if (start := max(start, free)) < end:
                    shifts.append(WorkedShift(start, end, day, period, None))
                    free = end
            shifts += [WorkedShift(*span, day, period, index) for index, span in extras.get(day, ())]
            day += timedelta(1)
    return sorted(shifts, key=lambda shift: shift.start)


class Calendar:
    """Working hours run through the shifts, downtime included, and pause between them."""

    def __init__(self, season: Season, shifts: Sequence[WorkedShift]) -> None:
        """Takes the season's `worked_shifts`, of which none may overlap."""
        self.season = season
        self.pieces = list(_pieces(season, shifts))
        self._starts = [shift.start for shift in shifts]
        self._ends = [shift.end for shift in shifts]
        self._worked = [0, *accumulate(shift.end - shift.start for shift in shifts)]

    def hour_at(self, moment: Moment) -> float:
        """The working hours before a moment."""
        shift = bisect_right(self._starts, moment) - 1
        if shift < 0:
            return 0.0
        return (self._worked[shift] + min(moment, self._ends[shift]) - self._starts[shift]) / HOUR

    def start_at(self, hour: float) -> Moment | None:
        """When something starts at this hour: at a shift's edge, the later moment. None past the horizon."""
        worked = round(hour * HOUR)
        return self._moment(worked, bisect_right(self._worked, worked + ON_THE_EDGE) - 1)

    def end_at(self, hour: float) -> Moment | None:
        """When something ends at this hour: at a shift's edge, the earlier moment. None past the horizon."""
        worked = round(hour * HOUR)
        return self._moment(worked, bisect_left(self._worked, worked - ON_THE_EDGE) - 1)

    def _moment(self, worked: int, shift: int) -> Moment | None:
        if worked > self._worked[-1] * (1 + 1e-7) + ON_THE_EDGE:  # wider than the replay's slack
            return None
        shift = min(max(shift, 0), len(self._starts) - 1)
        return min(self._starts[shift] + max(0, worked - self._worked[shift]), self._ends[shift])


def _pieces(season: Season, shifts: Sequence[WorkedShift]) -> Iterator[Piece]:
    terms = season.terms
    closed = terms.last_closing_before(season.first_day)
    paid = terms.due_date(closed)
    for kind, stretches in groupby(_stretches(season, shifts), key=lambda stretch: stretch[0]):
        period, ships, stopped, closing = kind
        due = paid if closing == closed else terms.due_date(closing)
        rate = season.annual_interest_rate * (due - paid).days / DAYS_A_YEAR
        yield Piece(period, ships, stopped, closing, sum(length for _, length in stretches) / HOUR, rate)
        closed, paid = closing, due


def _stretches(
    season: Season, shifts: Sequence[WorkedShift]
) -> Iterator[tuple[tuple[int, bool, bool, date], int]]:
    """The shifts, cut where downtime begins or ends: each one's kind of piece, and its length."""
    toggles = _toggles(season.downtime)
    closing = date.min
    for start, end, day, period, extra in shifts:
        if day > closing:
            closing = season.terms.closing_date(day)
        passed = bisect_right(toggles, start)
        cuts = [start, *toggles[passed : bisect_left(toggles, end)], end]
        for count, (earlier, later) in enumerate(pairwise(cuts), passed):
            yield (period, extra is None, count % 2 == 1, closing), later - earlier


def _toggles(spans: Sequence[Span]) -> list[Moment]:
    """The starts and ends, by turns, of the time that the spans cover."""
    toggles: list[Moment] = []
    for start, end in sorted(spans):
        if toggles and start <= toggles[-1]:
            toggles[-1] = max(toggles[-1], end)
        else:
            toggles += [start, end]
    return toggles
