"""The options for starting from a graph, and from groups, that are there already."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from consumers.cli.option_groups import option, usage
from tracker.events.fields import folded
from tracker.lifecycle.given_groups import Groups
from tracker.settings import Level

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Starting:
    heading = "Communities"

    at_once: Annotated[bool, option("Load the graph first, and then find its communities.", None, "--at-once")] = False
    groups: Annotated[Path | None, option("Start at once, from this table of node and group.", "FILE")] = None

    @property
    def is_at_once(self) -> bool:
        return self.at_once or self.groups is not None

    def given_groups(self, level: Level, folds_ids: bool) -> Groups | None:
        if self.groups is None:
            return None
        from replay_data.nodes.groups import read_groups

        rows = read_groups(self.groups, log.warning)
        with usage("--groups"):
            return Groups.of(((folded(node), label, note) for node, label, note in rows) if folds_ids else rows, level)
