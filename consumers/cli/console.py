"""What a person sees: results on standard output, logs and progress bars on standard error."""

import json
import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

from replay_data.stream import Progress

_STAGES = {"download": "Downloading", "read": "Reading", "track": "Tracking", "send": "Sending"}


class _StandardError(logging.Handler):
    """Looks the stream up for each line, as a progress bar puts its own in place."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def set_up_logging() -> None:
    logging.basicConfig(
        format="%(asctime)s %(levelname)s %(message)s",
        datefmt="%Y-%m-%d %H:%M:%S",
        handlers=[_StandardError()],
    )
    logging.getLogger("consumers").setLevel(logging.INFO)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda stage, done, total: None
        return
    import rich.console
    import rich.progress

    tasks: dict[str, rich.progress.TaskID] = {}
    with rich.progress.Progress(
        console=rich.console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bars:

        def show(stage: str, done: int, total: int | None) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(_STAGES[stage], total=total)
            counts_events = stage in ("track", "send")
            bars.update(tasks[stage], completed=done, description=_STAGES[stage] + f" {done:,}" * counts_events)

        yield show


def print_summary(summary: Mapping[str, Any], as_json: bool, file: TextIO | None = None) -> None:
    if as_json:
        print(json.dumps(summary), file=file)
        return
    rows = []
    for name, value in summary.items():
        if isinstance(value, Mapping):
            counted = [f"{count:,} {reason.replace('_', ' ')}" for reason, count in value.items() if count]
            rows += [(name, "; ".join(counted))] if counted else []
        elif isinstance(value, list):
            rows += [(name.removesuffix("s"), item) for item in value if isinstance(item, str)]
        elif value is not None:
            rows.append((name, _cell(value)))
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        print(f"{name.replace('_', ' '):<{width}}  {text}", file=file)


def print_table(rows: Sequence[Mapping[str, Any]], file: TextIO | None = None) -> None:
    """Text to the left, numbers to the right."""
    columns = []
    for name in rows[0]:
        cells = [name.replace("_", " "), *(_cell(row.get(name)) for row in rows)]
        pad = str.ljust if any(isinstance(row.get(name), str) for row in rows) else str.rjust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip(), file=file)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.3f}" if abs(value) < 1000 else f"{value:,.0f}" if abs(value) < 1e15 else f"{value:.3g}"
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)
