"""The datasets command, and its download."""

import json as json_text
import logging
from typing import Annotated

import click

from consumers.cli.console import print_table, progress_bars
from consumers.cli.option_groups import argument, command, usage
from consumers.cli.options import AsJson, DataDir
from replay_data.datasets import catalogue

log = logging.getLogger(__name__)


def _list(data_dir: DataDir = None, json: AsJson = False) -> None:
    if click.get_current_context().invoked_subcommand:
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


def download(name: Annotated[str, argument("A name that `datasets` lists.", "NAME")]) -> None:
    """Fetch a timeline from its publisher into the cache, and print its path."""
    with usage("NAME"):
        credit = catalogue.dataset_named(name).credit
    with progress_bars() as progress:
        (path,) = catalogue.download(name, progress, lambda note: log.warning("%s", note))
    log.info("Please cite: %s.", credit)
    print(path)


_listing = command(_list)
datasets = click.Group(
    "datasets",
    [command(download)],
    invoke_without_command=True,
    params=_listing.params,
    callback=_listing.callback,
    help="List the named timelines, or download one.",
)
