"""Writes the pages of this folder from the code. Run it with `make reference`."""

import ast
import inspect
import re
from collections import defaultdict
from pathlib import Path

import click

import replay_data
import tracker
from consumers.cli.application import application
from consumers.cli.help_page import GroupedHelp
from consumers.web.metrics import METRICS, PREFIX

NOTICE = "<!-- Written by `make reference` from the code. Change that, and not this page. -->"


def commands_page():
    """An option that several commands describe alike stands once, at the end."""
    lines = ["# Reference: commands", "", NOTICE, "", "[Commands](../commands.md) shows their use."]
    contexts = list(_contexts(application, click.Context(application, info_name="community-tracker")))
    takers = defaultdict(list)
    for context in contexts:
        for record in _records(context):
            takers[record].append(_name(context))
    for context in contexts:
        usage = " ".join([context.command_path, *context.command.collect_usage_pieces(context)])
        lines += ["", f"## {_name(context)}", "", f"`{usage}`", "", inspect.cleandoc(context.command.help)]
        own = [f"| `{name}` | {text} |" for (_, name, text), of in takers.items() if of == [_name(context)]]
        lines += ["", "| Its own | |", "|---|---|", *own] if own else []
    shared = defaultdict(list)
    for (heading, name, text), of in takers.items():
        shared[heading] += [f"| `{name}` | {text} | {', '.join(of)} |"] * (len(of) > 1)
    lines += ["", "## Shared options"]
    for heading, rows in shared.items():
        lines += ["", f"| {heading} | | of |", "|---|---|---|", *rows] if rows else []
    return "\n".join(lines) + "\n"


def _name(context):
    return context.command_path.partition(" ")[2]


def _records(context):
    sections = context.command.sections(context) if isinstance(context.command, GroupedHelp) else {}
    return [(heading, *each) for heading, records in sections.items() for each in records if each[0] != "--help"]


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


def metrics_page():
    lines = ["# Reference: metrics", "", NOTICE, "", f"Each name starts with `{PREFIX}`. See [Metrics](../metrics.md)."]
    listed = METRICS | {"batch_duration_seconds": ("graph", "A histogram of the time to apply up to 4,096 events")}
    del listed["events_held"]  # always 0, and served only for the dashboards that name it
    rows = [f"| `{name}` | {labels.replace(' ', ', ')} | {text} |" for name, (labels, text) in listed.items()]
    return "\n".join([*lines, "", "| name | labels | meaning |", "|---|---|---|", *rows]) + "\n"


def folders_page():
    lines = ["# Reference: folders", "", NOTICE, "", "[Architecture](../architecture.md) shows how they work together."]
    lines += ["", "| folder | holds |", "|---|---|"]
    root = Path(tracker.__file__).parents[1]
    for package in ("tracker", "replay_data", "consumers"):
        for folder in sorted(path.parent for path in (root / package).rglob("__init__.py")):
            summary = ast.get_docstring(ast.parse((folder / "__init__.py").read_text())).splitlines()[0]
            lines.append(f"| `{folder.relative_to(root).as_posix()}` | {summary.partition(' Only the')[0]} |")
    return "\n".join(lines) + "\n"


PAGES = {"commands.md": commands_page, "python.md": python_page, "metrics.md": metrics_page, "folders.md": folders_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        Path(__file__).with_name(page).write_text(write())
