"""Durations and times as people write them, read as seconds."""

import math
import re
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from numbers import Real

from tracker.quoting import quoted

# As seconds this is the year 5138 and as milliseconds 1973, so real times fall clearly on one side.
MILLISECONDS_FROM = 1e11
# The first instant of the year 1. Times lie in [EARLIEST_TIME, MILLISECONDS_FROM), so that reading one
# a second time never changes it.
EARLIEST_TIME = -62135596800.0
# The first instant of 2100. An event from then on has a wrong unit, or a mark for "never".
FUTURE_TIME = 4102444800.0
# Milliseconds, microseconds and nanoseconds.
FINER_UNITS = 3

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MAX_TEXT_LENGTH = 100
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_DURATION_PART = re.compile(r"(\d+\.?\d*|\.\d+)\s*([a-zA-Z]+)\s*", re.ASCII)
_UNIT_SECONDS = {
    name: Fraction(seconds)
    for names, seconds in {
        "ms millisecond milliseconds": "0.001",
        "s sec secs second seconds": "1",
        "m min mins minute minutes": "60",
        "h hr hrs hour hours": "3600",
        "d day days": "86400",
        "w week weeks": "604800",
        "y year years": "31536000",
    }.items()
    for name in names.split()
}


def parse_duration(value: str | float | timedelta) -> float:
    """Seconds, finite and not negative. A bare number is seconds, and a year is 365 days.

    >>> parse_duration("1h30m")
    5400.0
    """
    if isinstance(value, timedelta):
        seconds: float | None = value.total_seconds()
    else:
        seconds = as_number(value)
        if seconds is None and isinstance(value, str):
            seconds = _sum_of_parts(value.strip())
    if seconds is None:
        raise ValueError(
            f"{quoted(value)} is not a duration: write numbers with the units ms, s, m, h, d, w or y, "
            "such as 90d or 1h30m"
        )
    if not 0 <= seconds < math.inf:
        raise ValueError(f"{quoted(value)} is not a duration: it must be finite and not negative")
    return seconds


def parse_time(value: float | str | datetime | date) -> float:
    """Unix seconds, from seconds, a finer unit or ISO 8601. A time without a zone is UTC.

    >>> parse_time("2001-05-14T16:39:00Z") == parse_time(989858340000) == 989858340
    True
    """
    seconds = as_number(value)
    if seconds is None:
        seconds = (_as_datetime(value) - _EPOCH).total_seconds()
    else:
        for _ in range(FINER_UNITS):
            seconds /= 1000 if abs(seconds) >= MILLISECONDS_FROM else 1
    if not EARLIEST_TIME <= seconds < MILLISECONDS_FROM:
        raise ValueError(
            f"{quoted(value)} is not a time between the years 1 and 5138 "
            "(a number must be Unix seconds, or milli-, micro- or nanoseconds)"
        )
    return seconds


def format_time(seconds: float) -> str:
    """ISO 8601 in UTC, with a fraction only where there is one; NaN is ``unknown``."""
    if math.isnan(seconds):
        return "unknown"
    text = (_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=None).isoformat()
    return (text.rstrip("0") if "." in text else text) + "Z"


def as_number(value: object) -> float | None:
    if isinstance(value, str):
        return float(value) if len(value) <= _MAX_TEXT_LENGTH and _NUMBER.fullmatch(value.strip()) else None
    if isinstance(value, bool) or not isinstance(value, int | float | Real):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except TypeError:  # numpy's timedelta64 passes for an integer
        return None


def _sum_of_parts(text: str) -> float | None:
    if not 0 < len(text) <= _MAX_TEXT_LENGTH or _DURATION_PART.sub("", text):
        return None
    total = Fraction(0)
    for amount, unit in _DURATION_PART.findall(text):
        if unit == "M":
            raise ValueError(f"{quoted(text)} could mean months or minutes: write days (30d) or minutes (30m)")
        if unit.lower() not in _UNIT_SECONDS:
            return None
        total += Fraction(amount) * _UNIT_SECONDS[unit.lower()]
    return float(total)


def _as_datetime(value: object) -> datetime:
    is_of_numpy = type(value).__name__ == "datetime64"
    moment = value.astype("datetime64[us]").item() if is_of_numpy else value  # type: ignore[attr-defined]
    if isinstance(value, str) and len(value) <= _MAX_TEXT_LENGTH:
        try:
            moment = datetime.fromisoformat(value.strip().upper())
        except ValueError:
            moment = None
    if isinstance(moment, datetime):
        return moment.replace(tzinfo=UTC) if moment.utcoffset() is None else moment
    if isinstance(moment, date):
        return datetime(moment.year, moment.month, moment.day, tzinfo=UTC)
    raise ValueError(
        f"{quoted(value)} is not a time: write Unix seconds or milliseconds, or ISO 8601 such as 2001-05-14T16:39:00Z"
    )
