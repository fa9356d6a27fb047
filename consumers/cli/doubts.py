"""What a source's final graph shows to be amiss: a window of the wrong size, or ids that are not what they seem."""

import logging
import re
from collections.abc import Iterable
from typing import Any

from replay_data.stream import Timeline
from tracker.events.fields import FieldMapping, folded
from tracker.events.times import format_time
from tracker.graph.view import View
from tracker.names import Names
from tracker.quoting import quoted

log = logging.getLogger(__name__)

_DAY = 86400
_EARLY_1973 = 1e8
_UNITS = {"year": 365 * _DAY, "day": _DAY, "hour": 3600, "minute": 60, "second": 1}
_SUGGESTED_DAYS = (30, 90, 180, 365, 730, 1825)
# A window leaves next to nothing if it keeps fewer events than this, and at most this share of all.
_FEW_EVENTS = 100
_SMALL_SHARE = 0.1
_MAY_FOLD = re.compile(rb"[^!-@\[-~]")


def review(view: View, timeline: Timeline, mapping: FieldMapping) -> dict[str, Any]:
    """Logs the doubts, and gives what the summary is to say of them."""
    _review_window(view, timeline.summary.last_time - timeline.summary.first_time)
    for number, each in enumerate(mapping.inputs, 1):
        if each not in timeline.summary.fitted:
            log.warning("No record had the fields of input %d: %s.", number, each.fields)
    first, last = timeline.summary.first_time, timeline.summary.last_time
    if 0 <= first < last < _EARLY_1973 and not mapping.time_unit:
        log.info(
            "The times run from %s to %s. If they count hours or days, not seconds, say so, as in --time-unit hour.",
            *map(format_time, (first, last)),
        )
    if view.stats.endings:
        log.info(
            "%d row(s) end after the last event, and so still count. --until gives a later day.", view.stats.endings
        )
    names = view.snapshot.names
    assert isinstance(names, Names)
    if any(mark in names.data for mark in b",;|"):
        _review_lists(set(names))
    pairs = _spelt_twice(names) if _MAY_FOLD.search(names.data) else []
    if pairs:
        one, other = (quoted(name) if folded(name).isascii() else ascii(name[:60]) for name in pairs[0])
        log.warning(
            "Some ids differ only in letter case, padding or how accents are encoded, as %s and %s do. "
            "They are separate nodes, and --fold-ids makes one of each such pair.",
            one,
            other,
        )
    return {"ids_spelt_twice": len(pairs)} if pairs else {}


def _spelt_twice(names: Iterable[str]) -> list[tuple[str, str]]:
    first_spelling: dict[str, str] = {}
    return [(first, name) for name in names if (first := first_spelling.setdefault(folded(name), name)) != name]


def _review_lists(names: set[str]) -> None:
    """Lists that begin far down a table are not seen when its layout is worked out."""
    for separator, mark in (("comma", ","), ("semicolon", ";"), ("bar", "|")):
        lists = [name for name in names if mark in name and all(part.strip() in names for part in name.split(mark))]
        if lists:
            log.warning(
                "The node %s looks like a list of other nodes. In a table, --list-separator %s splits such cells.",
                quoted(min(lists)),
                separator,
            )


def _review_window(view: View, span: float) -> None:
    settings, stats = view.settings, view.stats
    if settings.retention is None:
        if span >= _UNITS["year"]:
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
        log.warning(
            "%s is %s, and leaves next to nothing: %s of the %s events, which span %s.%s%s",
            flag,
            _spoken(seconds),
            f"{kept:,}",
            f"{stats.events:,}",
            _spoken(span),
            " A bare number is seconds and m is minutes: three months are 90d." if seconds < _DAY else "",
            advice,
        )


def _suggested(span: float) -> str:
    """About a tenth of the span."""
    return f"{next((days for days in _SUGGESTED_DAYS if days * _DAY >= span / 10), _SUGGESTED_DAYS[-1])}d"


def _spoken(seconds: float) -> str:
    unit = next((unit for unit, size in _UNITS.items() if seconds >= 2 * size), "second")
    return (
        f"{seconds / _UNITS[unit]:.4g} {unit}s" if unit == "second" else f"{round(seconds / _UNITS[unit], 1):g} {unit}s"
    )
