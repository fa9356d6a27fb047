"""The options that say what is read, and how."""

import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated

import click

from consumers.cli.option_groups import argument, option, usage
from consumers.cli.options import DataDir, Limit
from consumers.cli.settings_file import settings_file
from replay_data.nodes.id_list import excluding
from replay_data.options import TIME_UNITS, ReadOptions
from tracker.events.fields import FieldMapping
from tracker.filters import Filter
from tracker.times import parse_time


@dataclass(frozen=True, kw_only=True)
class Fields:
    """An option that is None has not been given: it comes from a saved state, or else is off."""

    heading = "Fields"

    fields: Annotated[
        str | None,
        option("Your names for src, dst, weight, ts, op, id, until, members, group; as in src=payer.id.", "ROLE=NAME"),
    ] = None
    two_sided: Annotated[bool | None, option("Keep src 1 apart from dst 1, as for users and items.")] = None
    fold_ids: Annotated[bool | None, option("Make one node of ids that differ in case or padding.")] = None
    time_unit: Annotated[str | None, option(f"Of numbers: {', '.join(TIME_UNITS)}.", "UNIT")] = None
    records: Annotated[str | None, option("Where the records are in JSON, as in chats.messages.", "PATH")] = None
    where: Annotated[str | None, option("Which records count, as in \"type == 'call'\".", "FILTER")] = None
    exclude_nodes: Annotated[Path | None, option("Nodes to leave out, one a line.", "FILE")] = None

    def mapping(self, otherwise: FieldMapping | None = None) -> FieldMapping:
        saved = otherwise or FieldMapping()
        options = {name: getattr(self, name) for name in ("two_sided", "fold_ids", "time_unit", "records", "where")}
        options = saved.options | {name: value for name, value in options.items() if value is not None}
        file = settings_file()
        options |= {"inputs": file.inputs} if file and file.inputs is not None else {}
        with usage():
            ReadOptions(time_unit=self.time_unit)
        with usage("--where"):
            if self.where:
                Filter.parse(self.where)
        with usage("--fields"):
            text = saved.text if self.fields is None else self.fields
            inputs = options.pop("inputs", ())
            mapping = FieldMapping.parse(text, **{name: value for name, value in options.items() if value})
        try:
            mapping = mapping.with_inputs(inputs)
        except ValueError as error:
            raise file.input_error(error) if file else click.BadParameter(str(error)) from None
        return excluding(self.exclude_nodes, mapping) if self.exclude_nodes else mapping


@dataclass(frozen=True, kw_only=True)
class TableLayout:
    heading = "Layout of a table"

    columns: Annotated[
        str | None, option("A table's columns: src, dst, weight, ts, op, until, members, or _.", "A,B")
    ] = None
    header: Annotated[bool | None, option("Whether a table's first row is a header.")] = None
    delimiter: Annotated[str | None, option("comma, semicolon, tab, bar or blank.", "NAME")] = None
    encoding: Annotated[str | None, option("Such as cp1251, where the file does not tell.", "NAME")] = None
    date_order: Annotated[str | None, option("dmy, mdy or ymd, for dates such as 01/02/2003.", "ORDER")] = None
    decimal: Annotated[str | None, option("point or comma.", "MARK")] = None
    signed: Annotated[str | None, option("What a negative weight means: drop, absolute or delete.", "HOW")] = None
    skip_bad_rows: Annotated[bool, option("Go on past a table's bad rows.", None, "--skip-bad-rows")] = False
    list_separator: Annotated[
        str | None, option("Between ids in a cell: comma, semicolon, bar, blank, none.", "NAME")
    ] = None
    matrix: Annotated[bool | None, option("Whether it has a column for each node.")] = None
    sheet: Annotated[str | None, option("A workbook's sheet of edges.", "NAME")] = None


@dataclass(frozen=True)
class Input(TableLayout, Fields):
    heading = "Source"

    source: Annotated[str, argument("A file, - for standard input, or a name that `datasets` lists.", "SOURCE")]
    more: Annotated[list[str] | None, argument("Further files, read as one timeline.", "[FILE]...")] = None
    data_dir: DataDir = None
    limit: Limit = None
    until: Annotated[str | None, option("Leave out the events after this time.", "TIME")] = None
    snapshots: Annotated[bool, option("Each file, or each time in one, is the whole graph.", None, "--snapshots")] = (
        False
    )

    @property
    def sources(self) -> list[str]:
        return [self.source, *(self.more or ())]

    @property
    def has_a_pipe(self) -> bool:
        return any(source == "-" or Path(source).is_fifo() for source in self.sources)

    def read_options(self, mapping: FieldMapping | None = None) -> ReadOptions:
        from replay_data.files.columns import roles_given

        with usage():
            if self.columns is not None:
                roles_given(self.columns)
            flags = {each.name: getattr(self, each.name) for each in fields(TableLayout)}
            mapping = mapping or self.mapping()
            flags |= {"time_unit": mapping.time_unit, "snapshots": self.snapshots}
            return ReadOptions(**flags, mapping=mapping, one_sided=self.two_sided is False)

    def until_time(self) -> float | None:
        with usage("--until"):
            if self.until and re.fullmatch(r"(19|20)\d\d", self.until):
                raise ValueError(f"{self.until} could be a year or seconds: write {self.until}-12-31 or {self.until}.0")
            return None if self.until is None else parse_time(self.until)
