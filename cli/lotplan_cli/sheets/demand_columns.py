"""Which columns of the products hold demand, and in what order of time."""

from lotplan_cli.faults import Place, quoted
from lotplan_cli.sheets import vocabulary as words
from lotplan_cli.sheets.grid import MERGED, shown
from lotplan_cli.sheets.header import Column
from lotplan_cli.sheets.numbers import Unclear
from lotplan_cli.sheets.period_labels import Label, evenly_spaced, label_of, time_order
from lotplan_cli.sheets.table import Table

_NO_DEMAND = "no column is headed Demand; for several periods, write Demand 1, Demand 2 or 2027-01, 2027-02"


def demand_columns(table: Table) -> list[Column]:
    findings, header = table.reading.findings, table.sheet.at(table.header.row)
    columns = [column for column in table.columns if column.term is words.DEMAND]
    if columns and table.has(words.TOTAL_DEMAND):
        findings.remark(table.place(words.TOTAL_DEMAND), "this column is not used")
    columns = columns or [column for column in table.columns if column.term is words.TOTAL_DEMAND]
    if not columns:
        findings.fault(header, _NO_DEMAND)
    _refuse_rival_names(table, columns)
    _heed_groups(table, columns)
    try:
        in_order = [columns[position] for position in time_order([column.label for column in columns])]
    except Unclear as error:
        findings.fault(header, str(error))
        return columns
    order = ", ".join(column.heading for column in in_order)
    if in_order != columns:
        findings.remark(header, f"the periods are taken in the order {order}")
    if not evenly_spaced([column.label for column in in_order]):
        findings.remark(header, f"months are missing among {order}; each column is one period")
    return in_order


def _place(table: Table, column: Column) -> Place:
    return table.sheet.at(table.header.row, column.position, column.heading)


def _refuse_rival_names(table: Table, columns: list[Column]) -> None:
    """`Forecast` beside `Demand` is another figure for the same period."""
    unlabelled = [column for column in columns if column.label == Label()]
    for column in unlabelled[1:]:
        if words.key(column.heading) != words.key(first := unlabelled[0].heading):
            advice = "keep one, or for several periods write Demand 1, Demand 2"
            cause = f"is a second column for demand, beside {quoted(first)}; {advice}"
            table.reading.findings.fault(_place(table, column), cause)


def _heed_groups(table: Table, columns: list[Column]) -> None:
    """Months under `Stock` or `Actual` are no demand, but only the row above the headings says so."""
    sheet, row = table.sheet, table.header.row
    above = {
        position: shown(value)
        for position, value in sheet.filled(row - 1).items()
        if sheet.value(row, position) != MERGED  # that is a heading two rows high
    }
    months = [column for column in columns if label_of(column.heading, after_demand=False)]
    if not months or not above or min(above) <= min(table.header.headed):  # a title starts at the edge
        return
    groups = {}
    for column in months:
        start = max((n for n in above if months[0].position <= n <= column.position), default=None)
        name = "" if start is None else words.split_unit(above[start])[0]
        if words.key(name) and not label_of(name.rstrip("년年度 "), after_demand=True):
            groups[column] = name
    mixed = len(set(groups.values())) > 1
    for column, name in groups.items():
        if words.DEMAND.names(name) or words.PLAN_SHEET.names(name):
            continue
        if not mixed:
            table.reading.findings.remark(_place(table, column), f"is read as demand, under {quoted(name)}")
            return
        advice = f"if it is, head it {quoted(f'Demand {column.heading}')}; if not, start its heading with #"
        cause = f"stands under {quoted(name)}, and may not be demand; {advice}"
        table.reading.findings.fault(_place(table, column), cause)
