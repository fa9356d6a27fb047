"""What demo, run and replay write, while they go and when they end."""

import logging
import sys
import time
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

from consumers.cli.alert_options import Alerting
from consumers.cli.console import print_summary, print_table
from consumers.cli.option_groups import option, usage
from consumers.cli.options import AsJson, DeadLetters, Top, check_destinations
from consumers.cli.summaries import graph_summary, rerun_rows, with_doubts
from consumers.comparison.scheduler import ComparisonOptions
from consumers.outputs.export import Profiles
from consumers.outputs.formats import write_communities
from consumers.outputs.move_file import MoveFile
from consumers.outputs.sinks import ChangeFile, DeadLetterFile, Sink
from consumers.pipeline.ranking import Selection
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.service import Service
from consumers.sources import RejectedEvent
from consumers.storage.state_id import StateId
from tracker.comparison.confidence import confidence_by_name
from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.lifecycle.changes import DEFAULT_GRAPH, Change
from tracker.profiles.columns import Question
from tracker.settings import Level

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Exporting:
    heading = "Results"

    output: Annotated[
        Path | None, option("Write the communities as x.jsonl, x.csv, x.parquet, x.gexf or x.graphml.", "FILE")
    ] = None
    output_min_size: Annotated[int, option("Leave smaller communities out of --output.", "N", min=1)] = 1
    top: Top = None

    def export(self, cover: Cover, snapshot: Snapshot, graph: TrackedGraph, **notes: Any) -> None:
        if self.output:
            large = (each for each in cover.named(snapshot.names) if len(each) >= self.output_min_size)
            write_communities(
                self.output, islice(large, self.top), graph.live.edges, has_parents=cover.parents is not None, **notes
            )


@dataclass(frozen=True)
class Results(Alerting, Exporting):
    heading = "Results"

    sort: Annotated[str | None, option("Rank --output by a profile's column, as tightness or age:asc.", "COLUMN")] = (
        None
    )
    confidence: Annotated[
        bool, option("Say how surely each node belongs: in --output, and with the reruns.", None, "--confidence")
    ] = False
    changes: Annotated[Path | None, option("Write the changes of communities as JSON Lines.", "FILE")] = None
    moves: Annotated[Path | None, option("Write each change of a node's home as JSON Lines.", "FILE")] = None
    dead_letter_file: DeadLetters = None
    keep_late: Annotated[bool, option("Keep late events as dead letters too.", None, "--keep-late")] = False
    json: AsJson = False

    def keeps_late(self, dead_letter_topic: str | None = None) -> bool:
        with usage("--keep-late"):
            if self.keep_late and not (self.dead_letter_file or dead_letter_topic):
                raise ValueError("it needs a place for dead letters: add --dead-letter-file FILE")
        return self.keep_late

    def with_confidence(
        self, reruns: ComparisonOptions | None, level: Level, *, serves: bool
    ) -> ComparisonOptions | None:
        return replace(reruns, confidence_level=level) if self.confidence and serves and reruns else reruns

    def sinks(self, *, append: bool) -> tuple[list[Sink[Change]], list[Sink[RejectedEvent]]]:
        return (
            [ChangeFile(self.changes, append=append)] if self.changes else [],
            [DeadLetterFile(self.dead_letter_file, append=append)] if self.dead_letter_file else [],
        )

    def move_sinks(self, state_id: StateId, *, append: bool) -> list[MoveFile]:
        return [MoveFile(self.moves, state_id, append=append)] if self.moves else []

    def question(self, kinds: tuple[str, ...]) -> Question | None:
        with usage("--sort"):
            return Question.parse(None, self.sort, kinds) if self.sort or self.top else None

    def check(self, *read: str, kinds: tuple[str, ...] = (), **others: Path | None) -> None:
        own = {"output": self.output, "changes": self.changes, "dead_letter_file": self.dead_letter_file}
        check_destinations([*read, self.watch], **own, moves=self.moves, alerts=self.alerts, **others)
        self.question(kinds)
        self.rules(kinds)
        self.alertmanagers()

    def write_output(self, graph: TrackedGraph, level: Level) -> None:
        if not self.output:
            return
        view, notes = graph.view(current=True), dict[str, Any](annotations=graph.annotations(level))
        if self.confidence:
            notes["confidence"] = confidence_by_name(view, level)
        if (question := self.question(graph.live.kinds)) is None:
            return self.export(view.cover_at(level), view.snapshot, graph, **notes)
        graph.add_up_afresh()
        ranking = graph.ranked(question, Selection(level, self.output_min_size), limit=self.top)
        by_id, cover = {each["community"]: each for each in ranking.profiles}, view.cover_at(level)
        found = {each.id: each for each in cover.named(view.snapshot.names) if each.id in by_id}
        notes |= {"has_parents": cover.parents is not None, "profiles": Profiles(graph.live.columns[2:], by_id)}
        write_communities(self.output, map(found.__getitem__, by_id), graph.live.edges, **notes)

    def finish(self, service: Service, account: dict[str, Any], began: float, level: Level) -> None:
        graph, _ = service.pipeline.graphs()[DEFAULT_GRAPH]
        view = graph.view(current=True)
        if view.settings.retention and view.stats.events and view.stats.clock is None:
            log.warning("No event had a time, so nothing has faded or left the window.")
        self.write_output(graph, level)
        summary = with_doubts(account, graph_summary(graph), {"seconds": round(time.monotonic() - began, 3)})
        summary |= {"last_move": view.stats.last_move} if self.json else {}
        reruns = rerun_rows(service.comparisons.scoreboard(graph)) if service.comparisons else []
        file = (
            sys.stderr
            if "-" in map(str, (self.output, self.changes, self.moves, self.dead_letter_file, self.alerts))
            else sys.stdout
        )
        print_summary(summary | ({"comparison": reruns} if reruns else {}), self.json, file)
        if reruns and not self.json:
            print(file=file)
            print_table(reruns, file)
        file.flush()
