"""The commands, and how their failures end the process."""

import gc
import io
import os
import sys
from importlib import import_module

import click

from consumers.cli.console import set_up_logging
from consumers.cli.option_groups import command
from consumers.errors import ServiceError
from replay_data.errors import SourceError

# Each command with its module, which is imported only when the command is asked for.
_MODULE_OF = {
    "demo": "demo",
    "run": "run",
    "replay": "replay",
    "produce": "produce",
    "detect": "analysis",
    "compare": "analysis",
    "datasets": "datasets",
    "state": "state",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULE_OF)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULE_OF:
            return None
        found = getattr(import_module(f"consumers.cli.{_MODULE_OF[cmd_name]}"), cmd_name)
        return found if isinstance(found, click.Command) else command(found)


@click.group(
    "community-tracker",
    _Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="community-tracker", message="%(prog)s %(version)s", help="Show the release.")
def application() -> None:
    """Keeps the overlapping communities of a changing graph current. Start with: community-tracker demo"""
    gc.freeze()  # the command has been imported by now
    gc.enable()
    set_up_logging()


def run_command() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        application(prog_name="community-tracker")
    except (ServiceError, SourceError) as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit(
            "Error: out of memory. A lower --max-edges stops cleanly before that, and a short --window holds less."
        )
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        sys.exit(f"Error: {error}")
