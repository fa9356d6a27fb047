"""Tables of node to home, as consumers make them."""

import json
import subprocess

from tests.support.needs import program


def fed(moves, table=None):
    """Each move must start where its node is."""
    table = {} if table is None else table
    for move in moves:
        assert table.pop(move["node"], None) == move["from"] != move["to"], move
        if move["to"]:
            table[move["node"]] = move["to"]
    return table


def exported(text):
    communities = map(json.loads, text.splitlines())
    return {node: each["id"] for each in communities for node in set(each["members"]) - set(each["shared"])}


def records_of(topic, isolation="read_committed"):
    """Each record of its moves as (graph, node, move or None), by a client that is not ours."""
    kcat = [program("kcat", "install it (Debian: apt install kcat)"), "-Cqe", "-b", topic.address]
    options = ["-X", f"isolation.level={isolation}", "-t", f"{topic.name}-moves", "-f", r"%k\t%s\n"]
    done = subprocess.run([*kcat, *options], capture_output=True)
    rows = (line.split(b"\t") for line in done.stdout.splitlines())
    return [(*json.loads(key), json.loads(value or "null")) for key, value in rows]


def compacted(topic, graph="default", isolation="read_committed"):
    last = {node: move for owner, node, move in records_of(topic, isolation) if owner == graph}
    return {node: move["to"] for node, move in last.items() if move}


def table_of(live):
    view = live.view()
    return dict(zip(view.snapshot.names, view.home_ids.tolist(), strict=True))
