"""--help has all options, in groups. -h has those that matter most, and an example."""

import re
from typing import Any

import click

from consumers.cli.idle_options import warn_of_repeats

FIRST_HEADING = "Options"
_IS_SHORT = "short help"
_GIST = re.compile(r"[.;](?: |$)|,? (?:such )?as in ")
# A command's own options, where they belong with a group that commands share. The rest come first.
_HEADING_OF = {
    name: heading
    for heading, names in {
        "Source": "speed preview",
        "Results": "json dead_letter_file output_every series figure truth report "
        "changes_topic dead_letter_topic moves_topic",
        "Alerts": "alerts_topic",
        "State": "state_dir checkpoint_every start_from reconfigure count_again accept_data_loss",
        "Kafka": "group max_graphs advertise lag_group wait exit_at_end schema_registry",
        "Dashboard and API": "serve",
        "Comparing with reruns": "compare_every",
    }.items()
    for name in names.split()
}
_ORDER = (
    *("Arguments", FIRST_HEADING, "Source", "Kafka", "Fields", "Layout of a table"),
    *("Communities", "Results", "Alerts", "State"),
)
_KAFKA = "--bootstrap-servers 127.0.0.1:9092 --topic edges"
_IN_SHORT = {
    "demo": ("speed limit window port output", "--speed 60x"),
    "run": (
        "topic bootstrap_servers fields window half_life levels state_dir changes_topic moves_topic alert port config",
        f"{_KAFKA} --window 30d --state-dir state",
    ),
    "replay": (
        "fields preview where until window half_life levels at_once output report serve config",
        "mails.csv --window 90d --output groups.csv --report mails.html",
    ),
    "produce": ("topic bootstrap_servers fields where limit speed events_per_record config", f"mails.csv {_KAFKA}"),
    "detect": (
        "algorithm param fields preview where until window output top json",
        "mails.csv --algorithm doc --output groups.csv",
    ),
    "compare": (
        "compare_with param fields preview where until window truth figure json",
        "mails.csv --truth teams.csv",
    ),
}


def heading_of(name: str) -> str:
    return _HEADING_OF.get(name, FIRST_HEADING)


class GroupedHelp(click.Command):
    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self._described: dict[click.Parameter, tuple[str, str]] = {}

    def add(self, parameter: click.Parameter, help: str, heading: str) -> None:
        self.params.append(parameter)
        self._described[parameter] = help, heading

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            given = self.make_parser(ctx).parse_args(list(args))[2]
        except click.NoSuchOption as error:
            if others := _commands_with(error.option_name, ctx):
                raise click.UsageError(
                    f"{error.option_name} is an option of {others}, and not of {self.name}.", ctx
                ) from None
            raise
        ctx.meta[_IS_SHORT] = "-h" in args and "--help" not in args
        warn_of_repeats(given)
        return super().parse_args(ctx, args)

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if not (ctx.meta.get(_IS_SHORT) and self.name in _IN_SHORT):
            return super().format_help(ctx, formatter)
        names, example = _IN_SHORT[self.name]
        options = {each.name: each for each in self.params}
        self.format_usage(ctx, formatter)
        formatter.write(f"\n{(self.help or '').splitlines()[0]}\n\n  {ctx.command_path} {example}\n\n")
        rows = [(options[name], self._described[options[name]][0]) for name in names.split()]
        for option, help in rows:
            gist = _GIST.split(help or getattr(option, "help", ""))[0]
            formatter.write(f"  {option.opts[0]} {option.metavar or ''}".ljust(32) + f"{gist}\n")
        formatter.write("\n--help lists all options.\n")

    def sections(self, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Under each heading, how each parameter is written and what it is for."""
        groups: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _ORDER}
        for parameter in self.get_params(ctx):
            help, heading = self._described.get(parameter, ("", FIRST_HEADING))
            if isinstance(parameter, click.Argument):
                groups["Arguments"].append((parameter.make_metavar(ctx), help))
            elif record := parameter.get_help_record(ctx):
                groups.setdefault(heading, []).append(record)
        return {heading: records for heading, records in groups.items() if records}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, records in self.sections(ctx).items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _commands_with(flag: str, ctx: click.Context) -> str:
    root = ctx.find_root().command
    if not isinstance(root, click.Group):
        return ""
    commands = filter(None, (root.get_command(ctx, name) for name in root.list_commands(ctx)))
    return ", ".join(str(each.name) for each in commands if any(flag in option.opts for option in each.params))
