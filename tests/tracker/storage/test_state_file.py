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
from tracker.settings import WEIGHT_SCALES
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


@pytest.mark.parametrize("name", ["wrong-sums", "no-window"])
def test_a_version_1_state_goes_on_with_its_own_settings(name, tmp_path):
    """Release 0.1.0 wrote both from EVENTS[:800], and could not open the first, whose sums it had ruined."""
    tracker, whole = Tracker.load(FIXTURES / f"{name}.state"), Tracker(window=400 if name == "wrong-sums" else None)
    settings, state = tracker._graph.settings, tracker._graph.state().arrays
    assert (settings.weights, settings.cohesion, settings.overlap) == ("linear", 0.6, 0.35)
    assert state["nodes"]["strength"] == pytest.approx(strengths_in(state), rel=1e-13, abs=0)
    seen = len(tracker.changes())
    tracker.apply(EVENTS[800:1000])
    tracker.save(tmp_path / "saved")
    tracker = Tracker.load(tmp_path / "saved")
    tracker.apply(EVENTS[1000:])
    whole.apply(EVENTS)
    assert sorted(each for each in tracker.edges() if each[0] != "a") == sorted(whole.edges())
    assert [change["seq"] for change in tracker.changes()] == list(range(1, len(tracker.changes()) + 1))
    assert ["notable" in change for change in tracker.changes()[seen - 1 : seen + 1]] == [False, True]


def strengths_in(arrays):
    edges = arrays["edges"][arrays["edges"]["first"] >= 0]
    return sum(np.bincount(edges[end], edges["weight"], len(arrays["nodes"])) for end in ("first", "second"))


@pytest.mark.parametrize("seed", range(48))
def test_any_accepted_events_save_and_load_to_an_equal_tracker(seed, tmp_path):
    rng = random.Random(seed)
    settings = {"weights": WEIGHT_SCALES[seed % 5], **[{}, {"window": 90}, {"half_life": 5}][seed % 3]}
    events = [
        event._replace(weight=event.weight and rng.choice([1e-30, 1e30, 10 ** rng.uniform(-30, 30)]))
        for event in random_events(seed, 600, rng.choice([5, 12, 40]))
    ]
    whole, reloaded = Tracker(**settings), Tracker(**settings)
    for start in range(0, len(events), 50):
        for tracker in (whole, reloaded):
            tracker.apply(events[start : start + 50])
        reloaded.save(tmp_path / "state")
        reloaded = Tracker.load(tmp_path / "state")
        assert (reloaded.communities(), reloaded.changes()) == (whole.communities(), whole.changes())
        assert sorted(reloaded.edges()) == sorted(whole.edges())
        assert reloaded._graph.stats().total_weight == pytest.approx(sum(each[2] for each in whole.edges()), 1e-12, 0)


def test_a_newer_format_is_refused_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr(state_file, "FORMAT_VERSION", 99)
    Tracker().save(tmp_path / "newer")
    monkeypatch.undo()
    with pytest.raises(StateError, match=r"format version 99.*upgrade"):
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


@pytest.mark.slow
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
