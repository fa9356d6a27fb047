"""Data frames beside files."""

import pandas as pd
import polars as pl
import pyarrow as pa

from benchmarks.measuring import Row, cpu_seconds, ratios
from benchmarks.speed import replay_seconds
from replay_data import load_timeline
from tests.support.needs import data_path
from tracker import Tracker


def frames(scale, folder):
    """`apply(frame)` ÷ `replay` of the same events as CSV, in processor time"""
    columns = load_timeline("facebook", data_dir=data_path("timelines"), limit=scale.of(900_000))
    texts = pd.DataFrame(columns)
    numbers = texts.astype({"src": int, "dst": int})
    path = folder / "events.csv"
    numbers.assign(ts=numbers.ts.astype("datetime64[s]").astype(int)).to_csv(path, index=False)
    (folder / "nothing").write_text("a b\n")
    start = replay_seconds(folder / "nothing")
    kinds = {
        "pandas, integer ids": numbers,
        "pandas, text ids": texts,
        "polars, text ids": pl.DataFrame(columns),
        "Arrow, text ids": pa.table(columns),
    }
    for kind, frame in kinds.items():
        shares, own, peer = ratios(
            lambda frame=frame: cpu_seconds(lambda: Tracker().apply(frame)), lambda: replay_seconds(path), scale
        )
        beside = f"{own:.2f} s and {peer:.2f} s, of which the command's start is {start:.2f} s"
        yield Row(f"Facebook wall, {kind}", shares, beside, at_most=1)
