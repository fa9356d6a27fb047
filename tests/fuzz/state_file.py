"""A saved tracker: it is refused with a ``StateError``, or it can be read, take events and be saved again.

The checksums are made valid first, or no mutation would get past them.
"""

import tempfile
import zlib
from pathlib import Path

from tests.support.streams import random_events
from tracker import StateError, Tracker
from tracker.storage.state_file import CHECKSUM, MAGIC, PREAMBLE

EVENTS = random_events(1, 160, 16, groups=2)
_FOLDER = tempfile.TemporaryDirectory()
PATH = Path(_FOLDER.name, "tracker.state")


def seeds():
    saved = [(Path(__file__).parents[1] / "fixtures/version-1/tracker.state").read_bytes()]
    kinds = ({}, {"window": 60, "weights": "log"}, {"half_life": 1}, {"max_size": 4})
    for count, settings in ((0, {}), *((100, kind) for kind in kinds)):
        tracker = Tracker(min_size=3, **settings)
        tracker.apply(EVENTS[:count])
        tracker.save(PATH)
        saved.append(PATH.read_bytes())
    return saved


def with_valid_checksums(data):
    preamble = MAGIC + data[len(MAGIC) : PREAMBLE.size]
    body = data[PREAMBLE.size + CHECKSUM.size : -CHECKSUM.size]
    return b"".join(part + CHECKSUM.pack(zlib.crc32(part)) for part in (preamble, body))


def run(data):
    PATH.write_bytes(with_valid_checksums(data.ljust(PREAMBLE.size)))
    try:
        tracker = Tracker.load(PATH)
    except StateError:
        return
    for events in (EVENTS[100:], [{"op": "delete_node", "src": src} for src, _, _ in tracker.edges()[:20]]):
        tracker.communities()
        for src, _, _ in tracker.edges()[:3]:
            tracker.communities_of(src)
        tracker.apply(events)
    tracker.save(PATH)
