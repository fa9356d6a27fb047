"""Numbers and dates as people and spreadsheets write them in a table's cells."""

import re
from datetime import UTC, datetime, timedelta, timezone

from tracker.quoting import quoted
from tracker.times import parse_time

EMPTY = frozenset({"", "\\n", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-"})
UNITS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
SECONDS_PER_UNIT = {"minute": 60, "hour": 3600, "day": 86400, "excel": 86400}

# Hours east of UTC: those of mail (RFC 5322), and others that mean one thing only.
_ZONES = {"ut": 0, "utc": 0, "gmt": 0, "z": 0, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6}
_ZONES |= {"pst": -8, "pdt": -7, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}
_SIGN_OF_MONEY = r"\s*(?:[A-Z]{0,2}[$¢-¥₠-₿]|[A-Z]{3})\s*"
_MONEY = re.compile(rf"([+−-]?)(?:({_SIGN_OF_MONEY})([+−-]?[\d.,].*)|([\d.,].*?)({_SIGN_OF_MONEY}))")
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    decimal: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{groups} '’\xa0\u202f]\d{{3}})+(?:{mark}\d*)?", re.ASCII)
    for decimal, groups, mark in (("point", ",", r"\."), ("comma", ".", ","))
}
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: i for i, name in enumerate(_MONTH_NAMES.split(), 1) for n in (3, 4, None)}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(?:^|[\s,t]+|(?<=\d{4}):)(?:at\s+)?(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap])?(?(5)\.?m\.?)"
    rf"\s*(?:({'|'.join(_ZONES)})(?![a-z]))?\s*(?:([+-])(\d\d):?(\d\d)?)?(?:\s*\((\w+)\))?",
    re.ASCII,
)
_DATE_PART = re.compile(r"(\d+)(?:st|nd|rd|th)?|([a-z]+)|[\s,./-]+", re.ASCII)
_EXCEL_DAYS_TO_1970 = 25569
_LONGEST_CELL = 100


class DateOrderUnknown(ValueError):
    """A date such as 01/02/2003."""


def read_number(text: str, decimal: str) -> float | None:
    if len(text) > _LONGEST_CELL:
        return None
    text = text.replace("−", "-")
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(r"[^\d+.-]" if decimal == "point" else r"[^\d+,-]", "", text)
    if decimal == "comma":
        text = "?" if "." in text else text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def without_currency(text: str) -> tuple[str, str]:
    """The amount, and the sign or code of its currency, if it has one."""
    money = _MONEY.fullmatch(text) if len(text) <= _LONGEST_CELL else None
    return (money[1] + (money[3] or money[4]), (money[2] or money[5]).strip()) if money else (text, "")


def is_rounded_id(text: str) -> bool:
    """As 1.5e+18 is, which a spreadsheet or a frame has made of a long number."""
    return bool(re.fullmatch(r"\d(\.\d+)?[eE]\+[1-9]\d|\d{17,}\.0", text))


def is_never(text: str) -> bool:
    """As databases write an open end."""
    return bool(re.match(r"9999\W|infinity$|.*\W9999(?: |$)", text[:_LONGEST_CELL]))


def unknown_zone(text: str) -> str | None:
    """One that stands in brackets, without an offset. The time is then read as UTC."""
    clock = _CLOCK.search(text.lower()) if text.endswith(")") and len(text) <= _LONGEST_CELL else None
    return clock[10].upper() if clock and clock[10] and not (clock[6] or clock[7] or clock[10] in _ZONES) else None


def any_number(text: str) -> float | None:
    number = read_number(text, "point")
    return read_number(text, "comma") if number is None else number


def is_date(text: str) -> bool:
    return _reads_as(text, "dmy") or _reads_as(text, "mdy")


def date_orders(text: str) -> set[str]:
    """The orders that this date allows, if it is one that depends on the order; else none."""
    try:
        read_date(text, None)
    except DateOrderUnknown:
        return {order for order in ("dmy", "mdy") if _reads_as(text, order)}
    except ValueError:
        pass
    return set()


def read_time(text: str, unit: str | None, order: str | None, decimal: str) -> float:
    """Unix seconds. Raises ValueError with a message for the user."""
    number = read_number(text, decimal)
    if number is None:
        return read_date(text, order)
    if unit is None:
        return parse_time(number)
    if unit in ("year", "yyyymmdd"):
        text = text.removesuffix(".0")
        return read_date(f"{text}-01-01" if unit == "year" else f"{text[:4]}-{text[4:6]}-{text[6:]}", None)
    if unit in UNITS_PER_SECOND:
        return number / UNITS_PER_SECOND[unit]
    return round((number - (_EXCEL_DAYS_TO_1970 if unit == "excel" else 0)) * SECONDS_PER_UNIT[unit], 3)


def read_date(text: str, order: str | None) -> float:
    """A date with or without a time of day; UTC unless it has an offset."""
    try:
        if len(text) > _LONGEST_CELL or _PLAIN.fullmatch(text):
            raise ValueError
        if re.match(r"\d{4}-?(?:\d\d-?\d\dT|W)", text):
            return parse_time(text)
        rest = _WEEKDAY.sub("", text.lower().replace("\u202f", " ").replace("\xa0", " "))
        clock = _CLOCK.search(rest)
        if clock:
            rest = f"{rest[: clock.start()]} {rest[clock.end() :]}"
        day = datetime(*_year_month_day(rest, order), tzinfo=UTC)
        return (_at_time_of_day(day, clock) if clock else day).timestamp()
    except DateOrderUnknown:
        raise DateOrderUnknown(
            f"{quoted(text)} could be day first or month first: say which with --date-order dmy or mdy"
        ) from None
    except (ValueError, OverflowError):
        as_ordered = f" in the order {order}" if order else ""
        raise ValueError(f"{quoted(text)} is not a date{as_ordered}, nor a number of seconds") from None


def _reads_as(text: str, order: str) -> bool:
    try:
        read_date(text, order)
    except ValueError:
        return False
    return True


def _year_month_day(text: str, order: str | None) -> tuple[int, int, int]:
    if _DATE_PART.sub("", text):
        raise ValueError
    parts = _DATE_PART.findall(text)
    digits = [number for number, _ in parts if number]
    words = [word for _, word in parts if word and word != "of"]
    if len(words) == 1 and words[0] in _MONTHS and 1 <= len(digits) <= 2:
        month = str(_MONTHS[words[0]])
        year, day = (digits[0], [*digits, "1"][1]) if len(digits[0]) == 4 else reversed(digits)
    elif words or not 2 <= len(digits) <= 3 or (len(digits) == 2 and not re.match(r"\d{4}[-/]\d\d\s*$", text)):
        raise ValueError
    elif len(digits[0]) == 4 or order == "ymd":
        year, month, day = [*digits, "1"][:3]
    else:
        day, month, year = digits
        if order is None and int(day) != int(month):
            raise DateOrderUnknown
        if order == "mdy":
            day, month = month, day
    if len(year) not in (2, 4):
        raise ValueError
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as POSIX reads two digits
    return century + int(year), int(month), int(day)


def _at_time_of_day(day: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, second, fraction, half, zone, sign, zone_hours, zone_minutes, remark = clock.groups()
    if half and not 1 <= int(hour) <= 12:
        raise ValueError
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    if not sign:
        offset = timedelta(hours=_ZONES.get(zone or remark, 0))
    return day.replace(
        hour=int(hour) % 12 + 12 * (half == "p") if half else int(hour),
        minute=int(minute),
        second=int(second or 0),
        microsecond=int((fraction or "").ljust(6, "0")[:6]),
        tzinfo=timezone(-offset if sign == "-" else offset),
    )
