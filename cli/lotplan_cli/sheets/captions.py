"""What titles and footnotes say about the unit of the figures near them."""

import re
from collections.abc import Iterable

from lotplan_cli.faults import Findings, quoted
from lotplan_cli.sheets.grid import Sheet, Value, shown
from lotplan_cli.sheets.numbers import plain

# A scale counts only alone or before a unit, since 천안, 만두 and 千葉 start with one too.
_SCALE = r"(?:[십백천]?만|[백천억]|[十百千]?万|[百千億]) ?"
_COUNTED = (
    r"(?:[원불엔개병톤매장대봉캔팩円個本枚台箱袋缶食$]|달러|박스|상자|ドル|トン|ケース|パック|[a-z]{1,3})"
)
_SCALED_UNIT = rf"(?:{_SCALE}|1,?000 ?){_COUNTED}?(?:(?![\w.,])|[.,](?!\d)|단위|単位|입니다|です|とする)"
_SCALED = re.compile(
    "|".join(
        (
            rf"(?<![\w.,]){_SCALE}{_COUNTED}(?:\b|단위|単位)",
            rf"(?:단위|単位)(?: ?:.*?|[은는は]? ?)(?<!\d){_SCALED_UNIT}",
            rf"\({_SCALED_UNIT}\)",
            r"(?:\bin |\bunits? ?: ?|\()(?:thousand|million)s?\b",
            r"\(['$]?000s?\)|(?:\b(?:krw|jpy|usd|eur)|\bx|×) ?(?:'|1,?)000\b(?![.,]\d)",
            r"\b[kt](?:krw|jpy|usd|eur)\b",
        )
    )
)
# Neither `min lot` nor `30분 단위`, which is a step.
_MINUTES = re.compile(
    r"(?:[(\[:,/、・]|단위|単位|\bin) ?(?:분|分|mins|minutes|min(?!\.? ?\w))\b"
    r"|(?<![\d월月])(?<!\d )[분分] ?(?:단위|単位)"
    r"|^(?:분|分|min|minutes)\)"  # the end of a title that its comma split
)


def _text(value: Value) -> str:
    return plain(value[:200]) if isinstance(value, str) else ""


def refuse_scaled(sheet: Sheet, cells: Iterable[tuple[int, int]], findings: Findings) -> None:
    for row, column in cells:
        if _SCALED.search(_text(value := sheet.value(row, column))):
            cause = f"{quoted(value)} says that figures are scaled; write them out in full and delete it"
            findings.fault(sheet.at(row, column), cause)


def naming_minutes(captions: Iterable[Value]) -> str | None:
    """The first caption that says that times are in minutes."""
    return next((shown(value) for value in captions if _MINUTES.search(_text(value))), None)
