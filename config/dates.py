"""A column of dates, as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

from .days import DAY_S, to_day, today

_ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = (
    "jan ene gen",
    "feb fev",
    "mar mrz",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt out ott",
    "nov",
    "dec dez dic",
)
_MONTHS = {start: number for number, names in enumerate(_MONTH_NAMES, 1) for start in names.split()}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
# Hours ahead of UTC, for the abbreviations that mean only one zone.
_ZONES = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "jst": 9, "kst": 9, "cet": 1, "cest": 2, "hst": -10}
_ZONES |= {"nzst": 12, "nzdt": 13}
_ZONE = rf"({'|'.join(_ZONES)})? ?(?:([+-])(\d\d?):?(\d\d)?)?"
_TIME = re.compile(
    rf"(?:(?<=\d)[t,_]|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d?(?:[.,]\d+)?))? ?([ap]\.?m\.?)? ?\(?{_ZONE}\)?$"
)
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_DAY_OF_YEAR = re.compile(r"(\d{4})([-/._, ]?)(\d{3})")
# A spreadsheet counts from 1899-12-30.
_SERIAL_OF_1970 = 25_569


class AmbiguousDates(ValueError):
    """The column can be read in more than one way. With `needs_order`, the order of day and month would settle it."""

    def __init__(self, message: str, needs_order: bool = False) -> None:
        super().__init__(message)
        self.needs_order = needs_order

    def advice(self, option: str = 'set source.date_order to "dmy", "mdy" or "ymd"') -> str:
        return f"{self}. Write dates like 2024-01-31" + f", or {option}" * self.needs_order + "."


def read_dates(cells: Iterable[str], order: str | None = None, future: bool = False) -> dict[str, float | None]:
    """Each distinct cell in UTC seconds since 1970, or None if it is no date.

    The whole column settles which of day and month comes first, unless `order` does. Unless it may hold dates in the
    `future`, a reading that gives one counts against an order.
    """
    parts = {cell: _date_and_time(cell) for cell in cells}
    texts = {text for text, _ in parts.values()}
    order = order or _order([found for text in sorted(texts) if (found := _THREE_NUMBERS.fullmatch(text))], future)
    _refuse_decimal_years({text for cell, (text, _) in parts.items() if ":" not in cell})
    days = {text: _day(text, order) for text in texts}
    return {
        cell: _iso(cell) if seconds is None or (day := days[text]) is None else round(day * DAY_S) + seconds
        for cell, (text, seconds) in parts.items()
    }


def in_zone_of(heading: str, cell: str) -> str:
    """A time under a heading such as `Time (JST)`, with that zone unless it has its own."""
    named = re.search(rf"(?<![a-z])(?=[a-z]{{3}}){_ZONE}(?![a-z])", heading.lower())
    time = _TIME.search(cell.lower())
    return f"{cell} {named[0]}" if named and time and not (time[5] or time[6]) else cell


def _iso(cell: str) -> float | None:
    """The rarer forms of ISO 8601, such as weeks, or an hour without minutes."""
    try:
        time = datetime.fromisoformat(cell.replace("/", "-"))
    except ValueError:
        return None
    return None if cell.isdecimal() else (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()


def _date_and_time(cell: str) -> tuple[str, float | None]:
    """The date's own text, and the seconds after its UTC midnight: None for a time that no clock shows."""
    plain = "".join(c for c in unicodedata.normalize("NFD", cell.lower()) if not "\u0300" <= c <= "\u036f")
    plain = re.sub("[\u2212\u2013\u2010\u2011]", "-", unicodedata.normalize("NFC", plain))
    text = _WEEKDAY.sub("", " ".join(plain.split()))
    if compact := re.fullmatch(r"(\d{8})t?(\d\d)(\d\d)(\d\d)z?", text):
        text = "{} {}:{}:{}".format(*compact.groups())
    if not (time := _TIME.search(text)):
        return text.removesuffix("z") if text[-2:-1].isdigit() else text, 0
    hour, minute, second = int(time[1]), int(time[2]), float((time[3] or "0").replace(",", "."))
    if hour > (12 if time[4] else 24) or minute > 59 or second >= 61:
        return text, None
    if time[4]:
        hour = hour % 12 + 12 * time[4].startswith("p")
    ahead_s = 3600 * _ZONES.get(time[5], 0)
    if time[6]:
        ahead_s = int(f"{time[6]}1") * (3600 * int(time[7]) + 60 * int(time[8] or 0))
    return text[: time.start()], 3600 * hour + 60 * minute + second - ahead_s


def _order(written: list[re.Match[str]], future: bool) -> str:
    read = {order: [_in_order(each, order) for each in written] for order in _ORDERS}
    last = [math.inf if future and len(each[4]) == 4 else today() + 1 for each in written]
    past = {o: {i for i, day in enumerate(days) if day is not None and day <= last[i]} for o, days in read.items()}
    readable = set().union(*past.values())
    fitting = [order for order in _ORDERS if past[order] == readable]
    if not fitting:
        best = max(_ORDERS, key=lambda order: len(past[order]))
        odd = min(readable - past[best])
        usual = min(past[best] - next(some for some in past.values() if odd in some))
        raise AmbiguousDates(f"{written[usual][0]} and {written[odd][0]} have day and month in different orders")
    # Nobody writes the month first with dots.
    if "dmy" in fitting and all(each[2] == "." and len(each[4]) == 4 for each in written):
        return "dmy"
    for i in sorted(readable):
        if len({read[order][i] for order in fitting}) > 1:
            raise AmbiguousDates(f"no date shows which part of {written[i][0]} is the day", needs_order=True)
    return fitting[0]


def _refuse_decimal_years(texts: set[str]) -> None:
    """2020.061 is a day of the year only where the column cannot be fractions of one."""
    dotted = sorted(text for text in texts if re.fullmatch(r"(19|20)\d\d[.,]\d+", text))
    numbers = [int(text[5:]) for text in dotted]
    has_next_days = any(b - a == 1 for a, b in pairwise(numbers))
    if dotted and not (has_next_days and all(len(text) == 8 for text in dotted) and max(numbers) <= 366):
        raise AmbiguousDates(f"{dotted[0]} could be a fraction of a year, which names no exact day")


def _day(text: str, order: str) -> float | None:
    if found := re.fullmatch(r"(\d{4})[-/._ 年년] ?(\d\d?)[-/._ 月월] ?(\d\d?)[.日일]?", text) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)(?:\.0)?", text
    ):
        return _valid(int(found[1]), int(found[2]), int(found[3]))
    if found := _THREE_NUMBERS.fullmatch(text):
        return _in_order(found, order)
    if found := _DAY_OF_YEAR.fullmatch(text):
        year, number = int(found[1]), int(found[3])
        if not 1900 <= year < 3000:
            return None
        named = date(year, 1, 1) + timedelta(number - 1)
        return to_day(named) if named.year == year else None
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return float(text.replace(",", ".")) - _SERIAL_OF_1970
    if re.fullmatch(r"\d{9,10}(\.\d+)?", text):
        return float(text) / DAY_S
    return _with_month_name(text)


def _with_month_name(text: str) -> int | None:
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", "", text))
    numbers = [word for word in words if word.isdecimal()]
    if len(words) != 3 or len(numbers) != 2 or max(map(len, numbers)) > 4:
        return None
    (name,) = (word for word in words if not word.isdecimal())
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    month = _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])
    return _valid(_year(year), month, int(day)) if month and len(year) in (2, 4) else None


def _in_order(written: re.Match[str], order: str) -> int | None:
    parts = dict(zip(order, (written[1], written[3], written[4]), strict=True))
    return _valid(_year(parts["y"]), int(parts["m"]), int(parts["d"])) if len(parts["y"]) > 1 else None


def _year(text: str) -> int:
    return int(text) + (len(text) == 2) * (2000 if int(text) < 70 else 1900)


def _valid(year: int, month: int, day: int) -> int | None:
    try:
        return to_day(date(year, month, day))
    except ValueError:
        return None
