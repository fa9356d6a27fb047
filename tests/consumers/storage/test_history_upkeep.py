"""The history's size, and copies of it while it is written."""

import threading
from contextlib import closing
from itertools import count

from consumers.storage.history import History
from consumers.storage.history_files import FILE_NAME, copy_history
from tracker.lifecycle.changes import SEPARATOR, ListedChange

MB = 1 << 20


def growth(seq, members, graph="g", community=1):
    listing = SEPARATOR.join([b"", *(b"node-%06d" % number for number in range(members)), b""])
    change = {"seq": seq, "ts": seq, "graph": graph, "type": "growth", "community": community}
    return [ListedChange(change | {"others": [], "size": members}, {community: listing})]


def seqs(history, graph="g"):
    return [change["seq"] for change in history.changes(graph, 0, 100_000)]


def test_the_graph_that_takes_the_room_loses_its_oldest_changes(tmp_path):
    with closing(History(tmp_path, 100_000, MB)) as history:
        for seq in range(1, 301):
            history.add(growth(seq, 2000))
            history.add(growth(seq, 5, "small"))
        kept = seqs(history)
        assert kept == list(range(kept[0], 301)) and 20 < len(kept) < 45
        assert (len(seqs(history, "small")), history.earliest_time("g")) == (300, kept[0])
    assert (tmp_path / FILE_NAME).stat().st_size < 1.1 * MB


def test_present_members_are_kept_though_they_pass_the_size(caplog):
    history = History(None, 100_000, MB // 10)
    for seq in range(1, 21):
        history.add(growth(seq, 2000, community=seq))
    assert len(history.rosters_at("g", 20)) == 20
    assert caplog.text.count("over --history-size") == 1


def test_a_copy_taken_during_writes_is_whole(tmp_path):
    history, done = History(tmp_path, 200), threading.Event()

    def write():
        for seq in count(2):
            history.add(growth(seq, 2000))
            if seq % 20 == 0:
                history.sync()
            if done.is_set():
                return

    history.add(growth(1, 2000))
    writer = threading.Thread(target=write)
    writer.start()
    try:
        for number in range(8):
            (copy := tmp_path / str(number)).mkdir()
            reached = history.last_seqs["g"]
            copy_history(tmp_path, copy)
            with closing(History(copy, 200)) as copied:
                kept = seqs(copied)
            assert kept == list(range(kept[0], kept[-1] + 1)) and kept[-1] >= reached
    finally:
        done.set()
        writer.join()
        history.close()
