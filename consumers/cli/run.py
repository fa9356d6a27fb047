"""The run command."""

import logging
import re
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from consumers.cli.input_options import Fields
from consumers.cli.option_groups import option, usage
from consumers.cli.options import Broker, CompareEvery, Reconfigure
from consumers.cli.preview import show_settings
from consumers.cli.results import Results
from consumers.cli.serving_options import Serving
from consumers.cli.starting_options import Starting
from consumers.cli.tracking_options import Comparing, Tracking
from consumers.errors import ServiceError
from consumers.pipeline.pipeline import PipelineOptions
from consumers.pipeline.shard import ShardOptions
from consumers.service import assembled, stop_on_signals
from consumers.sources import Source
from consumers.storage.checkpoints import saved_choices
from consumers.storage.ownership import lock_folder
from consumers.storage.state_id import StateId
from tracker.comparison.intervals import parse_interval
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.quoting import quoted
from tracker.times import parse_duration

log = logging.getLogger(__name__)


def run(
    broker: Broker,
    fields: Fields,
    tracking: Tracking,
    starting: Starting,
    serving: Serving,
    comparing: Comparing,
    results: Results,
    state_dir: Annotated[Path | None, option("Keep checkpoints and history here.", "DIR")] = None,
    reconfigure: Reconfigure = False,
    checkpoint_every: Annotated[str, option("A duration, a count of events, or off: only at exit.", "EVERY")] = "30s",
    compare_every: CompareEvery = "1m",
    changes_topic: Annotated[str | None, option("Publish the changes of communities here.", "NAME")] = None,
    moves_topic: Annotated[str | None, option("Keep the table of every node's home here.", "NAME")] = None,
    alerts_topic: Annotated[str | None, option("Publish the alerts here.", "NAME")] = None,
    dead_letter_topic: Annotated[str | None, option("Publish rejected events here.", "NAME")] = None,
    group: Annotated[str | None, option("Be one of this group's workers: a graph for each key.", "NAME")] = None,
    max_graphs: Annotated[int, option("With --group: refuse new graphs beyond this many.", "N", min=1)] = 10_000,
    advertise: Annotated[
        str | None, option("Where others reach it, for links and for a group's workers.", "URL")
    ] = None,
    lag_group: Annotated[
        str, option("Commit offsets here for lag monitors, or off. Each deployment on a topic needs its own.", "NAME")
    ] = "community-tracker",
    accept_data_loss: Annotated[bool, option("Go on if records are gone.", None, "--accept-data-loss")] = False,
    wait: Annotated[str | None, option("Give up if the topic is not there by then.", "DURATION")] = None,
    exit_at_end: Annotated[bool, option("Stop once the topic has been read.", None, "--exit-at-end")] = False,
    start_from: Annotated[
        str | None, option("For a new state, or to move one to another topic: earliest, latest or a time.", "WHERE")
    ] = None,
    schema_registry: Annotated[str | None, option("Read Avro and framed JSON by the schemas here.", "URL")] = None,
    preview: Annotated[bool, option("Only show the settings that are in force.", None, "--preview")] = False,
) -> None:
    """Follow a Kafka topic, and serve metrics, the API and the dashboard."""
    from consumers.kafka.formats.registry import SchemaRegistry
    from consumers.kafka.group import GroupSource
    from consumers.kafka.move_topic import MoveTopics
    from consumers.kafka.reader import Subscription
    from consumers.kafka.settings import checked_topic
    from consumers.kafka.sinks import ChangeTopic, DeadLetterTopic
    from consumers.kafka.source import KafkaSource
    from consumers.kafka.starting import parse_start

    began, (saved_settings, saved_mapping) = time.monotonic(), saved_choices(state_dir)
    settings, mapping, kafka = tracking.settings(saved_settings), fields.mapping(saved_mapping), broker.settings()
    with usage("--schema-registry"):
        registry = SchemaRegistry(schema_registry) if schema_registry else None
    comparison = results.with_confidence(
        comparing.options(compare_every, settings), tracking.result_level(), serves=True
    )
    shards = ShardOptions(settings, serving.history_limit, serving.history_bytes(), reconfigure, mapping=mapping)
    shards = replace(shards, keeps_late=results.keeps_late(dead_letter_topic))
    results.check(*map(str, filter(None, [starting.groups])), kinds=mapping.kinds)
    web, watch_file = (
        replace(serving.options(serving.node_table(None, mapping.fold_ids)), address=advertise),
        results.watch_file(mapping),
    )
    with usage():
        if advertise and not re.fullmatch(r"https?://[!-~]+", advertise):
            raise ValueError("--advertise takes a URL, such as http://worker-1:9400")
        if mapping.group:
            raise ValueError("group= needs all the rows at once: send the file with `produce`, or lists of members")
        if alerts_topic and not results.alert:
            raise ValueError("--alerts-topic needs a rule: add --alert")
        every = parse_interval(checkpoint_every)
        start = None if start_from is None else parse_start(start_from)
        patience = parse_duration(wait) if wait else None
        subscriptions = [
            Subscription(kafka, topic, accept_data_loss, patience, start, mapping, registry, starting.is_at_once)
            for topic in sorted(set(broker.topic))
        ]
        outputs = (changes_topic, moves_topic, alerts_topic, dead_letter_topic)
        topics = [*set(broker.topic), *(checked_topic(name) for name in outputs if name is not None)]
        if group is not None and len(subscriptions) > 1:
            raise ValueError("--group reads one --topic, as a graph keeps to one partition: send its events there")
        if len(set(topics)) < len(topics):
            raise ValueError("the topics of events, changes, moves, alerts and dead letters must differ")
        if group is not None and (not group or not state_dir or results.output or exit_at_end):
            raise ValueError("--group needs a name and a --state-dir, and takes neither --output nor --exit-at-end")
        if group is not None and starting.groups:
            raise ValueError("--groups is for one graph, and with --group each key has its own")
    for number, each in enumerate(mapping.inputs, 1):
        if each.topic and each.topic not in broker.topic:
            log.warning("Input %d is for the topic %s, which --topic does not name.", number, quoted(each.topic))
    if preview:
        return show_settings(mapping)
    with ExitStack() as stack:
        stop = stack.enter_context(stop_on_signals())
        if state_dir:
            stack.enter_context(lock_folder(state_dir, for_group=bool(group)))
        else:
            log.warning("There is no --state-dir, so the state is rebuilt from the topic at each start.")
        state_id = StateId(state_dir)
        change_sinks, dead_letter_sinks = results.sinks(append=state_dir is not None)
        change_sinks += [ChangeTopic(kafka, changes_topic, state_id)] if changes_topic else []
        dead_letter_sinks += [DeadLetterTopic(kafka, dead_letter_topic)] if dead_letter_topic else []
        move_sinks = results.move_sinks(state_id, append=state_dir is not None)
        make_table = MoveTopics(kafka, moves_topic, state_id, subscriptions[0].topic).of_shard if moves_topic else None
        alert_sinks = results.alert_sinks(state_dir)
        alert_sinks += [ChangeTopic(kafka, alerts_topic, state_id)] if alerts_topic else []
        rules = results.rules(mapping.kinds)
        options = PipelineOptions(
            shards, state_dir, every, tracking.max_edges, state_id, rules, watch_file, mapping.kinds
        )
        service = stack.enter_context(
            assembled(options, change_sinks, dead_letter_sinks, comparison, web, move_sinks, make_table, alert_sinks)
        )
        source: Source
        if group and state_dir:
            source = GroupSource(subscriptions[0], group, state_dir, max_graphs)
        else:
            shard = service.pipeline.open_only_shard()
            if starting.groups and "topic" in (shard.position or {}):
                log.info("--groups is passed over, as the state is under way.")
            elif starting.groups and shard.graph(DEFAULT_GRAPH).stats.edges:
                raise ServiceError(f"--groups needs an empty graph, and the state in {state_dir} has edges")
            else:
                service.pipeline.batches.groups = starting.given_groups(tracking.result_level(), mapping.fold_ids)
            cuts = shard.journal.after((shard.position or {}).get("step", 0)) if shard.journal else []
            monitored = None if lag_group == "off" else lag_group
            source = KafkaSource(
                subscriptions,
                shard.position,
                cuts,
                state_dir=state_dir,
                lag_group=monitored,
                stop_at_end=exit_at_end,
                window=shard.settings.retention,
            )
        service.compare_in_background()
        service.pipeline.run(source, stop)
        if any(shard.is_in_batch for shard in service.pipeline.shards.values()):
            log.info("The load was not complete. The next start begins it again.")
        elif not group:
            results.finish(service, {"source": ", ".join(broker.topic)}, began, tracking.result_level())
