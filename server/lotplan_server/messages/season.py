"""Checks a `Season` message and reads it into a calendar."""

from collections.abc import Sequence
from datetime import date, time
from itertools import pairwise

from lotplan.v1 import planner_pb2 as pb
from lotplan_server.messages.faults import Faults
from lotplan_server.messages.times import read_clock, read_day, read_moment, read_zone
from lotplan_solver.season.calendar import Calendar, WorkedShift, worked_shifts
from lotplan_solver.season.season import HOUR, Season, SeasonPeriod, Shift, Span
from lotplan_solver.season.terms import PaymentTerms, Roll

PATH = "problem.season"
MOST_PIECES = 2_000
MOST_DAYS = 10_000
MOST_WORKED_SHIFTS = 40_000
MOST_EXTRA_SHIFT_DAYS = 31
MOST_MONTHS_AFTER = 120
MOST_DAYS_AFTER = 3_650

_MINUTES_A_DAY = 24 * 60
_ROLLS = {
    pb.PaymentTerms.ROLL_UNSPECIFIED: Roll.NONE,
    pb.PaymentTerms.ROLL_PRECEDING: Roll.PRECEDING,
    pb.PaymentTerms.ROLL_FOLLOWING: Roll.FOLLOWING,
}


def read_season(message: pb.Season, faults: Faults) -> Calendar | None:
    """None if it has a fault."""
    known_faults = len(faults.found)
    first_day = read_day(f"{PATH}.first_day", message.first_day, faults)
    periods = _read_periods(message, first_day, faults)
    zone = read_zone(f"{PATH}.time_zone", message.time_zone, faults)
    shifts = _read_shifts(message, faults)
    holidays = _read_days(f"{PATH}.holidays", message.holidays, faults)
    downtime = _read_spans(f"{PATH}.downtime", message.downtime, None, faults)
    extra_shifts = _read_spans(f"{PATH}.extra_shifts", message.extra_shifts, MOST_EXTRA_SHIFT_DAYS, faults)
    terms = (
        _read_terms(message.payment_terms, faults) if faults.present(PATH, message, "payment_terms") else None
    )
    if faults.present(PATH, message, "annual_interest_rate"):
        faults.amount(f"{PATH}.annual_interest_rate", message.annual_interest_rate, most=1)
    if len(faults.found) > known_faults or not (first_day and zone and terms):
        return None
    rate = message.annual_interest_rate
    return _calendar(
        Season(first_day, periods, zone, shifts, terms, rate, holidays, downtime, extra_shifts), faults
    )


def _calendar(season: Season, faults: Faults) -> Calendar | None:
    days = (season.periods[-1].last_day - season.first_day).days + 1
    count = days * sum(len(shift.weekdays) for shift in season.shifts) // 7
    if count > MOST_WORKED_SHIFTS:
        faults.add(
            f"{PATH}.shifts", f"come to {count} in the season; must come to at most {MOST_WORKED_SHIFTS}"
        )
        return None
    shifts = worked_shifts(season)
    if not shifts:
        faults.add(
            f"{PATH}.shifts", "all fall outside the season or on holidays; at least one must be worked"
        )
        return None
    if not _extra_shifts_fit(shifts, faults):
        return None
    calendar = Calendar(season, shifts)
    if (count := len(calendar.pieces)) > MOST_PIECES:
        cut = f"is cut into {count} pieces by its periods, closing days, downtime and extra shifts"
        faults.add(PATH, f"{cut}; must have at most {MOST_PIECES}")
        return None
    return calendar


def _extra_shifts_fit(shifts: Sequence[WorkedShift], faults: Faults) -> bool:
    overlapping: set[int | None] = set()
    latest = shifts[0]
    for shift in shifts[1:]:
        if shift.start < latest.end:
            extra, other = (latest, shift) if shift.extra is None else (shift, latest)
            if extra.extra not in overlapping:
                name = (
                    f"a regular shift of {other.day}"
                    if other.extra is None
                    else f"extra_shifts[{other.extra}]"
                )
                faults.add(f"{PATH}.extra_shifts[{extra.extra}]", f"overlaps {name}; shifts must not overlap")
                overlapping.add(extra.extra)
        if shift.end > latest.end:
            latest = shift
    return not overlapping


def _read_periods(message: pb.Season, first_day: date | None, faults: Faults) -> tuple[SeasonPeriod, ...]:
    if not message.periods:
        faults.add(f"{PATH}.periods", "is empty; must have at least one period")
    periods: list[SeasonPeriod] = []
    for index, period in enumerate(message.periods):
        field = f"{PATH}.periods[{index}].last_day"
        if not (day := read_day(field, period.last_day, faults)):
            continue
        if first_day and day < first_day:
            faults.wrong(field, period.last_day, f"first_day, {first_day}, or later")
        elif periods and day <= periods[-1].last_day:
            faults.wrong(
                field, period.last_day, f"after the period before, which ends on {periods[-1].last_day}"
            )
        elif first_day and (day - first_day).days >= MOST_DAYS:
            faults.wrong(field, period.last_day, f"under {MOST_DAYS} days after first_day, {first_day}")
        else:
            periods.append(SeasonPeriod(day, period.use_safety_stock))
    return tuple(periods)


def _read_shifts(message: pb.Season, faults: Faults) -> tuple[Shift, ...]:
    if not message.shifts:
        faults.add(f"{PATH}.shifts", "is empty; must have at least one shift")
    shifts = {}
    for index, shift in enumerate(message.shifts):
        path = f"{PATH}.shifts[{index}]"
        if not 1 <= len(shift.weekdays) <= 7:
            faults.add(f"{path}.weekdays", f"has {len(shift.weekdays)} entries; must have 1 to 7")
        weekdays = set()
        for position, weekday in enumerate(shift.weekdays[:7]):
            if pb.WEEKDAY_MONDAY <= weekday <= pb.WEEKDAY_SUNDAY:
                weekdays.add(weekday - pb.WEEKDAY_MONDAY)
            else:
                faults.wrong(
                    f"{path}.weekdays[{position}]", weekday, "from WEEKDAY_MONDAY (1) to WEEKDAY_SUNDAY (7)"
                )
        start, end = (
            read_clock(f"{path}.start", shift.start, faults),
            read_clock(f"{path}.end", shift.end, faults),
        )
        if start and end:
            shifts[index] = Shift(frozenset(weekdays), start, end)
    _check_overlaps(shifts, faults)
    return tuple(shifts.values())


def _check_overlaps(shifts: dict[int, Shift], faults: Faults) -> None:
    week = []
    for index, (weekdays, start, end) in shifts.items():
        length = (_minutes(end) - _minutes(start)) % _MINUTES_A_DAY or _MINUTES_A_DAY
        week += [(day * _MINUTES_A_DAY + _minutes(start), length, index) for day in weekdays]
    week.sort()
    # Sunday's night shift runs into the next week.
    week += [(minute + 7 * _MINUTES_A_DAY, length, index) for minute, length, index in week[:1]]
    reported = set()
    for (minute, length, earlier), (next_minute, _, later) in pairwise(week):
        if next_minute < minute + length and (pair := frozenset((earlier, later))) not in reported:
            reported.add(pair)
            weekday = pb.Weekday.Name(pb.Weekday.ValueType(next_minute // _MINUTES_A_DAY % 7 + 1))
            starts = f"starts at {shifts[later].start:%H:%M} on {weekday}, inside shifts[{earlier}]"
            faults.add(f"{PATH}.shifts[{later}]", f"{starts}; shifts must not overlap")


def _minutes(clock: time) -> int:
    return clock.hour * 60 + clock.minute


def _read_days(field: str, texts: Sequence[str], faults: Faults) -> frozenset[date]:
    return frozenset(day for k, text in enumerate(texts) if (day := read_day(f"{field}[{k}]", text, faults)))


def _read_spans(
    field: str, messages: Sequence[pb.TimeSpan], most_days: int | None, faults: Faults
) -> tuple[Span, ...]:
    spans = []
    for index, message in enumerate(messages):
        path = f"{field}[{index}]"
        start, end = (
            read_moment(f"{path}.{name}", stamp, faults) if faults.present(path, message, name) else None
            for name, stamp in (("start", message.start), ("end", message.end))
        )
        if start is None or end is None:
            continue
        if end <= start or (most_days and end - start > most_days * 24 * HOUR):
            allowed = f"after start, {message.start.ToJsonString()}"
            allowed += f", by at most {most_days} days" if most_days else ""
            faults.wrong(f"{path}.end", message.end.ToJsonString(), allowed)
        spans.append(Span(start, end))
    return tuple(spans)


def _read_terms(message: pb.PaymentTerms, faults: Faults) -> PaymentTerms:
    path = f"{PATH}.payment_terms"
    in_range = [
        faults.within(f"{path}.closing_day", message.closing_day, 1, 31),
        faults.within(f"{path}.months_after", message.months_after, 0, MOST_MONTHS_AFTER),
        faults.within(f"{path}.pay_day", message.pay_day, 1, 31),
        faults.within(f"{path}.days_after", message.days_after, 0, MOST_DAYS_AFTER),
    ]
    if message.roll not in _ROLLS:
        faults.wrong(f"{path}.roll", message.roll, "absent, ROLL_PRECEDING or ROLL_FOLLOWING")
    terms = PaymentTerms(
        message.closing_day,
        message.pay_day,
        message.months_after,
        message.days_after,
        _ROLLS.get(message.roll, Roll.NONE),
        _read_days(f"{path}.bank_holidays", message.bank_holidays, faults),
    )
    if all(in_range) and terms.due_before_closing:
        due = f"is {terms.pay_day}, so payment is due before closing_day, {terms.closing_day}"
        faults.add(f"{path}.pay_day", f"{due}; pay_day, days_after or months_after must be larger")
    return terms
