"""The datasets command, and its download."""

import json as json_text
import logging
from typing import Annotated

import typer

from consumers.cli.console import print_table, progress_bars
from consumers.cli.option_groups import usage
from consumers.cli.options import AsJson, DataDir
from replay_data.datasets import catalogue

log = logging.getLogger(__name__)


def datasets(context: typer.Context, data_dir: DataDir = None, json: AsJson = False) -> None:
    """List the named timelines, or download one."""
    if context.invoked_subcommand:
        return
    rows = [
        {"name": name, "description": each.description, "file": str(files[0]) if files else None}
        | ({"credit": each.credit, "url": each.url} if json else {})
        for name, each in catalogue.DATASETS.items()
        for files in [catalogue.locate(name, data_dir)]
    ]
    if json:
        print(json_text.dumps(rows))
    else:
        print_table([row | {"file": row["file"] or "not downloaded"} for row in rows])


def download(name: Annotated[str, typer.Argument(help="A name that `datasets` lists.")]) -> None:
    """Fetch a timeline from its publisher into the cache, and print its path."""
    with usage("NAME"):
        credit = catalogue.dataset_named(name).credit
    with progress_bars() as progress:
        (path,) = catalogue.download(name, progress, lambda note: log.warning("%s", note))
    log.info("Please cite: %s.", credit)
    print(path)
