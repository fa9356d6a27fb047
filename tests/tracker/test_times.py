import math
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pytest

from tracker.times import format_time, parse_duration, parse_time

MOMENT = 989858340


@pytest.mark.parametrize(
    ("value", "seconds"),
    [
        ("90d", 7776000),
        ("12h", 43200),
        ("1.5w", 907200),
        ("500ms", 0.5),
        ("1.1h", 3960),
        ("1h30m", 5400),
        (" 1 Day 2 hours ", 93600),
        ("1y", 365 * 86400),
        ("45", 45),
        (0, 0),
        (np.int64(3), 3),
        (timedelta(minutes=2), 120),
    ],
)
def test_durations(value, seconds):
    assert parse_duration(value) == seconds


@pytest.mark.parametrize(
    "value",
    ["", "d", "1x", "-1d", "1h30", "1,5h", "1.2.3h", "nan", "1e999", -1, math.nan, 10**400, True, None],
    ids=lambda value: str(value)[:10],
)
def test_what_is_no_duration(value):
    with pytest.raises(ValueError, match="is not a duration"):
        parse_duration(value)


def test_a_capital_m_is_not_silently_minutes():
    with pytest.raises(ValueError, match="months or minutes"):
        parse_duration("3M")


@pytest.mark.parametrize(
    "value",
    [
        MOMENT,
        MOMENT * 1000,
        np.int64(MOMENT),
        f" {MOMENT} ",
        f"{MOMENT}000",
        "9.8985834e8",
        "2001-05-14T16:39:00Z",
        "2001-05-14t16:39:00z",
        "2001-05-14 16:39",
        "2001-05-14T18:39:00+02:00",
        datetime(2001, 5, 14, 16, 39),
        datetime(2001, 5, 14, 11, 39, tzinfo=timezone(timedelta(hours=-5))),
    ],
)
def test_spellings_of_one_time(value):
    assert parse_time(value) == MOMENT


def test_a_date_is_its_midnight():
    midnight = datetime(2001, 5, 14, tzinfo=UTC).timestamp()
    assert parse_time(date(2001, 5, 14)) == parse_time("2001-05-14") == midnight


def test_size_tells_seconds_from_milliseconds():
    assert [parse_time(n) for n in (0, -5, 1e11 - 1, 1e11, -1e11)] == [0, -5, 1e11 - 1, 1e8, -1e8]


@pytest.mark.parametrize(
    "value",
    ["", "soon", "2001-02-29", "05/04/2001", "1_0", "٣", "9999-01-01", math.inf, math.nan, 1.7e24, True, []],
)
def test_what_is_no_time(value):
    with pytest.raises(ValueError, match="is not a time"):
        parse_time(value)


@pytest.mark.parametrize("text", ["2001-05-14T16:39:00Z", "2001-05-14T16:39:10.25Z", "0001-01-01T00:00:00Z"])
def test_a_formatted_time_reads_back(text):
    assert format_time(parse_time(text)) == text


def test_an_unknown_time_is_named():
    assert format_time(math.nan) == "unknown"
