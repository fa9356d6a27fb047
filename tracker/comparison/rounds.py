"""The comparison over time, from Python."""

import os
import time
import warnings
from collections.abc import Iterable, Mapping
from datetime import timedelta
from numbers import Integral
from pathlib import Path
from typing import Any

from tracker.comparison.figure import check_figure, drawn
from tracker.comparison.intervals import Interval, in_periods, parse_periods
from tracker.comparison.scores import rerun
from tracker.comparison.series import USUAL_RERUNS, Series
from tracker.detection import checked_seed
from tracker.events.fields import FieldMapping
from tracker.frames.columns import columns_of
from tracker.frames.events import events_of
from tracker.frames.groups import groups_in
from tracker.frames.rows import all_events
from tracker.live import LiveGraph
from tracker.quoting import quoted
from tracker.settings import Settings
from tracker.static.registry import algorithm_named
from tracker.times import parse_duration


def compare(
    events: Any,
    every: str | int | timedelta,
    algorithms: Iterable[str] | Mapping[str, Mapping[str, object]] = USUAL_RERUNS,
    *,
    truth: Any = None,
    figure: str | os.PathLike[str] | None = None,
    seed: int = 0,
    fields: str | Mapping[str, str | None] | None = None,
    two_sided: bool | None = None,
    where: str | None = None,
    **settings: Any,
) -> dict[str, list[Any]]:
    """Track the events, and rerun other algorithms after each period. Returns the columns of ``replay --series``.

    >>> rows = compare([(1, 2), (2, 3), (1, 3), (7, 8)], every=3, algorithms=["doc"])
    >>> list(zip(rows["period"], rows["algorithm"], rows["communities"]))
    [(1, 'live', 1), (1, 'doc', 1), (2, 'live', 2), (2, 'doc', 2)]

    ``events``, ``fields``, ``two_sided`` and ``where`` are as for ``Tracker.apply``, and the ``settings`` as for
    ``Tracker``. ``every`` is a count of events, or a duration in event time; "2y,60d" has a longer first period.
    ``algorithms`` lists names, or maps them to their parameters. ``truth`` is as for ``nmi``. ``figure`` is an SVG,
    PDF or PNG file to draw in.
    """
    settings |= {
        name: parse_duration(settings[name]) for name in ("window", "half_life") if settings.get(name) is not None
    }
    period, live, seed = _period(every), LiveGraph(Settings(**settings)), checked_seed(seed)
    chosen: dict[str, dict[str, object]] = {}
    for name in algorithms.split(",") if isinstance(algorithms, str) else algorithms:
        algorithm, given = algorithm_named(name.strip()), algorithms[name] if isinstance(algorithms, Mapping) else {}
        chosen[algorithm.name] = {**algorithm.beside(live.settings), **given}
        algorithm.checked(chosen[algorithm.name])
    if figure is not None:
        check_figure(Path(figure))
    if (columns := columns_of(events)) is None and (fields is not None or two_sided or where):
        raise TypeError("fields, two_sided and where are for frames and arrays, not for an iterable of events")
    mapping = FieldMapping.of(fields, two_sided=bool(two_sided), where=where)
    found = all_events(events) if columns is None else events_of(columns, mapping, two_sided is False)
    if found.error:
        raise found.error
    series, spent, compared = Series(None if truth is None else groups_in(truth)), (0.0, 0.0), 0
    memories: dict[str, Any] = {}
    for piece, _ in in_periods([found.batch], period):
        began = time.perf_counter(), time.thread_time()
        live.apply(piece)
        spent = spent[0] + time.perf_counter() - began[0], spent[1] + time.thread_time() - began[1]
        view, scores = live.view(), {}
        if period.seconds and view.stats.events and view.stats.clock is None:
            raise ValueError(f"every={quoted(every)} is a duration, and the events have no times: give a count")
        if view.stats.edges and view.stats.revision != compared:
            for name, parameters in chosen.items():
                scores[name], memories[name] = rerun(
                    name, parameters, seed, view.snapshot, view.cover, memories.get(name)
                )
            series.add(view, spent, scores)
            compared = view.stats.revision
    if series.misses_truth:
        warnings.warn("none of the members in truth is a node of the graph, so there is no accuracy", stacklevel=2)
    if figure is not None:
        Path(figure).write_bytes(drawn(series.rows, "", Path(figure)))
    return series.columns()


def _period(every: object) -> Interval:
    text = f"{every.total_seconds():f}s" if isinstance(every, timedelta) else every
    if isinstance(text, bool) or not isinstance(text, str | Integral) or not (period := parse_periods(str(text))):
        raise ValueError(f'every is a count of events or a duration such as "90d", not {quoted(every)}')
    return period
