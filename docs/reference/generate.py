"""Writes the pages of this folder from the code. Run it with `make reference`."""

import inspect
import re
from pathlib import Path

import click

import replay_data
import tracker
from consumers.cli.application import application
from consumers.cli.help_page import GroupedHelp

NOTICE = "<!-- Written by `make reference` from the code. Change that, and not this page. -->"


def commands_page():
    lines = ["# Reference: commands", "", NOTICE, "", "[Commands](../commands.md) shows their use."]
    for context in _contexts(application, click.Context(application, info_name="community-tracker")):
        command = context.command
        usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
        lines += ["", f"## {context.command_path.partition(' ')[2]}", "", f"`{usage}`", ""]
        lines.append(inspect.cleandoc(command.help))
        for heading, records in command.sections(context).items() if isinstance(command, GroupedHelp) else ():
            rows = [f"| `{name}` | {text} |" for name, text in records if name != "--help"]
            lines += ["", f"| {heading} | |", "|---|---|", *rows] if rows else []
    return "\n".join(lines) + "\n"


def _contexts(group, parent):
    for name in group.list_commands(parent):
        context = click.Context(group.get_command(parent, name), parent, name)
        yield context
        if isinstance(context.command, click.Group):
            yield from _contexts(context.command, context)


def python_page():
    lines = ["# Reference: Python", "", NOTICE, "", "[Python](../python.md) shows their use."]
    for package in (tracker, replay_data):
        for name in package.__all__:
            lines += _entry(f"## {package.__name__}.{name}", name, getattr(package, name))
            for method, value in vars(tracker.Tracker).items() if name == "Tracker" else ():
                if not method.startswith("_"):
                    lines += _entry(f"### Tracker.{method}", method, getattr(value, "__func__", value))
    return "\n".join(lines) + "\n"


def _entry(heading, name, thing):
    lines = ["", heading]
    if inspect.isfunction(thing) or thing is tracker.Tracker:
        shown = [each.replace(annotation=each.empty) for each in inspect.signature(thing).parameters.values()]
        lines += ["", f"`{name}{inspect.Signature([each for each in shown if each.name not in ('self', 'cls')])}`"]
    text = inspect.cleandoc(thing.__doc__).replace("``", "`")
    return [*lines, "", re.sub(r"^>>>.*(?:\n.+)*", lambda found: f"```pycon\n{found[0]}\n```", text, flags=re.M)]


PAGES = {"commands.md": commands_page, "python.md": python_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        Path(__file__).with_name(page).write_text(write())
