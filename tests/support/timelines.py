"""The real timelines of the test data."""

from functools import lru_cache

from replay_data.datasets.catalogue import DATASETS
from replay_data.options import Reading
from replay_data.timelines import open_timeline
from tests.support.needs import data_path
from tracker.events.model import EventBatch

# The source, the window, and the least share of Leiden's modularity that the homes should reach.
TIMELINES = {
    "Enron core": ("enron", None, 0.96),
    "Enron full": ("enron-full", None, 0.975),
    "arXiv": ("arxiv", None, 0.94),
    "Facebook wall": ("facebook", None, 0.98),
    "Facebook wall, 90 days": ("facebook", 90 * 86400, 0.985),
    "Facebook links": ("facebook-links", None, 0.98),
    "AS-733": ("as-733/out.as-733-1997-1998.gz", None, 0.985),
}


def opened(source, **options):
    """A named timeline, or a file under the data's timelines."""
    name = source if source in DATASETS else str(data_path(f"timelines/{source}"))
    return open_timeline(Reading(name, **options), data_dir=data_path("timelines"))


def events_in(source):
    return EventBatch.concatenate(list(opened(source).batches()))


@lru_cache(1)
def events_of(name):
    return events_in(TIMELINES[name][0])
