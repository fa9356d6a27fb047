"""How to reach a cluster."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class KafkaSettings:
    bootstrap_servers: str
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def parse(
        cls, bootstrap_servers: str | None, options: Iterable[str] = (), properties_file: Path | None = None
    ) -> "KafkaSettings":
        """From ``NAME=VALUE`` strings over a properties file. Raises ``ServiceError`` for a wrong setting."""
        raise NotImplementedError
