"""A settings file is read, or refused as wrong usage."""

import tempfile
from contextlib import suppress
from pathlib import Path

import click

from consumers.cli.application import application
from consumers.cli.input_options import Fields


def seeds():
    return [
        b'window = "7d"\nalert = ["farm: busiest.device >= 10"]\nlevels = true\nport = 0\nuntil = 2024-01-01\n',
        b'compare-with = ["doc", "leiden"]\n[param]\ndoc.resolution = 2\n[fields]\nts = "time"\n',
        b'[[input]]\ntopic = "a"\nfields = "src=a,dst=b"\nkinds = ["x", "y"]\nfactor = 0.1\nwhere = "k == 1"\n'
        b'[[input]]\nfields = {members = "m", id = "i"}\nkinds = "x"\n',
    ]


def run(data):
    with tempfile.TemporaryDirectory() as folder, suppress(click.UsageError):
        Path(folder, "s.toml").write_bytes(data)
        root = click.Context(application)
        with application.get_command(root, "replay").make_context(
            "replay", ["x", "--config", f"{folder}/s.toml"], root
        ):
            Fields().mapping().parts()
