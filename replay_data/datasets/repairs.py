"""What each named timeline needs before it is a sound stream of events."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from replay_data.files.text import as_utf8
from replay_data.files.unpacking import read_chunks
from replay_data.nodes.node_table import NodeTable
from replay_data.options import Reading
from tracker.events.model import EventBatch
from tracker.names import Names
from tracker.quoting import quoted
from tracker.times import parse_time

Batches = Iterator[EventBatch]

# The mailboxes were seized in 2002. Dates outside these years come from wrong clocks.
_ENRON_YEARS = parse_time("1998-01-01"), parse_time("2003-01-01")
_MAX_DIGITS = 9


@dataclass(frozen=True)
class Repair:
    """``columns`` is the publisher's layout, for files without a KONECT header."""

    columns: str
    repair: Callable[[Batches, list[Path], Reading], Batches]


def _enron(batches: Batches, files: list[Path], reading: Reading) -> Batches:
    people = _enron_people(files[1]) if len(files) > 1 else None
    for batch in batches:
        bogus = ~((batch.ts >= _ENRON_YEARS[0]) & (batch.ts < _ENRON_YEARS[1]))
        reading.summary.drop("dated outside 1998 to 2002", int(bogus.sum()))
        batch = batch[~bogus]
        if people is not None:
            numbers, name_of = np.unique(_numbers(batch.names, reading), return_inverse=True)
            names = Names.of(people.get(number, str(number)) for number in numbers.tolist())
            src, dst = (name_of[ends].astype(np.int32) for ends in (batch.src, batch.dst))
            batch = replace(batch, src=src, dst=dst, names=names)
        yield batch


def enron_posts(path: Path) -> NodeTable:
    """A note such as "Vice President, Enron Online" is a title and a remark."""
    people, rows = _enron_people(path), _enron_rows(Reading(str(path)))
    columns: dict[str, dict[str, str]] = {"title": {}, "remark": {}}
    for row in rows:
        for values, part in zip(columns.values(), (row.get("note") or "").split(",", 1), strict=False):
            if part.strip() not in ("NA", ""):
                values[people[int(row["id"])]] = part.strip()
    return NodeTable({}, columns)


def _enron_rows(reading: Reading) -> list[dict[str, str]]:
    text = b"".join(as_utf8(read_chunks(Path(reading.name), reading), reading)).decode()
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def _enron_people(path: Path) -> dict[int, str]:
    """A name, or the mailbox where the name is unknown. Some people have two mailboxes, and stay two nodes."""
    reading = Reading(str(path))
    try:
        rows = _enron_rows(reading)
        names = {int(row["id"]): row["mailbox"] if row["name"] in ("NA", "") else row["name"] for row in rows}
        first_with = {name.strip(): number for number, name in reversed(names.items())}
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error):
        raise reading.error("the file of names needs the columns id, mailbox and name, parted by tabs") from None
    return {
        number: name if first_with.get(name) == number and name else f"{name} ({number})"
        for number, name in names.items()
    }


def _arxiv(batches: Batches, _: list[Path], reading: Reading) -> Batches:
    reading.note("a citation is dated by the month in the citing paper's id")
    for batch in batches:
        numbers, name_of = np.unique(_numbers(batch.names, reading), return_inverse=True)
        src, dst = (name_of[ends].astype(np.int32) for ends in (batch.src, batch.dst))
        # The publisher wrote the ids as numbers, which took the zeros off those of the years 2000 to 2003.
        batch = replace(batch, src=src, dst=dst, names=Names.of(f"{number:07}" for number in numbers.tolist()))
        papers = numbers[src]
        year, month = papers // 100_000, papers // 1000 % 100
        valid = (year < 100) & (month >= 1) & (month <= 12)
        months = (np.where(year < 91, year + 30, year - 70) * 12 + month - 1).astype("datetime64[M]")
        reading.summary.drop("no month in the citing paper's id", int((~valid).sum()))
        yield replace(batch, ts=months.astype("datetime64[s]").astype(np.float64))[valid]


def _wall(batches: Batches, *_: object) -> Batches:
    return batches


def _friendships(batches: Batches, _: list[Path], reading: Reading) -> Batches:
    """One event a pair, at its first date. This holds three numbers for each row of the file."""
    pairs, times = [], []
    for batch in batches:
        users = _numbers(batch.names, reading)
        src, dst = users[batch.src], users[batch.dst]
        pairs.append(np.minimum(src, dst) << 32 | np.maximum(src, dst))
        times.append(np.where(batch.ts > 0, batch.ts, np.inf))
    if not sum(map(len, pairs)):
        return
    pair, ts = np.concatenate(pairs), np.concatenate(times)
    order = np.argsort(pair, kind="stable")
    starts = np.flatnonzero(np.diff(pair[order], prepend=-1))
    reading.summary.drop("a friendship listed again", len(pair) - len(starts))
    pair, ts = pair[order[starts]], np.minimum.reduceat(ts[order], starts)
    undated = np.isinf(ts)
    if undated.any():
        reading.note(f"{undated.sum():,} friendships have no date, and come first")
    first_date = ts.min() if not undated.all() else np.nan
    users, ends = np.unique(np.concatenate([pair >> 32, pair & 0xFFFFFFFF]), return_inverse=True)
    first, second = np.split(ends.astype(np.int32), 2)
    everyone = EventBatch(
        np.zeros(len(pair), np.uint8),
        first,
        second,
        np.ones(len(pair)),
        np.where(undated, first_date, ts),
        Names.of(map(str, users.tolist())),
    )
    yield everyone[undated]
    yield everyone[~undated]


def _numbers(names: Names, reading: Reading) -> NDArray[np.int64]:
    digits = np.frombuffer(names.data, np.uint8) - np.uint8(ord("0"))
    starts, lengths = names.offsets[:-1], np.diff(names.offsets)
    if digits.max(initial=0) > 9 or lengths.max(initial=0) > _MAX_DIGITS:
        odd = next(name for name in names if not (name.isascii() and name.isdigit()) or len(name) > _MAX_DIGITS)
        raise reading.error(f"the ids of this timeline are numbers, and {quoted(odd)} is none")
    numbers = np.zeros(len(names), np.int64)
    for place in range(lengths.max(initial=0)):
        numbers = np.where(lengths > place, numbers * 10 + digits.take(starts + place, mode="clip"), numbers)
    return numbers


REPAIRS = {
    "enron": Repair("ts,src,dst", _enron),
    "enron-full": Repair("src,dst,weight,ts", _enron),
    "arxiv": Repair("src,dst", _arxiv),
    "facebook": Repair("src,dst,ts", _wall),
    "facebook-links": Repair("src,dst,ts", _friendships),
}
