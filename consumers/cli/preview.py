"""--preview: the settings that are in force, and how the first rows become edges."""

import logging
import math
import re
from contextlib import suppress

import click
from click.core import ParameterSource

from consumers.cli.input_options import Input
from consumers.cli.settings_file import settings_file
from replay_data.options import Reading
from replay_data.timelines import open_timeline
from tracker.events.fields import FieldMapping
from tracker.events.model import Event, Mark
from tracker.events.record_mapper import Events
from tracker.events.record_parts import batch_of
from tracker.quoting import quoted
from tracker.times import format_time

log = logging.getLogger(__name__)

_ROWS = 5
_EDGES_OF_A_ROW = 6
_ROW_LENGTH = 200
_SECRET = re.compile(r"(?is)^([^=]*(?:password|secret|jaas|key|token|oauth)[^=]*=).*|(://[^/:]*:).*(?=@)")


class _EnoughShown(Exception):
    pass


def show_settings(mapping: FieldMapping) -> None:
    """Each option that is given, with where from."""
    context, file, rows = click.get_current_context(), settings_file(), []
    for option in context.command.params:
        name = option.name or ""
        origins = {ParameterSource.COMMANDLINE: "flag", ParameterSource.ENVIRONMENT: option.envvar}
        origin = (origins | {ParameterSource.DEFAULT_MAP: file and file.path}).get(context.get_parameter_source(name))  # type: ignore[arg-type]
        if origin and isinstance(option, click.Option) and name in context.params and name != "preview":
            for value in context.params[name] if option.multiple else [context.params[name]]:
                shown = "***" if option.metavar == "SECRET" else _SECRET.sub(r"\1\2***", str(value))
                rows.append((name.replace("_", "-"), shown.lower() if option.is_flag else shown, origin))
    origin = file.path if file and file.inputs else "the state"
    rows += [(f"input {number}", str(each), origin) for number, each in enumerate(mapping.inputs, 1)]
    for name, shown, origin in rows:
        print(f"{name:<18} {shown if shown.isprintable() else quoted(shown)}  ({origin})")


def show_preview(given: Input, mapping: FieldMapping) -> None:
    if settings_file():
        show_settings(mapping)
        print()
    rows: list[tuple[str, Events]] = []

    def keep(row: str, events: Events) -> None:
        rows.append((row, events))
        if len(rows) == _ROWS:
            raise _EnoughShown

    reading = Reading(given.source, given.read_options(mapping), lambda note: log.info("%s", note), on_record=keep)
    reading.on_bad_row = lambda rejection, place: log.warning("%s: %s", place, rejection.message)
    with suppress(_EnoughShown):
        for _ in open_timeline(reading, data_dir=given.data_dir).batches():
            if rows:
                break
    print(f"columns  {'; '.join(reading.summary.columns) or 'none'}")
    for row, events in rows:
        print("\n" + "".join(each if each.isprintable() else " " for each in row[:_ROW_LENGTH]))
        batch = batch_of(events)
        batch = batch[~mapping.excluded.touches(batch)] if mapping.excluded else batch
        lines = [_worded(event, bool(mapping.group)) for event in batch[:_EDGES_OF_A_ROW]]
        lines += [f"and {len(batch) - len(lines):,} more"] if len(batch) > len(lines) else []
        print("\n".join(f"  {line}" for line in lines or ["no edge"]))


def _worded(event: Event, is_membership: bool) -> str:
    if event.row and not event.weight:
        return f"take back what the {'table' if event.marks & Mark.TRUNCATES else 'row'} has added"
    ends = (
        f"{quoted(event.dst)} to the group {quoted(event.src)}"
        if is_membership
        else f"{quoted(event.src)} - {quoted(event.dst)}"
    )
    times = [("at", event.ts), ("until", math.nan if event.until is None else event.until)]
    when = "".join(f", {word} {format_time(ts)}" for word, ts in times if not math.isnan(ts))
    return f"{event.op.label} {ends}, weight {event.weight:g}{when}"
