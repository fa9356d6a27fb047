"""What a source's final graph shows to be amiss: a window of the wrong size, or ids that are not what they seem."""

import logging
import re
import shlex
from collections.abc import Iterable, Iterator
from typing import Any

from consumers.cli.summaries import with_doubts
from replay_data.stream import Timeline
from tracker.events.fields import SECOND_SIDE, FieldMapping, folded
from tracker.events.inputs import prefix_of
from tracker.events.spelling import is_rounded_id
from tracker.names import Names
from tracker.quoting import quoted
from tracker.times import format_time
from tracker.views.view import View

log = logging.getLogger(__name__)

_DAY = 86400
_EARLY_1973 = 1e8
_UNITS = {"year": 365 * _DAY, "day": _DAY, "hour": 3600, "minute": 60, "second": 1}
_SUGGESTED_DAYS = (30, 90, 180, 365, 730, 1825)
# A window leaves next to nothing if it keeps fewer events than this, and at most this share of all.
_FEW_EVENTS = 100
_SMALL_SHARE = 0.1
_MAY_FOLD = re.compile(rb"[^!-@\[-~]|\d\.0")
_MAY_BE_FLOAT = re.compile(rb"[eE]\+|\d{17}\.0")
_MARKERS = ("NULL", "null", "Null", "\\N", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "None", "<NA>", "undefined", "-")
_YEARS = 1500, 2100
_HOURS_OR_DAYS = "hours or days, not seconds, say so, as in --time-unit hour"


def review(view: View, timeline: Timeline, mapping: FieldMapping) -> dict[str, Any]:
    """Logs the doubts, and gives what the summary is to say of them and of those that came up in reading."""
    summary, names = timeline.summary, view.snapshot.names
    assert isinstance(names, Names)
    first, last = summary.first_time, summary.last_time
    doubts = [*_of_window(view, last - first), *_of_markers(names, mapping)]
    for number, each in enumerate(mapping.inputs, 1):
        doubts += [f"No record had the fields of input {number}: {each.fields}."] * (each not in summary.fitted)
    if 0 <= first < last < _EARLY_1973 and not mapping.time_unit:
        advice = "years, say --time-unit year" if _YEARS[0] <= first < last <= _YEARS[1] else _HOURS_OR_DAYS
        doubts.append(f"The times run from {format_time(first)} to {format_time(last)}. If they count {advice}.")
    if view.stats.ahead or (view.stats.endings and last > (view.stats.clock or last)):
        doubts.append(
            f"The last events, up to {format_time(last)}, are far after the others and have not moved the clock. "
            "If their times are right, --until moves it."
        )
    elif view.stats.endings:
        log.info(
            "%d row(s) end after the last event, and so still count. --until gives a later day.", view.stats.endings
        )
    if any(mark in names.data for mark in b",;|"):
        doubts += _of_lists(set(names))
    if pairs := _spelt_twice(names) if _MAY_FOLD.search(names.data) else []:
        one, other = (quoted(name) if name.isascii() else ascii(name[:60]) for name in pairs[0])
        doubts.append(
            f"Some ids differ only in letter case, padding, encoding or a float's .0, as {one} and {other} do. "
            "They are separate nodes, and --fold-ids makes one of each such pair."
        )
    if _MAY_BE_FLOAT.search(names.data) and (rounded := min(filter(is_rounded_id, names), default=None)):
        doubts.append(f"The id {quoted(rounded)} has lost its last digits as a float: export ids as text.")
    for doubt in doubts:
        log.warning("%s", doubt)
    return with_doubts({"ids_spelt_twice": len(pairs)} if pairs else {}, {"doubts": [*summary.doubts, *doubts]})


def _of_markers(names: Names, mapping: FieldMapping) -> Iterator[str]:
    """Of no value. Ids stay as typed, since a country or a gene may well be called NA."""
    prefixes = {*mapping.prefixes, *map(prefix_of, mapping.kinds)}
    suspects = [prefix + each for each in _MARKERS if each.encode() in names.data for prefix in prefixes]
    for node in sorted(set(suspects).intersection(names))[:3] if suspects else ():
        listed = shlex.quote(node.removeprefix(SECOND_SIDE))
        yield (
            f"{quoted(node)} is a node, and may stand for no value. To leave it out: "
            f"printf '%s\\n' {listed} >> none.txt, and --exclude-nodes none.txt."
        )


def _spelt_twice(names: Iterable[str]) -> list[tuple[str, str]]:
    first_spelling: dict[str, str] = {}
    return [(first, name) for name in names if (first := first_spelling.setdefault(folded(name), name)) != name]


def _of_lists(names: set[str]) -> Iterator[str]:
    """Lists that begin far down a table are not seen when its layout is worked out."""
    for separator, mark in (("comma", ","), ("semicolon", ";"), ("bar", "|")):
        lists = [name for name in names if mark in name and all(part.strip() in names for part in name.split(mark))]
        if lists:
            yield (
                f"The node {quoted(min(lists))} looks like a list of other nodes. In a table, --list-separator "
                f"{separator} splits such cells."
            )


def _of_window(view: View, span: float) -> Iterator[str]:
    settings, stats = view.settings, view.stats
    if settings.retention is None:
        if span >= _UNITS["year"] and not (stats.endings or stats.expired):
            log.info(
                "The events span %s, and the oldest count as much as the newest. For the communities of the recent "
                "past, try --window %s.",
                _spoken(span),
                _suggested(span),
            )
        return
    kept = (stats.events_in_window if settings.window else stats.edges) - stats.ahead
    gone = stats.expired + stats.ignored["late"]
    if (
        gone
        and span > settings.retention
        and (kept <= 1 or (kept < _FEW_EVENTS and kept <= _SMALL_SHARE * (kept + gone)))
    ):
        is_window = settings.retention == settings.window
        flag, seconds = ("--window", settings.retention) if is_window else ("--half-life", settings.half_life or 0)
        advice = f" Try {flag} {_suggested(span)}." if span > 90 * _DAY > 3 * seconds else ""
        units = " A bare number is seconds and m is minutes: three months are 90d." if seconds < _DAY else ""
        yield (
            f"{flag} is {_spoken(seconds)}, and leaves next to nothing: {kept:,} of the {stats.events:,} events, "
            f"which span {_spoken(span)}.{units}{advice}"
        )


def _suggested(span: float) -> str:
    """About a tenth of the span."""
    return f"{next((days for days in _SUGGESTED_DAYS if days * _DAY >= span / 10), _SUGGESTED_DAYS[-1])}d"


def _spoken(seconds: float) -> str:
    unit = next((unit for unit, size in _UNITS.items() if seconds >= 2 * size), "second")
    return (
        f"{seconds / _UNITS[unit]:.4g} {unit}s" if unit == "second" else f"{round(seconds / _UNITS[unit], 1):g} {unit}s"
    )
