"""Generated streams for the tests that need some timeline, and files that pass for the named ones."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from tests.support.lfr import lfr
from tracker.events.model import EventBatch, Op
from tracker.names import Names
from tracker.times import parse_time

ENRON_EVENTS = 20_000
ENRON_MISDATED = 12
_FOLDER = tempfile.TemporaryDirectory()


def contacts(count, start, end, *, eras=3, seed=0, **recipe):
    """``(ts, src, dst)`` in order of time, drawn by weight from an LFR-like graph that is another in each era."""
    random, ends = np.random.default_rng(seed), []
    for era, share in enumerate(np.array_split(np.arange(count), eras)):
        graph, _ = lfr(**recipe, seed=[seed, era])
        drawn = random.choice(len(graph.weights), len(share), p=graph.weights / graph.weights.sum())
        ends.append([graph.sources[drawn], graph.neighbours[drawn]])
    return np.sort(random.integers(start, end, count)), *np.concatenate(ends, axis=1)


def contact_events(count, seconds, nodes, **recipe):
    ts, src, dst = contacts(count, 0, seconds, nodes=nodes, **recipe)
    names = Names.of(map(str, range(nodes)))
    return EventBatch(np.full(count, Op.ADD, np.uint8), src, dst, np.ones(count), ts.astype(float), names)


@cache
def enron_rows():
    """``time from to`` over Enron's years, with its faults: wrong clocks, mails to oneself and repeated rows."""
    span = int(parse_time("1998-11-13")), int(parse_time("2002-06-21"))
    recipe = {"nodes": 184, "degree": 10, "max_degree": 30, "sizes": (10, 30), "overlapping": 0.1}
    rows = np.column_stack(contacts(ENRON_EVENTS, *span, weight_mixing=0.1, **recipe))
    rows[::50, 2] = rows[::50, 1]
    rows[2::10] = rows[1::10]
    return np.r_[[[315_522_000, 0, 1]] * ENRON_MISDATED, rows]


@cache
def arxiv_rows():
    """``citing cited``, where an id is YYMMNNN without its leading zeros."""
    graph, _ = lfr(600, degree=10, max_degree=30)
    months, number = np.divmod(np.arange(graph.node_count), 20)
    ids = (99 + months // 12) % 100 * 100_000 + (months % 12 + 1) * 1000 + number + 1
    backwards = graph.sources > graph.neighbours
    return ids[np.c_[graph.sources[backwards], graph.neighbours[backwards]]]


@cache
def stand_in_folder():
    """A ``--data-dir`` in which ``enron``, ``arxiv`` and ``facebook`` are generated, in their publishers' layouts."""
    folder = Path(_FOLDER.name)
    np.savetxt(folder / "execs.email.linesnum", enron_rows(), "%d")
    # docs/api.md asks for this name.
    names = ["Kenneth Lay", *["NA"] * 183]
    rows = (f"{number}\tmailbox.{number}\t{name}\n" for number, name in enumerate(names))
    (folder / "employees.tsv").write_text("id\tmailbox\tname\n" + "".join(rows))
    np.savetxt(folder / "cit-HepTh.txt.gz", arxiv_rows(), "%d", "\t", "\r\n", header="FromNodeId\tToNodeId")
    ts, src, dst = contacts(3000, int(parse_time("2006-09-01")), int(parse_time("2009-01-01")), nodes=200, degree=8)
    np.savetxt(folder / "facebook-wall.txt.gz", np.c_[src + 1, dst + 1, ts], "%d", "\t")
    return folder


def nodes_and_edges(ends):
    """The counts of the graph that rows of two ends make. Self-loops are no part of it."""
    pairs = {frozenset(pair) for pair in ends.tolist() if pair[0] != pair[1]}
    return len(set().union(*pairs)), len(pairs)
