"""The groups of options that several commands take."""

import logging
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from consumers.cli.option_groups import VARIABLE_PREFIX, option, usage
from consumers.comparison.scheduler import ComparisonOptions
from consumers.intervals import parse_interval
from consumers.outputs.formats import check_ending
from consumers.pipeline.pipeline import DEFAULT_MAX_EDGES
from consumers.service import WebOptions
from consumers.storage.history import DEFAULT_LIMIT
from replay_data.files.node_table import NodeTable, read_nodes
from replay_data.options import ReadOptions
from tracker.events.fields import FieldMapping, folded
from tracker.events.times import parse_duration, parse_time
from tracker.quoting import quoted
from tracker.settings import Level, Settings, checked_level

if TYPE_CHECKING:
    from consumers.kafka.settings import KafkaSettings

log = logging.getLogger(__name__)

COMPARED_BY_DEFAULT = "lifocd,doc,ocra-cf,copra-pc,amsc"
_WRITTEN_BY_ENDING = ("output", "changes", "moves", "dead_letter_file")

AsJson = Annotated[bool, option("Print the result as JSON.", None, "--json")]
Speed = Annotated[str, option("max, a multiple of event time (3600x, 1d/s), or events a second (500/s).", "SPEED")]
Limit = Annotated[int | None, option("Stop after this many events.", "N", min=0)]
DataDir = Annotated[Path | None, option("Where to look first for a named timeline's files.", "DIR")]
Reconfigure = Annotated[bool, option("Let a saved state take on other settings.", None, "--reconfigure")]
CompareEvery = Annotated[str, option("off, a duration or a count of events.", "EVERY")]


@dataclass(frozen=True, kw_only=True)
class Fields:
    """An option that is None has not been given: it comes from a saved state, or else is off."""

    heading = "Fields"

    fields: Annotated[
        str | None,
        option("Your names, as in src=payer, dst=payee.id, weight=none, op=kind, delete=closed.", "ROLE=NAME"),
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


def _size_in_bytes(text: str, flag: str) -> int:
    size = re.fullmatch(r"(\d{1,6}(?:\.\d+)?)\s*([MG])i?B?", text.strip(), re.IGNORECASE)
    if not size:
        raise typer.BadParameter("write a size such as 500MB or 4GB", param_hint=flag)
    return int(float(size[1]) * 2 ** (20 if size[2] in "Mm" else 30))


def _setting(help: str, name: str, metavar: str) -> Any:
    return option(f"{help}  [default: {getattr(Settings, name)}]", metavar)


@dataclass(frozen=True)
class Tracking:
    """A setting that is None has not been given: it comes from a saved state, or else from the defaults."""

    heading = "Communities"

    window: Annotated[str | None, option("How long an event's weight stays, such as 90d.", "DURATION")] = None
    half_life: Annotated[str | None, option("The time in which weight fades to half.", "DURATION")] = None
    cohesion: Annotated[float | None, _setting("More gives more and tighter communities.", "cohesion", "X")] = None
    overlap: Annotated[float | None, _setting("More lets fewer nodes into several communities.", "overlap", "X")] = None
    weights: Annotated[
        str | None, _setting("auto, linear, sqrt, log or none: damps heavy edges.", "weights", "SCALE")
    ] = None
    min_size: Annotated[int | None, _setting("The size at which a community is born.", "min_size", "N")] = None
    levels: Annotated[
        bool | None, option("Also keep circles inside communities, and regions of them.", show_default=False)
    ] = None
    max_size: Annotated[str | None, option("The most members of a circle, or off. Turns --levels on.", "N")] = None
    level: Annotated[
        str | None, option("circle, community or region: what the result holds. Turns --levels on.", "LEVEL")
    ] = None
    max_edges: Annotated[int, option("Stop cleanly beyond this many edges, or events in a window.", "N", min=1)] = (
        DEFAULT_MAX_EDGES
    )

    def settings(self, otherwise: Settings | None = None) -> Settings:
        given = {each.name: value for each in fields(Settings) if (value := getattr(self, each.name)) is not None}
        for name in given.keys() & {"window", "half_life"}:
            with usage(f"--{name.replace('_', '-')}"):
                given[name] = None if given[name] == "off" else parse_duration(given[name])
        with usage():
            return replace(otherwise or Settings(), **given | self._level_settings())

    def result_level(self) -> Level:
        with usage("--level"):
            return checked_level(self.level or "community")

    def _level_settings(self) -> dict[str, Any]:
        given: dict[str, Any] = {"levels": True} if self.level and self.result_level() else {}
        if self.max_size is not None:
            if not re.fullmatch(r"off|0*([2-9]|[1-9][0-9]{1,8})", self.max_size):
                raise typer.BadParameter("write a whole number from 2 up, or off", param_hint="--max-size")
            given["max_size"] = None if self.max_size == "off" else int(self.max_size)
        if self.levels is False and any(given.values()):
            raise typer.BadParameter("--level and --max-size need the levels", param_hint="--no-levels")
        return given | ({"max_size": None} if self.levels is False else {})


@dataclass(frozen=True)
class Tuning:
    heading = "Algorithms"

    param: Annotated[list[str] | None, option("An algorithm's parameter. Repeatable.", "[ALGORITHM.]NAME=VALUE")] = None
    seed: Annotated[int, option("For the algorithms that draw lots.", "N", min=0)] = 0

    def parameters(self, names: Sequence[str], settings: Settings) -> dict[str, dict[str, object]]:
        """Each algorithm's, checked. ``amsc`` starts from the tracker's own settings."""
        from tracker.static.parameters import describe
        from tracker.static.registry import algorithm_named

        with usage():
            chosen = {algorithm.name: algorithm for algorithm in map(algorithm_named, names)}
        given: dict[str, dict[str, object]] = {name: {} for name in chosen}
        if "amsc" in given:
            given["amsc"] = {"cohesion": min(settings.cohesion, 1e9), "overlap": min(settings.overlap, 1e9)}
            given["amsc"]["weights"] = "linear"  # the snapshot has been through the weight scale
        with usage("--param"):
            for text in self.param or []:
                key, equals, value = (part.strip() for part in text.partition("="))
                prefix, _, name = key.rpartition(".")
                name = name.replace("-", "_")
                knowing = [each for each in chosen if name in chosen[each].parameters.__annotations__]
                takers = [algorithm_named(prefix).name] if prefix else knowing
                if not equals or not takers or takers[0] not in chosen:
                    valid = "".join(f"\n  {each}: {describe(chosen[each].parameters) or 'none'}" for each in chosen)
                    raise ValueError(f"{quoted(text)} is not NAME=VALUE for a parameter of what is run:{valid}")
                for taker in takers:
                    given[taker][name] = value
                    chosen[taker].checked(given[taker])
        return given


@dataclass(frozen=True)
class Comparing(Tuning):
    heading = "Comparing with reruns"

    compare_with: Annotated[str, option("The algorithms to rerun; msc is another.", "A,B")] = COMPARED_BY_DEFAULT
    comparison_timeout: Annotated[str, option("The time limit of one rerun.", "DURATION")] = "10m"
    comparison_memory: Annotated[str, option("The memory limit of one rerun.", "SIZE")] = "4GB"
    comparison_workers: Annotated[int | None, option("Reruns at once: 1, or all on a cluster.", "N", min=1, max=64)] = (
        None
    )
    comparison_cluster: Annotated[str | None, option("Send the reruns to this Dask scheduler.", "ADDRESS")] = None

    def options(self, every: str, settings: Settings) -> ComparisonOptions | None:
        with usage("--compare-every"):
            interval = parse_interval(every)
        if interval is None:
            if self.param or self.comparison_cluster:
                raise typer.BadParameter("--param and --comparison-cluster are for reruns: add --compare-every")
            return None
        with usage("--comparison-timeout"):
            seconds = parse_duration(self.comparison_timeout)
        return ComparisonOptions(
            interval,
            self.parameters([name.strip() for name in self.compare_with.split(",")], settings),
            self.seed,
            seconds,
            _size_in_bytes(self.comparison_memory, "--comparison-memory"),
            self.comparison_workers,
            self.comparison_cluster,
        )


@dataclass(frozen=True)
class Serving:
    heading = "Dashboard and API"

    host: Annotated[str, option("The address to listen on.", "ADDRESS")] = "127.0.0.1"
    port: Annotated[int, option("0 takes a free one.", "PORT", min=0, max=65535)] = 9400
    token: Annotated[str | None, option("Guards all but the health routes. Best set as a variable.", "SECRET")] = None
    allow_host: Annotated[list[str] | None, option("Answer to this name, as of a proxy. Repeatable.", "NAME")] = None
    history_limit: Annotated[int, option("Changes kept for each graph; 0 keeps none.", "N", min=0)] = DEFAULT_LIMIT
    history_size: Annotated[str | None, option("The most room for the history.  [default: 1GB]", "SIZE")] = None
    nodes: Annotated[Path | None, option("A table of ids, a name, and other columns to show.", "FILE")] = None
    max_metric_graphs: Annotated[int, option("The most graphs that get series in /metrics.", "N", min=0)] = 100

    def history_bytes(self) -> int | None:
        size = None if self.history_size is None else _size_in_bytes(self.history_size, "--history-size")
        if size == 0:
            raise typer.BadParameter("to keep no history, give --history-limit 0", param_hint="--history-size")
        return size

    def node_table(self, given: Input | None = None) -> NodeTable:
        """Without --nodes, what a named timeline knows of its nodes."""
        if self.nodes:
            table = read_nodes(self.nodes, log.warning)
            return table.with_ids(folded) if given and given.fold_ids else table
        if given and given.source == "enron":
            from replay_data.datasets.catalogue import locate
            from replay_data.datasets.repairs import enron_posts

            for path in (locate(given.source, given.data_dir) or [])[1:]:
                return enron_posts(path)
        return NodeTable()

    def options(self, nodes: NodeTable | None = None) -> WebOptions:
        if self.token is not None and not self.token.strip():
            raise typer.BadParameter("it is empty", param_hint="--token")
        if self.token is None and os.environ.get(f"{VARIABLE_PREFIX}TOKEN") == "":
            log.warning("%sTOKEN is set but empty, so no token is asked for.", VARIABLE_PREFIX)
        names = [name for given in self.allow_host or () for name in given.split(",")]
        token = self.token and self.token.strip()
        return WebOptions(self.host, self.port, token, self.max_metric_graphs, names, nodes or self.node_table())


@dataclass(frozen=True)
class Broker:
    heading = "Kafka"

    topic: Annotated[str, option("The topic of events.", "NAME")]
    bootstrap_servers: Annotated[str | None, option("Brokers, parted by commas.", "HOST:PORT")] = None
    kafka_option: Annotated[list[str] | None, option("A client setting, as for TLS. Repeatable.", "NAME=VALUE")] = None
    kafka_config: Annotated[Path | None, option("A file of such settings, one a line.", "FILE")] = None

    def settings(self) -> "KafkaSettings":
        from consumers.kafka.settings import KafkaSettings, checked_topic

        with usage():
            checked_topic(self.topic)
            return KafkaSettings.parse(self.bootstrap_servers, self.kafka_option or (), self.kafka_config)


def check_destinations(read: Sequence[Any] = (), **written: Path | None) -> None:
    """Before any work: each file can be made, and none is also another of them."""
    seen = {Path(source).resolve(): "what is read" for source in read if source not in (None, "-")}
    for name, path in written.items():
        flag = f"--{name.replace('_', '-')}"
        if path is None or str(path) == "-" or path.is_char_device():
            continue
        if path.is_dir() or not path.parent.is_dir():
            problem = "is a folder" if path.is_dir() else "is in a folder that does not exist"
            raise typer.BadParameter(f"{path} {problem}", param_hint=flag)
        if (other := seen.setdefault(path.resolve(), flag)) != flag:
            raise typer.BadParameter(f"{path} would overwrite {other}", param_hint=flag)
        if name in _WRITTEN_BY_ENDING:
            with usage(flag):
                check_ending(path, flag, holds_communities=name == "output")
