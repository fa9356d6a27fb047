"""Tables of node to home, as consumers make them."""

import json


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


def table_of(live):
    view = live.view()
    return dict(zip(view.snapshot.names, view.home_ids.tolist(), strict=True))
