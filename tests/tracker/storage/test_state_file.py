import json
import random
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.streams import communities, random_events, tracked
from tracker import StateError, Tracker
from tracker.events.model import EventBatch
from tracker.live import LiveGraph
from tracker.storage import state_file

FIXTURES = Path(__file__).parents[2] / "fixtures" / "version-1"
EVENTS = random_events(1, 1200, 60, groups=6)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    tracker, path = Tracker(window=400), tmp_path_factory.mktemp("state") / "saved"
    tracker.apply(EVENTS[:800])
    tracker.save(path)
    return path


def test_a_loaded_tracker_goes_on_as_the_saved_one_would(saved):
    loaded, whole = Tracker.load(saved), Tracker(window=400)
    loaded.apply(EVENTS[800:])
    whole.apply(EVENTS)
    assert (loaded.communities(), loaded.changes()) == (whole.communities(), whole.changes())
    assert whole.changes()


def test_a_version_1_state_still_opens():
    tracker, expected = (
        Tracker.load(FIXTURES / "tracker.state"),
        json.loads((FIXTURES / "expected.json").read_text()),
    )
    assert sorted(map(list, tracker.edges())) == expected["edges"]
    assert {node: tracker.communities_of(node)[0] for node in expected["homes"]} == expected["homes"]
    assert tracker.changes() == expected["changes"]
    tracker.add("x", "y", ts="2020-01-01")
    assert tracker.edges() == [("x", "y", 1)]


def test_a_newer_format_is_refused_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr(state_file, "FORMAT_VERSION", 2)
    Tracker().save(tmp_path / "newer")
    monkeypatch.undo()
    with pytest.raises(StateError, match=r"format version 2.*upgrade"):
        Tracker.load(tmp_path / "newer")


def test_a_failed_save_leaves_the_old_file_alone(saved, tmp_path, monkeypatch):
    (tmp_path / "saved").write_bytes(saved.read_bytes())
    monkeypatch.setattr(state_file.os, "fsync", lambda _: (_ for _ in ()).throw(OSError("full")))
    with pytest.raises(OSError, match="full"):
        Tracker().save(tmp_path / "saved")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [saved.read_bytes()]


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.integers(0), st.binary(max_size=40), st.integers(0, 40))
def test_any_damage_is_an_error_that_names_the_file(saved, place, noise, length):
    sound, damaged = saved.read_bytes(), saved.with_name("damaged")
    place %= len(sound)
    damaged.write_bytes(sound[:place] + noise + sound[place + length :] * (length != 7))
    if damaged.read_bytes() != sound:
        with pytest.raises(StateError, match="damaged"):
            Tracker.load(damaged)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.binary(max_size=60) | st.sampled_from([b"[]", b'{"sections": {}, "arrays": []}', b"[" * 5000]))
def test_nonsense_under_a_sound_checksum_is_an_error(saved, header):
    preamble = state_file.PREAMBLE.pack(state_file.MAGIC, 1, len(header))
    path = saved.with_name("nonsense")
    path.write_bytes(b"".join(part + state_file.CHECKSUM.pack(zlib.crc32(part)) for part in (preamble, header)))
    with pytest.raises(StateError):
        Tracker.load(path)


def test_arrays_that_contradict_each_other_never_crash_the_core():
    sound, rng, opened = tracked(EVENTS[:800], window=400).state(), random.Random(0), 0
    for _ in range(1500):
        arrays = {name: array.copy() for name, array in sound.arrays.items()}
        array = rng.choice([array for array in arrays.values() if len(array)])
        column = array[rng.choice(array.dtype.names)] if array.dtype.names else array
        wrong = rng.choice([0, 1, -1, 3, 2**31 - 1, rng.choice(column)])
        column[rng.randrange(len(column))] = np.array(wrong).astype(column.dtype)
        with suppress(StateError):
            graph = LiveGraph.from_state(state_file.State(sound.sections, arrays))
            graph.apply(EventBatch.of(EVENTS[800:1000]))
            opened += bool(communities(graph))
    assert 0 < opened < 1500
