"""The command line. Its flags are public; its code is not."""

import io
import os
import sys
from typing import Annotated

import typer

from consumers.cli import analysis, following, sending
from consumers.cli.console import set_up_logging
from consumers.cli.declaring import command
from consumers.errors import ServiceError
from replay_data.errors import SourceError

app = typer.Typer(
    help="Keeps the overlapping communities of a changing graph current. Start with: community-tracker demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, and with them secrets
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for function in (following.demo, following.run, following.replay, sending.produce, analysis.detect, analysis.compare):
    app.command()(command(function))
datasets = typer.Typer(rich_markup_mode=None)
datasets.callback(invoke_without_command=True)(command(sending.datasets))
datasets.command()(command(sending.download))
app.add_typer(datasets, name="datasets")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"community-tracker {version('community-tracker')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the release.")
    ] = False,
) -> None:
    set_up_logging()


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="community-tracker")
    except (ServiceError, SourceError) as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit("Error: out of memory. A --window or --max-edges bounds it.")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        sys.exit(f"Error: {error}")
