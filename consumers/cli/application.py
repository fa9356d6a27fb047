"""The commands, and how their failures end the process."""

import io
import os
import sys
from typing import Annotated

import typer

from consumers.cli import analysis, datasets, demo, produce, replay, run, state
from consumers.cli.console import set_up_logging
from consumers.cli.help_page import GroupedHelp
from consumers.cli.option_groups import command
from consumers.errors import ServiceError
from replay_data.errors import SourceError

_COMMANDS = (
    demo.demo,
    run.run,
    replay.replay,
    produce.produce,
    analysis.detect,
    analysis.compare,
)


def _application(first_argument: str) -> typer.Typer:
    app = typer.Typer(
        help="Keeps the overlapping communities of a changing graph current. Start with: community-tracker demo",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,  # they would print local variables, and with them secrets
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_options)
    # Building the other commands' options would only slow the start.
    for function in [each for each in _COMMANDS if each.__name__ == first_argument] or _COMMANDS:
        app.command(cls=GroupedHelp)(command(function))
    timelines = typer.Typer(rich_markup_mode=None)
    timelines.callback(invoke_without_command=True)(command(datasets.datasets))
    timelines.command()(command(datasets.download))
    app.add_typer(timelines, name="datasets")
    states = typer.Typer(
        help="Show, back up or restore a state folder, or forget a node.", no_args_is_help=True, rich_markup_mode=None
    )
    for action in (state.show, state.backup, state.restore, state.forget):
        states.command()(command(action))
    app.add_typer(states, name="state")
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"community-tracker {version('community-tracker')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the release.")
    ] = False,
) -> None:
    set_up_logging()


def run_command() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _application("".join(sys.argv[1:2]))(prog_name="community-tracker")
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
