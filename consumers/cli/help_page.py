"""--help, with the options in groups."""

from typing import Any

import click

FIRST_HEADING = "Options"
# A command's own options, where they belong with a group that commands share. The rest come first.
_HEADING_OF = {
    name: heading
    for heading, names in {
        "Source": "speed preview",
        "Results": "json output_every series figure truth report changes_topic dead_letter_topic moves_topic",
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


def heading_of(name: str) -> str:
    return _HEADING_OF.get(name, FIRST_HEADING)


class GroupedHelp(click.Command):
    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self._described: dict[click.Parameter, tuple[str, str]] = {}

    def add(self, parameter: click.Parameter, help: str, heading: str) -> None:
        self.params.append(parameter)
        self._described[parameter] = help, heading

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
