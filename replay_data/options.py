"""What a user may say about a file, and the ways back to them while it is read."""

import codecs
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from replay_data.errors import SourceError
from replay_data.stream import Notify, Progress, Summary
from tracker.events.decoding import Rejection
from tracker.events.fields import FieldMapping
from tracker.events.record_layout import fields_flag
from tracker.events.record_mapper import Events
from tracker.quoting import quoted

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMALS = ("point", "comma")
SIGNED = ("drop", "absolute", "delete")
TIME_UNITS = ("s", "ms", "us", "ns", "minute", "hour", "day", "year", "yyyymmdd", "excel")
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "blank": " "}
LIST_SEPARATORS = {"comma": ",", "semicolon": ";", "bar": "|", "blank": " ", "none": ""}

BadRowHandler = Callable[[Rejection, str], None]


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a flag of the command line. ``None`` leaves it to the file."""

    columns: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    signed: str | None = None
    skip_bad_rows: bool = False
    list_separator: str | None = None
    matrix: bool | None = None
    sheet: str | None = None
    mapping: FieldMapping = field(default_factory=FieldMapping)
    one_sided: bool = False  # --no-two-sided
    snapshots: bool = False

    def __post_init__(self) -> None:
        delimiter = next((name for name, mark in DELIMITERS.items() if mark == self.delimiter), self.delimiter)
        for flag, value, choices in (
            ("--delimiter", delimiter, tuple(DELIMITERS)),
            ("--list-separator", self.list_separator, tuple(LIST_SEPARATORS)),
            ("--date-order", self.date_order, DATE_ORDERS),
            ("--time-unit", self.time_unit, TIME_UNITS),
            ("--decimal", self.decimal, DECIMALS),
            ("--signed", self.signed, SIGNED),
        ):
            if value is not None and value not in choices:
                raise SourceError(f"{flag} must be one of {', '.join(choices)}, not {quoted(value)}")
        if self.columns and (self.mapping.inputs or any(self.mapping.named.values())):
            raise SourceError("--columns and --fields both name columns: give one of them")
        if self.encoding is not None:
            try:
                codecs.getincrementaldecoder(self.encoding)
                "a".encode(self.encoding)  # refuses the codecs that are not for text, such as hex
            except (LookupError, ValueError):
                raise SourceError(
                    f"--encoding {quoted(self.encoding)} is unknown: try utf-8, utf-16, cp1252 or the like"
                ) from None


@dataclass
class Reading:
    """One source being read. ``name`` is what messages call it.

    A format that is no text table is turned into one, with a header and no comments. ``converted_from`` is then
    the word for what each further line was, such as "edge".
    """

    name: str
    options: ReadOptions = field(default_factory=ReadOptions)
    notify: Notify | None = None
    progress: Progress | None = None
    on_bad_row: BadRowHandler | None = None
    summary: Summary = field(default_factory=Summary)
    converted_from: str | None = None
    on_record: Callable[[str, Events], None] | None = None  # for a preview
    has_member_rows: bool = False  # read as edges from a group to a member
    is_of_nodes: bool = False
    trial: "Callable[[ReadOptions], bool] | None" = None  # whether they read a table's first rows into a graph

    def uses_columns(self, text: str) -> None:
        if self.has_member_rows:
            text = text.replace("src=", "group=", 1).replace(", dst=", ", members=", 1)
        if text not in self.summary.columns:
            self.summary.columns.append(text)

    def advice(self, **changes: Any) -> str:
        """These changes to --fields, or to one other option, ready to paste. Nothing unless they work."""
        mapping, (name, value) = self.options.mapping, next(iter(changes.items()))
        if hasattr(mapping, name):
            works = self.trial and self.trial(replace(self.options, mapping=replace(mapping, **changes)))
            return self.fields_flag(**changes) if works else ""
        works = self.trial and self.trial(replace(self.options, **changes))
        return (f"--{name}" if value is True else f"--{name} {value}") if works else ""

    def fields_flag(self, **changes: Any) -> str:
        mapping = self.options.mapping
        if self.has_member_rows:
            mapping = replace(mapping, src=None, dst=None, group=mapping.src, members=mapping.dst)
        return fields_flag(mapping, **changes)

    def note(self, message: str) -> None:
        message = f"{self.name}: {message}"
        if message not in self.summary.notes:
            self.summary.notes.append(message)
            if self.notify:
                self.notify(message)

    def doubt(self, message: str) -> None:
        """A note that the summary repeats: something is left unused, or looks damaged."""
        self.note(message)
        self.summary.doubts[f"{self.name}: {message}."] = None

    def report(self, stage: str, done: int, total: int | None) -> None:
        if self.progress:
            self.progress(stage, done, total)

    def place(self, line: int | None) -> str:
        if self.converted_from and line is not None:
            return f"{self.name}, {self.converted_from} {line - 1}" if line > 1 else self.name
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, message: str, line: int | None = None) -> SourceError:
        return SourceError(f"{self.place(line)}: {message}")
