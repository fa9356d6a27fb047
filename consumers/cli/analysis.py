"""The commands that look at a source's final graph: detect and compare."""

import json as json_text
import logging
import sys
import threading
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import click
import numpy as np

from consumers.cli.console import print_summary, print_table, progress_bars
from consumers.cli.doubts import review
from consumers.cli.input_options import Input
from consumers.cli.option_groups import option
from consumers.cli.options import AsJson, DeadLetters, Figure, Preview, Truth, check_destinations
from consumers.cli.preview import show_preview
from consumers.cli.results import Exporting
from consumers.cli.source_input import account_of, opened, require_times, with_progress
from consumers.cli.starting_options import Starting
from consumers.cli.summaries import doubt_of_chance, require_events, with_doubts
from consumers.cli.tracking_options import Tracking, Tuning
from consumers.errors import ServiceError
from consumers.outputs.export import write_whole
from consumers.outputs.sinks import DeadLetterFile, Sink
from consumers.pipeline.pipeline import PipelineOptions
from consumers.pipeline.shard import ShardOptions
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.service import assembled
from consumers.sources import RejectedEvent
from consumers.timeline_source import BadRows, TimelineSource
from replay_data.nodes.truth import read_communities
from tracker.comparison.figure import drawn
from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.measures.quality import evident_share, qov, quality
from tracker.timing.look_ahead import with_confirmed_times

log = logging.getLogger(__name__)

_COMPARED = "lifocd,doc,ocra-cf,copra-pc,msc,amsc"
_TABLE_COLUMNS = {
    "algorithm": "algorithm",
    "communities": "communities",
    "overlapping_nodes": "overlapping",
    "coverage": "coverage",
    "largest_community_ratio": "largest",
    "modularity": "EQ",
    "evident_share": "evident",
    "qov": "Qov",
    "conductance": "conductance",
    "nmi": "NMI",
    "nmi_lfk": "LFK NMI",
    "f1": "F",
    "overlap_f1": "overlap F",
    "seconds": "seconds",
}


def detect(
    given: Input,
    tracking: Tracking,
    starting: Starting,
    tuning: Tuning,
    exporting: Exporting,
    algorithm: Annotated[
        str, option("amsc, lifocd, doc, ocra-cf, copra-pc, leiden, msc or amsc-paper.", "NAME")
    ] = "amsc",
    dead_letter_file: DeadLetters = None,
    preview: Preview = False,
    json: AsJson = False,
) -> None:
    """Run one algorithm on a source's final graph."""
    if preview:
        return show_preview(given, given.mapping())
    settings = tracking.settings()
    ((name, parameters),) = tuning.parameters([algorithm], settings).items()
    if settings.levels:
        if name != "amsc":
            raise click.BadParameter(f"only amsc has levels, and {name} has none", param_hint="--algorithm")
        limit = {"max_size": settings.max_size} if settings.max_size else {}
        parameters = {"level": tracking.result_level(), **limit, **parameters}
        tracking = replace(tracking, levels=None, max_size=None, level=None)  # reading the source needs none
    check_destinations(given.sources, output=exporting.output, dead_letter_file=dead_letter_file)
    if name != "amsc" and tracking.weights is None:  # the papers' algorithms take the weights as they are
        tracking = replace(tracking, weights="linear")
    tracked, account = _final_graph(given, tracking, replace(starting, groups=None), dead_letter_file)
    snapshot = tracked.view().snapshot
    graph = snapshot.reordered(snapshot.natural_order())
    cover, row = _run(name, graph, parameters, tuning.seed)
    exporting.export(cover, graph, tracked)
    summary = with_doubts(account, row, doubt_of_chance(row["evident_share"], settings, graph.node_count))
    print_summary(summary, json, sys.stderr if "-" in map(str, (exporting.output, dead_letter_file)) else None)


def compare(
    given: Input,
    tracking: Tracking,
    starting: Starting,
    tuning: Tuning,
    compare_with: Annotated[str, option("The algorithms. Others: leiden, amsc-paper.", "A,B")] = _COMPARED,
    truth: Truth = None,
    figure: Figure = None,
    dead_letter_file: DeadLetters = None,
    preview: Preview = False,
    json: AsJson = False,
) -> None:
    """Run several algorithms on a source's final graph, and print a table of measures and times.

    NMI and F measure agreement with --truth, or without it with the tracker that followed the source (live).
    """
    from tracker.measures.agreement import agreement

    if preview:
        return show_preview(given, given.mapping())
    parameters = tuning.parameters([name.strip() for name in compare_with.split(",")], tracking.settings())
    check_destinations([*given.sources, truth, starting.groups], figure=figure, dead_letter_file=dead_letter_file)
    known = read_communities(truth, given.mapping().fold_ids) if truth else None
    tracked, account = _final_graph(given, tracking, starting, dead_letter_file)
    view = tracked.view()
    order = view.snapshot.natural_order()
    graph, live = view.snapshot.reordered(order), view.cover_at(tracking.result_level()).reordered(order)
    reference = _on_graph(known, graph, truth) if known else live
    results = [(live, _measured("live", graph, live, tracked.processor_seconds))]
    results[0][1]["evident_share"] = evident_share(view.snapshot, view.cover_at(tracking.result_level()))  # of homes
    results += [_run(name, graph, parameters[name], tuning.seed) for name in parameters]
    rows = [row | asdict(agreement(cover, reference)) for cover, row in results]
    labelled = np.flatnonzero(reference.membership_counts)
    for (cover, _), row in zip(results, rows, strict=True) if truth else ():
        among = agreement(cover.among(labelled), reference.among(labelled))
        row |= {"labelled_nmi": among.nmi, "labelled_f1": among.f1}
    if figure:
        shown = [row | {"processor_seconds": row["seconds"], "accuracy": row.get("labelled_nmi")} for row in rows]
        write_whole(figure, [drawn(shown, Path(account["source"]).name, figure)])
    if json:
        against = {"reference": "truth", "labelled": len(labelled)} if truth else {"reference": "live"}
        print(json_text.dumps(account | against | {"results": rows}))
        return
    is_partial = len(labelled) < graph.node_count and truth
    titles = _TABLE_COLUMNS | ({"labelled_nmi": "labelled NMI", "labelled_f1": "labelled F"} if is_partial else {})
    print_table([{title: row[name] for name, title in titles.items()} for row in rows])
    print(
        f"\n{graph.node_count:,} nodes, {graph.edge_count:,} edges. NMI (max form) and F are against {truth or 'live'}."
    )
    if truth:
        print(
            f"It labels {len(labelled):,} of the nodes." + " The last two columns count those alone." * bool(is_partial)
        )
    if guarded := [row["algorithm"] for row in rows if row["guarded"]]:
        print(f"With the guard against flooding: {', '.join(guarded)}. --param guard=off runs them as published.")
    print(f"Columns: {account['columns']}", *account.get("doubts", ()), sep="\nDoubt: ")


def _final_graph(
    given: Input, tracking: Tracking, starting: Starting, dead_letters: Path | None
) -> tuple[TrackedGraph, dict[str, Any]]:
    options, bad_rows = (
        PipelineOptions(ShardOptions(tracking.settings()), max_edges=tracking.max_edges),
        BadRows(),
    )
    mapping, settings = given.mapping(), options.shards.settings
    sinks: list[Sink[RejectedEvent]] = [DeadLetterFile(dead_letters, append=False)] if dead_letters else []
    with progress_bars() as progress, assembled(options, [], sinks, None, None) as service:
        timeline = opened(given, progress, bad_rows, mapping=mapping, keeps_bad_rows=bool(sinks))
        require_times(timeline, {"--window": settings.window, "--half-life": settings.half_life})
        service.pipeline.batches.groups = starting.given_groups(tracking.result_level(), mapping.fold_ids)
        graph = service.pipeline.open_only_shard().graph(DEFAULT_GRAPH)
        graph.final_time = given.until_time()
        window, later = settings.retention, timeline.summary.later_events
        batches = with_confirmed_times(timeline.batches(), window, is_final=True, later=later)
        batches = with_progress(batches, timeline, progress, "track")
        service.pipeline.run(TimelineSource(batches, bad_rows, is_at_once=starting.is_at_once), threading.Event())
    require_events(graph.stats.events, graph.rejected.total(), timeline)
    counts = {"rejected": dict(graph.rejected), "nodes": graph.stats.nodes, "edges": graph.stats.edges}
    return graph, account_of(timeline) | counts | review(graph.view(current=True), timeline, mapping)


def _run(name: str, graph: Snapshot, parameters: dict[str, object], seed: int) -> tuple[Cover, dict[str, Any]]:
    from tracker.static.registry import ALGORITHMS

    began = time.process_time()
    cover = ALGORITHMS[name].run(graph, parameters, seed)
    return cover, _measured(name, graph, cover, time.process_time() - began)


def _measured(name: str, graph: Snapshot, cover: Cover, seconds: float) -> dict[str, Any]:
    measures = quality(graph, cover)
    if measures.flooded:
        log.warning("%s: one community holds %.0f%% of the graph.", name, 100 * measures.largest_community_ratio)
    fields = {key: value for key, value in asdict(measures).items() if key != "communities_by_size"}
    return {
        "algorithm": name,
        **fields,
        "qov": qov(graph, cover),
        "flooded": measures.flooded,
        "guarded": cover.is_guarded,
        "seconds": seconds,
    }


def _on_graph(known: list[list[str]], graph: Snapshot, path: Path | None) -> Cover:
    index = {name: node for node, name in enumerate(graph.names)}
    absent = {name for members in known for name in members} - index.keys()
    groups = [nodes for members in known if (nodes := [index[name] for name in members if name in index])]
    if not groups:
        raise ServiceError(f"none of the members in {path} is a node of the graph")
    if absent:
        log.warning("%d members in %s have no edge in the graph, and are left out.", len(absent), path)
    return Cover.of(graph.node_count, groups)
