"""What moves and the history cost."""

import sqlite3
from contextlib import closing

from benchmarks.measuring import Row, cpu_seconds, ratios
from benchmarks.speed import replay_seconds
from consumers.storage.history import DEFAULT_LIMIT, History
from consumers.storage.history_files import FILE_NAME
from tests.support.needs import data_path


def moves(scale, folder):
    """Moves and the history on Facebook wall with a window of 90 days, in processor time"""
    flags, states = ("facebook", "--data-dir", data_path("timelines"), "--window", "90d"), []

    def with_history():
        states.append(folder / str(len(states)))
        return replay_seconds(*flags, "--state-dir", states[-1])

    shares, plain, kept = ratios(lambda: replay_seconds(*flags), with_history, scale)
    yield Row("Speed with `--state-dir` ÷ without", shares, f"{kept:.2f} s and {plain:.2f} s", at_least=0.75)
    with closing(sqlite3.connect(states[0] / FILE_NAME)) as database:
        size = "length(names) + length(clocks) + length(origins) + length(destinations)"
        stored, count = database.execute(f"SELECT sum({size}), sum(last - first + 1) FROM moves").fetchone()
    yield Row("Bytes for a move", [stored / count], f"{count:,} moves")
    with closing(History(states[0], DEFAULT_LIMIT)) as history:
        past = history.past("default")
        first, last = past.span()
        times = [first + (last - first) * tenth / 10 for tenth in range(1, 11)]
        seconds = [cpu_seconds(lambda ts=ts: past.homes_at(ts)) for ts in times]
    yield Row("All homes at one of ten past times", [1000 * each for each in seconds], unit=" ms")
