"""What groups of participants and --where cost."""

import gzip
import json
from itertools import combinations

import numpy as np

from benchmarks.measuring import Row, cpu_seconds, figure, ratios
from benchmarks.streaming import command_cpu, service_cpu
from tests.support.broker import Broker
from tests.support.needs import data_path
from tests.support.timelines import events_of
from tests.support.topics import Topic
from tracker import Tracker


def participants(scale, folder):
    """Participants and filters, in processor time"""

    def against(what, own, peer, at_most):
        values, *seconds = ratios(own, peer, scale)
        return Row(what, values, "{} and {} processor seconds".format(*map(figure, seconds)), at_most)

    bills = data_path("labelled/senate-bills/rows.txt.gz")
    with gzip.open(bills, "rt") as lines, (folder / "pairs").open("w") as pairs:
        for row in map(str.split, lines):
            pairs.writelines(f"{src} {dst} {1 / (len(row) - 1)}\n" for src, dst in combinations(sorted(row), 2))
    yield against(
        "senate-bills as rows of members ÷ as a file of its pairs",
        lambda: command_cpu("replay", bills, "--columns", "members"),
        lambda: command_cpu("replay", folder / "pairs", "--columns", "src,dst,weight"),
        1.2,
    )
    size = 1000 if scale.quick else 3000
    yield against(
        f"A group of {size:,} ÷ all its pairs",
        lambda: cpu_seconds(lambda: Tracker().add_group(range(size))),
        lambda: cpu_seconds(lambda: Tracker().apply(np.triu_indices(size, 1))),
        0.01,
    )
    events = events_of("Facebook wall")
    records = [
        json.dumps({"payer": each.src, "payee": each.dst, "kind": "paid", "cents": 100 + row % 900}).encode()
        for row, each in enumerate(events[: scale.of(len(events))])
    ]
    with Broker(folder / "broker") as broker:
        topic = Topic(broker.address).create()
        topic.send(records, per_record=100)
        topic.close()
        flags = (folder, len(records), "run", *topic.flags, "--fields", "src=payer,dst=payee")
        yield against(
            "`run` on mapped JSON with a `--where` of three tests that all records pass ÷ without",
            lambda: service_cpu(*flags, "--where", "kind in ('sent', 'paid') and cents >= 100"),
            lambda: service_cpu(*flags),
            1.33,
        )
