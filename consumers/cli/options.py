"""Single options that several commands take, those for Kafka, and checks that they share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import click

from consumers.cli.option_groups import ASSIGNMENT, option, usage
from consumers.outputs.formats import check_ending
from tracker.comparison.figure import check_figure

if TYPE_CHECKING:
    from consumers.kafka.settings import KafkaSettings

_WRITTEN_BY_ENDING = ("output", "changes", "moves", "alerts", "dead_letter_file")
# Two of Kafka's settings hold assignments of their own: one up to a semicolon, and one parted by commas.
_JAAS = r"""(?is:sasl.jaas.config\s*=(?>=["'].*?["'](?=[\s;])|.)*?;(?!\S))"""
_EXTENSIONS = r"(?i:sasl.oauthbearer.extensions\s*=\s*(?:\w+=[^\s,]*,\s*)+\w+=\S*)"
_KAFKA_SETTING = f"{_JAAS}|{_EXTENSIONS}|{ASSIGNMENT}"

AsJson = Annotated[bool, option("Print the result as JSON.", None, "--json")]
Speed = Annotated[str, option("max, a multiple of event time (3600x, 1d/s), or events a second (500/s).", "SPEED")]
Limit = Annotated[int | None, option("Stop after this many events.", "N", min=0)]
DataDir = Annotated[Path | None, option("Where to look first for a named timeline's files.", "DIR")]
Reconfigure = Annotated[bool, option("Let a saved state take on other settings.", None, "--reconfigure")]
Preview = Annotated[bool, option("Only show the settings, and the first rows as edges.", None, "--preview")]
DeadLetters = Annotated[Path | None, option("Keep rejected events here.", "FILE")]
Top = Annotated[int | None, option("Keep only the first so many groups in --output.", "N", min=1)]
CompareEvery = Annotated[
    str, option("off, a duration or a count of events; 2y,60d has a longer first period.", "EVERY")
]


def size_in_bytes(text: str, flag: str) -> int:
    size = re.fullmatch(r"(\d{1,6}(?:\.\d+)?)\s*([MG])i?B?", text.strip(), re.IGNORECASE)
    if not size:
        raise click.BadParameter("write a size such as 500MB or 4GB", param_hint=flag)
    return int(float(size[1]) * 2 ** (20 if size[2] in "Mm" else 30))


@dataclass(frozen=True)
class Broker:
    heading = "Kafka"

    topic: Annotated[list[str], option("The topic of events. `run` takes several.", "NAME")]
    bootstrap_servers: Annotated[str | None, option("Brokers, parted by commas.", "HOST:PORT")] = None
    kafka_option: Annotated[
        list[str] | None, option("A client setting, as for TLS. Repeatable.", "NAME=VALUE", item=_KAFKA_SETTING)
    ] = None
    kafka_config: Annotated[Path | None, option("A file of such settings, one a line.", "FILE")] = None

    def settings(self) -> "KafkaSettings":
        from consumers.kafka.settings import KafkaSettings, checked_topic
        from consumers.kafka.wire.seam import check_client

        check_client()
        with usage():
            for topic in self.topic:
                checked_topic(topic)
            return KafkaSettings.parse(self.bootstrap_servers, self.kafka_option or (), self.kafka_config)


Figure = Annotated[Path | None, option("Draw the comparison as x.svg, x.pdf or x.png.", "FILE")]
Truth = Annotated[Path | None, option("Known communities, one a line, to measure against.", "FILE")]


def check_destinations(read: Sequence[Any] = (), **written: Path | None) -> None:
    """Before any work: each file can be made, and none is also another of them."""
    seen = {Path(source).resolve(): "what is read" for source in read if source not in (None, "-")}
    for name, path in written.items():
        flag = f"--{name.replace('_', '-')}"
        if path is None or str(path) == "-" or path.is_char_device():
            continue
        if path.is_dir() or not path.parent.is_dir():
            problem = "is a folder" if path.is_dir() else "is in a folder that does not exist"
            raise click.BadParameter(f"{path} {problem}", param_hint=flag)
        if (other := seen.setdefault(path.resolve(), flag)) != flag:
            raise click.BadParameter(f"{path} would overwrite {other}", param_hint=flag)
        if name == "figure":
            with usage(flag):
                check_figure(path)
        if name in _WRITTEN_BY_ENDING:
            with usage(flag):
                check_ending(path, flag, holds_communities=name == "output")
