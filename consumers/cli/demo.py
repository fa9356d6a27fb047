"""The demo command."""

import time

from consumers.cli.option_groups import usage
from consumers.cli.options import CompareEvery, Limit, Speed
from consumers.cli.results import Results
from consumers.cli.serving_options import Serving
from consumers.cli.tracking_options import Comparing, Tracking
from consumers.pipeline.pipeline import PipelineOptions
from consumers.pipeline.shard import ShardOptions
from consumers.service import assembled, stop_on_signals
from consumers.timeline_source import BadRows, TimelineSource
from replay_data.pacing import paced, parse_speed
from replay_data.synthetic.generated import DEMO_SPEED, DEMO_WINDOW, demo_timeline
from tracker.settings import Settings


def demo(
    tracking: Tracking,
    serving: Serving,
    comparing: Comparing,
    results: Results,
    speed: Speed = f"{DEMO_SPEED:g}x",
    limit: Limit = None,
    compare_every: CompareEvery = "10s",
) -> None:
    """Track a generated stream and serve its dashboard.

    Groups are born, merge, split and die in it. It needs no broker and no download. The window is 10m, and the
    levels are on.
    """
    began = time.monotonic()
    settings = tracking.settings(Settings(None if tracking.half_life else DEMO_WINDOW, levels=True))
    with usage("--speed"):
        pace = parse_speed(speed)
    comparison = results.with_confidence(
        comparing.options(compare_every, settings), tracking.result_level(), serves=True
    )
    results.check()
    options = PipelineOptions(
        ShardOptions(settings, serving.history_limit, serving.history_bytes(), keeps_late=results.keeps_late()),
        max_edges=tracking.max_edges,
        rules=results.rules(),
        watch_file=results.watch_file(),
    )
    move_sinks = results.move_sinks(options.state_id, append=False)
    with (
        stop_on_signals() as stop,
        assembled(
            options,
            *results.sinks(append=False),
            comparison,
            serving.options(),
            move_sinks,
            None,
            results.alert_sinks(None),
        ) as service,
    ):
        service.pipeline.open_only_shard()
        service.compare_in_background()
        batches = paced(demo_timeline(comparing.seed, limit).batches(), pace, stop)
        service.pipeline.run(TimelineSource(batches, BadRows()), stop)
        results.finish(service, {"source": "demo"}, began, tracking.result_level())
