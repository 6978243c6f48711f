"""What is checked before any value is read: the sizes of lists, and fields that this version lacks."""

from collections.abc import Sized

from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

from lotplan.v1 import planner_pb2 as pb
from lotplan_server.messages.faults import Faults

MOST_PRODUCTS = 500
MOST_PERIODS = 240
MOST_CHANGEOVERS = MOST_PRODUCTS * (MOST_PRODUCTS - 1)
MOST_FIXED_LOTS = 1_000
MOST_LOTS = 100_000
MOST_SHIFTS = 200
MOST_DATES = 10_000  # holidays, downtime and extra shifts, each
MOST_BANK_HOLIDAYS = 2_000
# Listing unknown fields takes fifty times their size in memory.
MOST_UNKNOWN_BYTES = 1 << 18


def check_shape(
    request: pb.SolveRequest | pb.SolveStreamRequest | pb.EvaluateRequest, faults: Faults
) -> None:
    """Raises if a list is too long to read. Unknown fields are only noted, since the rest can be read."""
    problem = request.problem
    lists: list[tuple[str, Sized, int]] = [
        ("problem.products", problem.products, MOST_PRODUCTS),
        ("problem.periods", problem.periods, MOST_PERIODS),
        ("problem.changeovers", problem.changeovers, MOST_CHANGEOVERS),
        ("problem.fixed_lots", problem.fixed_lots, MOST_FIXED_LOTS),
    ]
    if problem.HasField("season"):
        season = problem.season
        lists += [
            ("problem.season.periods", season.periods, MOST_PERIODS),
            ("problem.season.shifts", season.shifts, MOST_SHIFTS),
            ("problem.season.holidays", season.holidays, MOST_DATES),
            ("problem.season.downtime", season.downtime, MOST_DATES),
            ("problem.season.extra_shifts", season.extra_shifts, MOST_DATES),
            (
                "problem.season.payment_terms.bank_holidays",
                season.payment_terms.bank_holidays,
                MOST_BANK_HOLIDAYS,
            ),
        ]
    if isinstance(request, pb.EvaluateRequest):
        lists += [("prebuilds", request.prebuilds, MOST_PRODUCTS), ("lots", request.lots, MOST_LOTS)]
    for field, entries, most in lists:
        if len(entries) > most:
            faults.add(field, f"has {len(entries)} entries; must have at most {most}")
    faults.raise_any()

    known: Message = type(request)()
    known.CopyFrom(request)
    known.DiscardUnknownFields()
    unknown_bytes = request.ByteSize() - known.ByteSize()
    if unknown_bytes > MOST_UNKNOWN_BYTES:
        faults.add("request", f"has {unknown_bytes} bytes in unknown fields; must have none")
    elif unknown_bytes:
        _name_unknown_fields(request, "", faults)


def _name_unknown_fields(message: Message, path: str, faults: Faults) -> None:
    unknown = UnknownFieldSet(message)
    for number in sorted({unknown[k].field_number for k in range(len(unknown))}):
        faults.add(
            path or "request",
            f"has unknown field number {number}; this version of lotplan cannot honour it",
        )
    for field, value in message.ListFields():
        if field.message_type:
            inner = f"{path}.{field.name}" if path else field.name
            if isinstance(value, Message):
                _name_unknown_fields(value, inner, faults)
            else:
                for index, entry in enumerate(value):
                    _name_unknown_fields(entry, f"{inner}[{index}]", faults)
