"""The options that say what is read, and how."""

import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated

import typer

from consumers.cli.option_groups import option, usage
from consumers.cli.options import DataDir, Limit
from replay_data.options import ReadOptions
from tracker.events.fields import FieldMapping
from tracker.events.times import parse_time


@dataclass(frozen=True, kw_only=True)
class Fields:
    """An option that is None has not been given: it comes from a saved state, or else is off."""

    heading = "Fields"

    fields: Annotated[
        str | None,
        option("Your names, as in src=payer, dst=payee.id, weight=none, id=uuid, op=kind, delete=closed.", "ROLE=NAME"),
    ] = None
    two_sided: Annotated[
        bool | None, option("Keep src 1 apart from dst 1, as for users and items.", show_default=False)
    ] = None
    fold_ids: Annotated[
        bool | None, option("Make one node of ids that differ in case or padding.", show_default=False)
    ] = None

    def mapping(self, otherwise: FieldMapping | None = None) -> FieldMapping:
        saved = otherwise or FieldMapping()
        with usage("--fields"):
            return FieldMapping.parse(
                saved.text if self.fields is None else self.fields,
                two_sided=saved.two_sided if self.two_sided is None else self.two_sided,
                fold_ids=saved.fold_ids if self.fold_ids is None else self.fold_ids,
                time_unit=saved.time_unit,
            )


@dataclass(frozen=True, kw_only=True)
class TableLayout:
    heading = "Layout of a table"

    columns: Annotated[str | None, option("A table's columns: src, dst, weight, ts, op, or _ to skip.", "A,B")] = None
    header: Annotated[bool | None, option("Whether a table's first row is a header.", show_default=False)] = None
    delimiter: Annotated[str | None, option("comma, semicolon, tab, bar or blank.", "NAME")] = None
    encoding: Annotated[str | None, option("Such as cp1251, where the file does not tell.", "NAME")] = None
    date_order: Annotated[str | None, option("dmy, mdy or ymd, for dates such as 01/02/2003.", "ORDER")] = None
    time_unit: Annotated[str | None, option("s, ms, us, ns, day, year, yyyymmdd or excel.", "UNIT")] = None
    decimal: Annotated[str | None, option("point or comma.", "MARK")] = None
    signed: Annotated[str | None, option("What a negative weight means: drop, absolute or delete.", "HOW")] = None
    skip_bad_rows: Annotated[bool, option("Go on past a table's bad rows.", None, "--skip-bad-rows")] = False
    list_separator: Annotated[
        str | None, option("Between ids in a cell: comma, semicolon, bar, blank, none.", "NAME")
    ] = None
    matrix: Annotated[bool | None, option("Whether it has a column for each node.", show_default=False)] = None
    sheet: Annotated[str | None, option("A workbook's sheet of edges.", "NAME")] = None


@dataclass(frozen=True)
class Input(TableLayout, Fields):
    heading = "Source"

    source: Annotated[
        str,
        typer.Argument(help="A file, - for standard input, or a name that `datasets` lists.", metavar="SOURCE"),
    ]
    more: Annotated[list[str] | None, typer.Argument(help="Further files, read as one timeline.", metavar="FILE")] = (
        None
    )
    data_dir: DataDir = None
    limit: Limit = None
    until: Annotated[str | None, option("Leave out the events after this time.", "TIME")] = None

    @property
    def sources(self) -> list[str]:
        return [self.source, *(self.more or ())]

    @property
    def has_a_pipe(self) -> bool:
        return any(source == "-" or Path(source).is_fifo() for source in self.sources)

    def read_options(self) -> ReadOptions:
        from replay_data.files.columns import roles_given

        with usage():
            if self.columns is not None:
                roles_given(self.columns)
            flags = {each.name: getattr(self, each.name) for each in fields(TableLayout)}
            return ReadOptions(**flags, mapping=self.mapping(), one_sided=self.two_sided is False)

    def until_time(self) -> float | None:
        with usage("--until"):
            if self.until and re.fullmatch(r"(19|20)\d\d", self.until):
                raise ValueError(f"{self.until} could be a year or seconds: write {self.until}-12-31 or {self.until}.0")
            return None if self.until is None else parse_time(self.until)
