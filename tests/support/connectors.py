"""A table that changes at random, and its records as each of Debezium's connectors sends them."""

import json
import random
from collections import Counter
from typing import NamedTuple

import numpy as np

from tests.support.disorder import START
from tracker.events.decoding import decode_values
from tracker.events.fields import FieldMapping
from tracker.events.inputs_mapper import mapper_for

CONNECTORS = ("postgresql", "mysql", "sqlserver", "oracle", "mongodb")
FIELDS = "src=payer,dst=payee,weight=amount,ts=paid_at"


class Record(NamedTuple):
    key: bytes | None
    value: bytes | None


class Table:
    """``key`` has the columns of its primary key. Unless ``logs_old_rows``, a change has only those of the old row."""

    def __init__(self, connector, seed, key=("id",), logs_old_rows=True, name="payments"):
        self.connector, self.key, self.logs_old_rows, self.name = connector, key, logs_old_rows, name
        self.rng, self.rows, self.log, self.more_columns = random.Random(seed), {}, [], {}
        self.now, self.sent, self.server = START, 0, 1

    def edges(self, since=0):
        weights = Counter()
        for row in self.rows.values():
            if row["payer"] not in (None, row["payee"]) and row["amount"] > 0 and row["paid_at"] > since:
                weights[frozenset((str(row["payer"]), str(row["payee"])))] += row["amount"]
        return weights

    def records(self, steps):
        """Changes, with records that come again, failovers, snapshots and new columns between them."""
        kinds = [self.change, self.repeat, self.fail_over, self.snapshot, self.add_column]
        return [record for kind in self.rng.choices(kinds, [60, 2, 1, 2, 1], k=steps) for record in kind()]

    def change(self):
        rng, number = self.rng, self.rng.randrange(25)
        self.now += rng.randrange(20)
        old = self.rows.get(number)
        drawn = {"payer": rng.choice([None, *range(1, 7)]), "payee": rng.randint(1, 6), "amount": rng.choice([1, 2.5])}
        drawn |= {"paid_at": self.now - rng.choice([0, 0, 100]), "status": rng.choice(["new", "settled"])}
        if old is None:
            new = dict(zip(self.key, divmod(number, 5) if len(self.key) > 1 else [number], strict=True)) | drawn
        else:
            new = rng.choice([None, old | {"amount": -1}, *(old | {name: value} for name, value in drawn.items())])
        self.rows.pop(number, None)
        self.rows |= {number: new} if new else {}
        self.log.append(("d" if new is None else "u" if old else "c", old, new, self.now))
        return self._from_log(len(self.log) - 1)

    def repeat(self):
        return self._from_log(max(len(self.log) - self.rng.randint(1, 30), 0))

    def fail_over(self):
        self.server += 1
        return self.repeat()

    def snapshot(self):
        rows = self.rng.sample(list(self.rows.values()), self.rng.randint(0, len(self.rows)))
        return [self._record("r", None, row, self.now, None) for row in rows]

    def add_column(self):
        self.more_columns[f"note{len(self.more_columns)}"] = None
        return self.snapshot()

    def truncate(self):
        self.rows.clear()
        self.log.append(("t", None, None, self.now))
        return self._from_log(len(self.log) - 1)

    def _from_log(self, start):
        records = []
        for place, change in enumerate(self.log[start:], start):
            records.append(self._record(*change, place))
            records += [Record(records[-1].key, None)] * (change[0] == "d")
        return records

    def _record(self, op, old, new, ts, place):
        self.sent += 1
        key = {name: (new or old)[name] for name in self.key} if new or old else None
        if old and not self.logs_old_rows:
            old = dict.fromkeys(old, 0) | key if op == "d" else None
        old, new = (row and row | self.more_columns for row in (old, new))
        source = {"connector": self.connector, "name": "shop", "db": "d", "table": self.name, "ts_ms": 1000 * ts}
        source |= {
            "postgresql": {"schema": "public", "lsn": place and 1000 * self.server + place, "txId": place},
            "mysql": {"server_id": self.server, "file": f"bin.{self.server}", "pos": place or 0, "row": 0},
            "sqlserver": {"schema": "dbo", "change_lsn": f"27:758:{place}", "event_serial_no": 1},
            "oracle": {"schema": "SHOP", "scn": str(place), "commit_scn": str(place), "table": self.name.upper()},
            "mongodb": {"collection": self.name, "ord": 1},
        }[self.connector]
        if self.connector == "oracle":
            old, new, key = (row and {name.upper(): value for name, value in row.items()} for row in (old, new, key))
        elif self.connector == "mongodb":
            del source["table"]
            name = key and {"$oid": f"{hash(tuple(key.values())) % 16**24:024x}"}
            typed = new and {"paid_at": {"$date": 1000 * new["paid_at"]}, "payee": {"$numberLong": str(new["payee"])}}
            old, new, key = None, new and json.dumps({"_id": name} | new | typed), key and {"id": json.dumps(name)}
        value = {"before": old, "after": new, "source": source, "op": op, "ts_ms": 1000 * START + self.sent}
        return Record(key and json.dumps(key).encode(), json.dumps(value).encode())


def fields_of(connector, fields=FIELDS):
    pairs = (item.split("=") for item in fields.split(","))
    return ",".join(f"{role}={name.upper() if connector == 'oracle' else name}" for role, name in pairs)


def decoded(records, fields=FIELDS, *, has_keys=True, **options):
    sizes = np.array([len(each.value or b"") for each in records], np.int64)
    starts = np.where([each.value is None for each in records], -1, sizes.cumsum() - sizes)
    return decode_values(
        b"".join(each.value or b"" for each in records),
        *(starts, sizes.cumsum(), np.full(len(records), np.nan)),
        mapper_for(FieldMapping.parse(fields, **options)),
        (lambda number: records[number].key) if has_keys else None,
    )
