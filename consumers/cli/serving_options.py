"""The options of the dashboard, the API and the history behind them."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import click

from consumers.cli.input_options import Input
from consumers.cli.option_groups import VARIABLE_PREFIX, option
from consumers.cli.options import size_in_bytes
from consumers.service import WebOptions
from consumers.storage.history import DEFAULT_LIMIT
from replay_data.nodes.node_table import NodeTable, read_nodes
from tracker.events.fields import folded

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Serving:
    heading = "Dashboard and API"

    host: Annotated[str, option("The address to listen on.", "ADDRESS")] = "127.0.0.1"
    port: Annotated[int, option("The port to serve on. 0 takes a free one.", "PORT", min=0, max=65535)] = 9400
    token: Annotated[str | None, option("Guards all but the health routes. Best set as a variable.", "SECRET")] = None
    allow_host: Annotated[list[str] | None, option("Answer to this name, as of a proxy. Repeatable.", "NAME")] = None
    editable: Annotated[bool, option("Let the API write names and tags of groups.", None, "--editable")] = False
    history_limit: Annotated[int, option("Changes kept for each graph; 0 keeps none.", "N", min=0)] = DEFAULT_LIMIT
    history_size: Annotated[str | None, option("The most room for the history.  [default: 1GB]", "SIZE")] = None
    nodes: Annotated[Path | None, option("A table of ids, a name, and other columns to show.", "FILE")] = None
    max_metric_graphs: Annotated[int, option("The most graphs that get series in /metrics.", "N", min=0)] = 100

    def history_bytes(self) -> int | None:
        size = None if self.history_size is None else size_in_bytes(self.history_size, "--history-size")
        if size == 0:
            raise click.BadParameter("to keep no history, give --history-limit 0", param_hint="--history-size")
        return size

    def node_table(self, given: Input | None = None, folds_ids: bool = False) -> NodeTable:
        """Without --nodes, what a named timeline knows of its nodes."""
        if self.nodes:
            table = read_nodes(self.nodes, log.warning)
            return table.with_ids(folded) if folds_ids else table
        if given and given.source == "enron":
            from replay_data.datasets.catalogue import locate
            from replay_data.datasets.repairs import enron_posts

            for path in (locate(given.source, given.data_dir) or [])[1:]:
                return enron_posts(path)
        return NodeTable()

    def options(self, nodes: NodeTable | None = None) -> WebOptions:
        if self.token is not None and not self.token.strip():
            raise click.BadParameter("it is empty", param_hint="--token")
        if self.token is None and os.environ.get(f"{VARIABLE_PREFIX}TOKEN") == "":
            log.warning("%sTOKEN is set but empty, so no token is asked for.", VARIABLE_PREFIX)
        names = [name for given in self.allow_host or () for name in given.split(",")]
        token = self.token and self.token.strip()
        return WebOptions(
            self.host,
            self.port,
            token,
            self.max_metric_graphs,
            names,
            nodes or self.node_table(),
            is_editable=self.editable,
        )
