"""Dates as people write them. The order of day and month is settled from all of a table's dates at once."""

import re
from calendar import monthrange
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, timedelta

from tenorcube.readers.numerals import CellError
from tenorcube.schemas.file_format import DateOrder

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari",
    "february februar février fevrier febrero febbraio februari",
    "march märz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei maj",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_ERAS = {"s": 1925, "h": 1988, "r": 2018}
"""The years before the first of Shōwa, Heisei and Reiwa, in which Japan's ministries date their files."""
_EXCEL_EPOCH = date(1899, 12, 30)
_FIRST_YEAR, _LAST_YEAR = 1902, 2150

ISO_DATE = re.compile(r"(?:19[1-9]|20[0-9])[0-9]-[0-9]{2}-[0-9]{2}").fullmatch
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = r"(?:(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[-+]\d\d:?\d\d)?)?"
_NAME, _GAP, _DAY = r"(?P<month>[^\W\d_]{3,10})", r"(?:[-/ .,]{0,2}| de )", r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_FORMS = [
    re.compile(_WEEKDAY + form + _TIME, re.ASCII if "month>[" not in form else 0).fullmatch
    for form in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
        r"(?P<first>\d\d?)(?P<gap>[-/.]) ?(?P<second>\d\d?)(?P=gap) ?(?P<year>\d{4}|\d\d)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}'?(?P<year>\d{{4}}|\d\d)",
        rf"{_NAME}{_GAP}{_DAY}[-/ ,]{{1,2}}(?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}",
        r"(?P<era>[shr])(?P<year>\d\d?)\.(?P<month>\d\d?)\.(?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)[-/m](?P<month>\d\d)",
        rf"{_NAME}[- ](?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[- ]?{_NAME}",
    )
]
_SERIAL = re.compile(r"[1-8][0-9]{4}(\.0*)?").fullmatch

_Parts = dict[str, str]


class EitherOrderError(CellError):
    """No date of a table shows whether the day or the month comes first."""


def _parts(cell: str) -> _Parts | None:
    if 6 <= len(cell) <= 48:
        text = " ".join(cell.lower().split())
        for form in _FORMS:
            if match := form(text):
                parts = match.groupdict()
                if parts.get("month", "1").isdigit() or parts["month"] in _MONTHS:
                    return parts
    return None


def is_date(cell: str) -> bool:
    """Whether the cell has the shape of a date or a month. It need not be in the calendar."""
    return ISO_DATE(cell) is not None or _parts(cell) is not None


def is_month(cell: str) -> bool:
    return (parts := _parts(cell)) is not None and not parts.keys() & {"day", "first"}


def is_serial(cell: str) -> bool:
    """Whether the cell could be Excel's number for a day."""
    return _SERIAL(cell) is not None


class DateReader:
    """Reads the dates of one table. A history looks back, so its two-digit years run from 1950; others' from 1980."""

    def __init__(self, cells: Iterable[str], order: DateOrder | None, *, history: bool) -> None:
        self._history = history
        distinct = dict.fromkeys(cells)
        self._parts = {cell: parts for cell in distinct if not ISO_DATE(cell) and (parts := _parts(cell))}
        unordered = [cell for cell, parts in self._parts.items() if "first" in parts]
        self.order = order or self._settled(unordered, distinct)
        self.fact = f'Dates such as {unordered[0]} are read in the order "{self.order}"' if unordered else None

    def __call__(self, cell: str) -> date:
        day = None
        if ISO_DATE(cell):
            with suppress(ValueError):
                day = date.fromisoformat(cell)
        elif is_serial(cell):
            day = _EXCEL_EPOCH + timedelta(int(cell[:5]))
        elif cell in self._parts:
            day = self._day(self._parts[cell], self.order)
        if day is None:
            is_unordered = "first" in self._parts.get(cell, ())
            raise CellError(cell, "is not a date" + (f' in the order "{self.order}".' if is_unordered else "."))
        if not _FIRST_YEAR <= day.year <= _LAST_YEAR:
            raise CellError(cell, f"is outside the years {_FIRST_YEAR} to {_LAST_YEAR}.")
        return day

    def _day(self, parts: _Parts, order: DateOrder) -> date | None:
        if "first" in parts:
            if order == "ymd" and len(parts["year"]) == 4:
                return None
            by_letter = dict(zip(order, (parts["first"], parts["second"], parts["year"]), strict=True))
            parts = {"year": by_letter["y"], "month": by_letter["m"], "day": by_letter["d"]}
        year, month = int(parts["year"]), _MONTHS.get(parts["month"]) or int(parts["month"])
        if "era" in parts:
            year += _ERAS[parts["era"]]
        elif len(parts["year"]) <= 2:
            year += 1900 if year >= (50 if self._history else 80) else 2000
        with suppress(ValueError):
            if "day" in parts:
                return date(year, month, int(parts["day"]))
            if self._history:
                last = date(year, month, monthrange(year, month)[1])
                return last - timedelta(max(last.weekday() - 4, 0))
        return None

    def _settled(self, unordered: list[str], cells: Collection[str]) -> DateOrder:
        if not unordered:
            return "dmy"
        orders: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
        days = {order: [self._day(self._parts[cell], order) for cell in unordered] for order in orders}
        readings = list(zip(unordered, days["dmy"], days["mdy"], strict=True))
        day_first = next((cell for cell, dmy, mdy in readings if dmy and not mdy), None)
        month_first = next((cell for cell, dmy, mdy in readings if mdy and not dmy), None)
        unsure = next((cell for cell, dmy, mdy in readings if dmy and mdy and dmy != mdy), None)
        year_first = [day for day in days["ymd"] if day]
        if len(year_first) == len(unordered):
            usual = [day for day in days["mdy" if month_first else "dmy"] if day]
            if len(usual) < len(unordered) or (self._history and _span(year_first) < _span(usual)):
                raise CellError(unordered[0], 'may start with the year. Set date_order to "ymd", "dmy" or "mdy".')
        if day_first and month_first:
            raise CellError(month_first, f'has the month first, but "{day_first}" the day.')
        converted = [cell for cell in cells if ISO_DATE(cell)]
        if not unsure and _half_converted(converted, len(unordered)):
            raise CellError(
                converted[0],
                f'stands among dates such as "{unordered[0]}": a spreadsheet may have swapped day and month '
                "wherever it could. Check them, then set date_order.",
            )
        # No country writes the month first between dots.
        if unsure and not (day_first or month_first) and any(self._parts[cell]["gap"] != "." for cell in unordered):
            raise EitherOrderError(unsure, 'may have the day or the month first. Set date_order to "dmy" or "mdy".')
        return "mdy" if month_first else "dmy"


def _span(days: list[date]) -> timedelta:
    return max(days) - min(days)


def _half_converted(converted: list[str], left: int) -> bool:
    """Excel in another locale takes 03/04/2020 for a date, wrongly, and leaves 13/04/2020 as text."""
    swappable = all(cell[8:] <= "12" for cell in converted) and any(cell[8:] != cell[5:7] for cell in converted)
    return swappable and len(converted) + left > 2
