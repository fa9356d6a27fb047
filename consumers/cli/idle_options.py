"""Flags that have no effect get a warning. Variables and a settings file serve several commands, and get none."""

import logging
from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import NamedTuple

import click
from click.core import ParameterSource

from replay_data.datasets.catalogue import DATASETS
from replay_data.stream import Timeline

log = logging.getLogger(__name__)


class _Need(NamedTuple):
    """In these ``commands``, or in all, the ``options`` are idle if their values are as ``is_idle`` says."""

    commands: str
    options: str
    is_idle: Callable[[SimpleNamespace], object]
    when: str


_RERUNS = "compare_with param comparison_timeout comparison_memory comparison_workers comparison_cluster"
_NEEDS = (
    _Need(
        "replay", "host port token allow_host editable max_metric_graphs", lambda it: not it.serve, "without --serve"
    ),
    _Need("replay", "nodes", lambda it: not (it.serve or it.report), "without --serve or --report"),
    _Need(
        "replay",
        "history_limit history_size",
        lambda it: not (it.serve or it.report or it.state_dir),
        "without --serve, --report or --state-dir",
    ),
    _Need(
        "replay",
        "watch",
        lambda it: not (it.alert or it.sort or it.top or it.serve or it.report),
        "without --alert, --sort, --serve or --report",
    ),
    _Need("", "history_size", lambda it: not it.history_limit, "with --history-limit 0"),
    _Need("demo run replay", _RERUNS, lambda it: it.compare_every == "off", "without --compare-every"),
    _Need("run replay", "seed", lambda it: it.compare_every == "off", "without --compare-every"),
    _Need("", "reconfigure count_again checkpoint_every", lambda it: not it.state_dir, "without --state-dir"),
    _Need("run", "max_graphs", lambda it: not it.group, "without --group"),
    _Need("run", "advertise", lambda it: not (it.group or it.alertmanager), "without --group or --alertmanager"),
    _Need("", "output_min_size sort top", lambda it: not it.output, "without --output"),
    _Need("replay", "truth", lambda it: not (it.series or it.figure), "without --series or --figure"),
    _Need(
        "",
        "confidence",
        lambda it: (
            not (it.output or vars(it).get("report") or (vars(it).get("serve", True) and it.compare_every != "off"))
        ),
        "without --output, --report, or a server with --compare-every",
    ),
    _Need("detect", "min_size", lambda it: True, "here: --output-min-size leaves small communities out"),
    _Need("compare", "min_size", lambda it: True, "here, where no change is reported"),
    _Need("detect", "groups", lambda it: True, "here, where the groups are found afresh"),
    _Need("detect", "cohesion overlap", lambda it: it.algorithm.lower() != "amsc", "on any algorithm but amsc"),
    _Need(
        "replay produce detect compare",
        "data_dir",
        lambda it: DATASETS.keys().isdisjoint([it.source, *it.more]),
        "without a named timeline",
    ),
)
_OF_TABLES = "columns date_order decimal signed skip_bad_rows list_separator matrix"


def warn_of_idle_options() -> None:
    context = click.get_current_context()
    for need in _NEEDS:
        if not need.commands or context.command.name in need.commands.split():
            given = _on_command_line(need.options.split())
            _warn(given if given and need.is_idle(SimpleNamespace(**context.params)) else (), need.when)


def warn_of_idle_layout(timeline: Timeline) -> None:
    formats, is_timed = timeline.summary.formats, timeline.timed
    if "JSON" in formats:
        _warn(_on_command_line(f"{_OF_TABLES} header delimiter".split()), "on JSON")
    elif "converted" in formats:
        _warn(_on_command_line(["header", "delimiter"]), "on this format")
    _warn(_on_command_line(["sheet"] * ("workbook" not in formats)), "without a workbook")
    _warn(_on_command_line(["date_order", "time_unit"] * (not is_timed)), "without a column of times")
    if timeline.summary.columns and all("weight=none" in each for each in timeline.summary.columns):
        _warn(_on_command_line(["signed"]), "without a column of weights")


def warn_of_repeats(given: Iterable[click.Parameter]) -> None:
    """``given`` has each parameter as often as the command line has."""
    options = [each for each in given if isinstance(each, click.Option) and not each.multiple]
    for option in dict.fromkeys(each for each in options if options.count(each) > 1):
        log.warning("%s is given more than once, and only the last counts.", option.opts[0])


def _on_command_line(names: Iterable[str]) -> list[str]:
    context = click.get_current_context()
    return [name for name in names if context.get_parameter_source(name) is ParameterSource.COMMANDLINE]


def _warn(names: Iterable[str], when: str) -> None:
    for name in names:
        log.warning("--%s has no effect %s.", name.replace("_", "-"), when)
