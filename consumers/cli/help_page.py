"""--help, with the options in groups."""

from typing import Any

from typer.core import TyperCommand

_FIRST = "Options"
# A command's own options, where they belong with a group that commands share. The rest come first.
_HEADING_OF = {
    name: heading
    for heading, names in {
        "Source": "speed",
        "Results": "json series report changes_topic dead_letter_topic moves_topic",
        "State": "state_dir checkpoint_every start_from reconfigure count_again accept_data_loss",
        "Kafka": "group max_graphs lag_group wait exit_at_end schema_registry",
        "Dashboard and API": "serve",
        "Comparing with reruns": "compare_every",
    }.items()
    for name in names.split()
}
_ORDER = (_FIRST, "Source", "Kafka", "Fields", "Layout of a table", "Communities", "Results", "State")


class GroupedHelp(TyperCommand):
    """typer shows groups only through rich, which is slow to import and draws boxes."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {heading: [] for heading in ("Arguments", *_ORDER)}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                heading = getattr(parameter, "rich_help_panel", None) or _HEADING_OF.get(parameter.name or "", _FIRST)
                groups.setdefault("Arguments" if parameter.param_type_name == "argument" else heading, []).append(
                    record
                )
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
