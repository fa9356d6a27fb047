"""--output-every: the output as it stands at round event times."""

import logging
import math
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from consumers.cli.option_groups import usage
from consumers.cli.results import Results
from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.tracked_graph import TrackedGraph
from tracker.live import LiveGraph
from tracker.settings import Level
from tracker.times import parse_duration

log = logging.getLogger(__name__)

_PLACE = "{time}"
_DAY = 86400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class TimedTables:
    results: Results
    seconds: float
    level: Level
    until: float | None

    @classmethod
    def of(cls, every: str | None, results: Results, level: Level, until: float | None) -> "TimedTables | None":
        if every is None:
            return None
        with usage("--output-every"):
            seconds = parse_duration(every)
            if seconds % 1 or re.fullmatch(r"[\d.\s]+", every):
                raise ValueError("write whole seconds or more, with their unit, as in 6h or 1d")
            if not results.output or _PLACE not in results.output.name:
                raise ValueError(f"it needs {_PLACE} in the name of the file, as in --output 'homes-{_PLACE}.parquet'")
        return cls(results, seconds, level, until)

    def write(self, graph: TrackedGraph, time: float, *, is_saved: bool, begun_at: float | None) -> None:
        """From a copy, which is brought to its end as a replay with --until would be."""
        time, live = min(time, math.inf if self.until is None else self.until), graph.live
        if begun_at is not None and begun_at > time:
            return log.warning("%s is not written, as the state was past that time already.", self._path(time))
        copy = TrackedGraph(LiveGraph.from_state(live.state(), live.name, live.watched), FairLock())
        if not is_saved:
            copy.catch_up(copy.live.final_time())
        if copy.stats.endings:
            copy.catch_up(time)
        replace(self.results, output=self._path(time)).write_output(copy, self.level)

    def _path(self, time: float) -> Path:
        assert self.results.output is not None
        day, _, clock = (_EPOCH + timedelta(seconds=time)).isoformat().partition("T")
        text = f"{day}T{clock[:8].replace(':', '')}" if self.seconds % _DAY or time % _DAY else day
        return self.results.output.with_name(self.results.output.name.replace(_PLACE, text))
