"""The options that say how communities are found: by the tracker, and by the algorithms beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any

import click

from consumers.cli.option_groups import ASSIGNMENT, option, usage
from consumers.cli.options import size_in_bytes
from consumers.comparison.scheduler import ComparisonOptions
from consumers.pipeline.pipeline import DEFAULT_MAX_EDGES
from tracker.comparison.intervals import parse_periods
from tracker.comparison.series import USUAL_RERUNS
from tracker.extras import MissingExtra
from tracker.quoting import quoted
from tracker.settings import Level, Settings, checked_level
from tracker.times import parse_duration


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
    levels: Annotated[bool | None, option("Also keep circles inside communities, and regions of them.")] = None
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
                raise click.BadParameter("write a whole number from 2 up, or off", param_hint="--max-size")
            given["max_size"] = None if self.max_size == "off" else int(self.max_size)
        if self.levels is False and any(given.values()):
            raise click.BadParameter("--level and --max-size need the levels", param_hint="--no-levels")
        return given | ({"max_size": None} if self.levels is False else {})


@dataclass(frozen=True)
class Tuning:
    heading = "Algorithms"

    param: Annotated[
        list[str] | None, option("An algorithm's parameter. Repeatable.", "[ALGORITHM.]NAME=VALUE", item=ASSIGNMENT)
    ] = None
    seed: Annotated[int, option("For the algorithms that draw lots.", "N", min=0)] = 0

    def parameters(self, names: Sequence[str], settings: Settings) -> dict[str, dict[str, object]]:
        """Each algorithm's, checked. ``amsc`` starts from the tracker's own settings."""
        from tracker.static.parameters import describe
        from tracker.static.registry import algorithm_named

        with usage():
            chosen = {algorithm.name: algorithm for algorithm in map(algorithm_named, names)}
        try:
            given = {name: algorithm.beside(settings) for name, algorithm in chosen.items()}
        except MissingExtra as error:
            raise click.UsageError(str(error)) from None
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

    compare_with: Annotated[str, option("The algorithms to rerun. Others: leiden, msc, amsc-paper.", "A,B")] = ",".join(
        USUAL_RERUNS
    )
    comparison_timeout: Annotated[str, option("The time limit of one rerun.", "DURATION")] = "10m"
    comparison_memory: Annotated[str, option("The memory limit of one rerun.", "SIZE")] = "4GB"
    comparison_workers: Annotated[int | None, option("Reruns at once: 1, or all on a cluster.", "N", min=1, max=64)] = (
        None
    )
    comparison_cluster: Annotated[str | None, option("Send the reruns to this Dask scheduler.", "ADDRESS")] = None

    def options(self, every: str, settings: Settings) -> ComparisonOptions | None:
        with usage("--compare-every"):
            interval = parse_periods(every)
        if interval is None:
            return None
        with usage("--comparison-timeout"):
            seconds = parse_duration(self.comparison_timeout)
        return ComparisonOptions(
            interval,
            self.parameters([name.strip() for name in self.compare_with.split(",")], settings),
            self.seed,
            seconds,
            size_in_bytes(self.comparison_memory, "--comparison-memory"),
            self.comparison_workers,
            self.comparison_cluster,
        )
