"""Streams and graphs whose groups are known, from the test data."""

from functools import cache

import numpy as np

from tests.support.needs import data_path
from tracker.events.model import EventBatch, Op
from tracker.graph.cover import Cover
from tracker.live import LiveGraph
from tracker.measures.agreement import agreement
from tracker.names import Names
from tracker.settings import Settings

DAY = 86400
STATIC = ("karate", "dolphins", "football", "polbooks")
REAL = (
    *("primary-school", "high-school-2011", "workplace-2013", "kenya-households", "email-eu-departments"),
    *("facebook-ego-348", "facebook-ego-414", "facebook-ego-1684", "caltech-dorms", "polblogs", *STATIC),
)
# No rule was tuned on the first four.
UNSEEN = ("world-trade", "news-2cl1", "openflights", "citeseer")
SPARSE_AND_DENSE = (*UNSEEN, "senate-votes", "lastfm-asia", "pubmed")


def batch_of(ends, weights, times):
    """From pairs of whole numbers, or of texts. A negative weight deletes the edge."""
    names, places = np.unique(ends.astype(np.int64) if ends.dtype == float else ends, return_inverse=True)
    src, dst = np.ascontiguousarray(places.reshape(-1, 2).T, np.int32)
    ops = np.where(weights < 0, Op.DELETE, Op.ADD).astype(np.uint8)
    return EventBatch(ops, src, dst, np.abs(weights), times.copy(), Names.of(map(str, names)))


@cache
def _events(name):
    if name == "primary-school":
        rows = np.loadtxt(data_path("timelines/primary-school/primaryschool.csv.gz"), usecols=(1, 2, 0))
        return batch_of(rows[:, :2], np.ones(len(rows)), rows[:, 2])
    if data_path("static").joinpath(f"{name}.edges").exists():
        rows = np.loadtxt(data_path(f"static/{name}.edges"))
        return batch_of(rows, np.ones(len(rows)), np.zeros(len(rows)))
    rows = np.loadtxt(data_path(f"labelled/{name}/events.txt.gz"), str)
    return batch_of(rows[:, :2], *rows[:, 2:].T.astype(float, order="C"))


def stream(name, seed=0):
    """In order of time. A graph without times comes in an order drawn from the seed, or for None in the file's."""
    events = _events(name)
    return events if seed is None or events.ts.any() else events[np.random.default_rng(seed).permutation(len(events))]


def _groups(path):
    return [set(line.split()) for line in path.read_text().splitlines()]


def groups(name):
    if name == "primary-school":  # the last line is the teachers, who are no group of contacts
        return _groups(data_path("timelines/primary-school/primary-school.communities"))[:-1]
    static = data_path("static") / f"{name}.communities"
    return _groups(static if static.exists() else data_path(f"labelled/{name}/truth.communities"))


def groups_over_time(name):
    """By time, the groups that hold after all events up to then."""
    paths = data_path(f"labelled/{name}").glob("truth.*.communities")
    return dict(sorted((int(path.name.split(".")[1]), _groups(path)) for path in paths))


def nmi_on_labelled(cover, names, truth):
    """Over the nodes that have both a label and an edge."""
    labelled = set().union(*truth)
    index = {name: place for place, name in enumerate(name for name in names if name in labelled)}
    names = list(names)

    def restricted(sets):
        return Cover.of(len(index), filter(None, ([index[name] for name in each if name in index] for each in sets)))

    return agreement(restricted([names[node] for node in members] for members in cover), restricted(truth)).nmi


def nmi_of_tracker(name, seed):
    live = LiveGraph(Settings())
    live.apply(stream(name, seed))
    view = live.view()
    return nmi_on_labelled(view.cover, view.snapshot.names, groups(name))


def at_each_time(graph, events, times):
    """Applies the events up to each time, and gives the changes on the way."""
    for time in times:
        yield time, graph.apply(events[graph.stats().events : np.searchsorted(events.ts, time, "right")])
