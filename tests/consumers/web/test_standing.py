"""The ranking of communities, and their labels."""

import random
import subprocess
from collections import Counter
from itertools import combinations

from consumers.web.dashboard.standing import Standing
from consumers.web.labels import Labeller
from replay_data.nodes.node_table import NodeTable


def test_moves_keep_the_ranking_current():
    lots, homes, standing = random.Random(1), {}, Standing({})
    for _ in range(500):
        node, to = str(lots.randrange(30)), lots.choice([None, *range(6)])
        standing.move(node, to)
        homes = {each: home for each, home in (homes | {node: to}).items() if home is not None}
        sizes = Counter(homes.values())
        assert list(standing.ranking) == sorted((-size, community) for community, size in sizes.items())
        assert standing.count_from(4) == sum(size >= 4 for size in sizes.values())


def test_a_label_names_what_sets_a_community_apart():
    nodes = [str(node) for node in range(20)]
    columns = {"country": dict.fromkeys(nodes, "FR"), "class": {node: f"{int(node) // 4}B" for node in nodes}}
    labeller = Labeller(NodeTable({}, columns))
    assert labeller.tag(nodes[:5])["tag"] == "0B (80%)"
    assert labeller.tag(nodes[:8])["tag"] == "0B (50%), 1B (50%)"
    assert "tag" not in labeller.tag(nodes[::4])


def test_the_served_table_follows_the_stream(serve):
    service, events = serve("replay", "-", "--serve", stdin=subprocess.PIPE, waits=False), 0

    def table():
        return {row["community"]: row["size"] for row in service.get("/dashboard/table")["rows"]}

    for first in (0, 100, 4):
        pairs = list(combinations(range(first, first + 6 + first % 7), 2))
        service.process.stdin.write(b"".join(b'{"src": "%d", "dst": "%d"}\n' % pair for pair in pairs))
        service.process.stdin.flush()
        service.connect().reaches(events := events + len(pairs))
        service.until(lambda events=events: service.get("communities")["events"] == events)  # its copy may lag
        homes = {each["id"]: each["at_home"] for each in service.get("communities")["communities"]}
        service.until(lambda homes=homes: table() == homes)
