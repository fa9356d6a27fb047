"""Whatever Debezium sends for a row that has a key, the graph ends as the table."""

import json
from collections import Counter

import numpy as np
import pytest

from tests.support.connectors import CONNECTORS, FIELDS, Record, Table, decoded, fields_of
from tests.support.seeds import mostly_soak
from tests.support.streams import edges, tracked
from tracker.engine.rows import Rows
from tracker.events.event_columns import NodeSet
from tracker.live import LiveGraph
from tracker.settings import Settings

ROW = {"id": 1, "payer": 1, "payee": 2, "amount": 10}
UNDATED = "src=payer,dst=payee,weight=amount"


def following(graph, records, fields=FIELDS, **options):
    """It is saved and restored first."""
    graph = LiveGraph.from_state(graph.state())
    graph.apply(decoded(records, fields, **options).batch)
    return graph


def change(op, before=None, after=None, key=None, at=1_700_000_000, **more):
    value = {"op": op, "before": before, "after": after, "source": {"table": "payments", "ts_ms": 1000 * at}} | more
    return Record(key if isinstance(key, bytes | None) else json.dumps(key).encode(), json.dumps(value).encode())


def weight_of(records, fields=UNDATED, **options):
    return following(LiveGraph(Settings()), records, fields, **options).stats().total_weight


@pytest.mark.parametrize("settings", [{}, {"window": 400}, {"half_life": 1e5}])
@pytest.mark.parametrize("connector", CONNECTORS)
@pytest.mark.parametrize("seed", mostly_soak(range(4), 0, 1))
@pytest.mark.slow
def test_through_repeats_snapshots_failovers_and_truncations(seed, connector, settings):
    table = Table(connector, seed, [("id",), ("shop", "serial")][seed % 2], logs_old_rows=seed < 2)
    graph = LiveGraph(Settings(**settings))
    for round in range(12):
        graph = following(graph, table.records(60) + (table.truncate() if round == 6 else []), fields_of(connector))
        expected = table.edges(graph.stats().clock - settings["window"] if "window" in settings else 0)
        assert edges(graph) == pytest.approx(dict(expected), rel=0.06 if "half_life" in settings else 1e-9)
    assert expected and graph.stats().ignored["repeated"]


@pytest.mark.parametrize("connector", CONNECTORS[:-1])
@pytest.mark.slow
def test_in_a_file_the_rows_id_stands_for_the_key(connector):
    table = Table(connector, 0)
    records = table.records(600)
    assert edges(following(LiveGraph(Settings()), records, fields_of(connector), has_keys=False)) == table.edges()
    plain = Rows().as_plain_events(decoded(records, fields_of(connector), has_keys=False).batch)
    assert plain.rows is None and edges(tracked(plain)) == table.edges()


def test_a_state_that_began_with_a_file_knows_its_rows_in_the_topic():
    table = Table("postgresql", 1)
    graph = following(LiveGraph(Settings()), table.records(300), has_keys=False)
    assert edges(following(graph, table.records(300))) == table.edges()


def test_two_tables_keep_their_rows_apart_and_are_truncated_alone():
    payments, refunds = Table("mysql", 1), Table("mysql", 2, name="refunds")
    graph = following(LiveGraph(Settings()), payments.records(200) + refunds.records(200))
    assert edges(graph) == payments.edges() + refunds.edges()
    assert edges(following(graph, refunds.truncate())) == payments.edges()


@pytest.mark.parametrize("place", [0, 40, None])
def test_a_truncation_may_be_read_before_or_after_its_turn(place):
    table = Table("postgresql", 3)
    before, truncation = [each for _ in range(60) for each in table.change()], table.truncate()
    records = before + [each for _ in range(30) for each in table.change()]
    place = len(records) if place is None else place
    assert edges(following(LiveGraph(Settings()), records[:place] + truncation + records[place:])) == table.edges()


def test_a_row_that_comes_to_be_filtered_or_excluded_leaves():
    first = change("c", None, ROW | {"status": "new"})
    assert weight_of([first, change("u", None, ROW | {"status": "void"})], where="status != 'void'") == 0
    batch = decoded([first, change("u", None, ROW | {"payee": "hub"})], UNDATED).batch
    graph = LiveGraph(Settings())
    graph.apply(batch.without_edges(NodeSet(["hub"]).touches(batch))[0])
    assert edges(graph) == {}


def test_a_row_with_members_or_an_end_is_replaced_whole():
    rows = [{"id": 1, "who": who, "at": 100, "end": end} for who, end in (("a;b;c", 500), ("b;c;d;e", 900))]
    records = [change(op, None, row) for op, row in (("c", rows[0]), ("u", rows[1]), ("r", rows[1]))]
    graph = following(LiveGraph(Settings()), records, "members=who,ts=at,until=end")
    assert (len(edges(graph)), graph.stats().endings, graph.stats().total_weight) == (6, 6, pytest.approx(2))


def test_a_row_without_a_time_keeps_that_of_its_first_record():
    start = 1_700_000_000
    records = [change("c", None, ROW, at=start), change("r", None, ROW, at=start + 50)]
    graph = following(LiveGraph(Settings(window=100)), records, UNDATED)
    assert edges(following(graph, [change("c", None, ROW | {"id": 2, "payer": 3}, at=start + 120)], UNDATED)) == {
        frozenset("23"): 10
    }


AVRO = [b"\0\0\0\0" + bytes([schema]) + b"\x02" for schema in (1, 2)]
WITH_SCHEMA = {"schema": {"fields": [{"field": "nr"}]}, "payload": {"nr": 1}}
NAMELESS = {key: value for key, value in ROW.items() if key != "id"}


@pytest.mark.parametrize("keys", [AVRO, [{"nr": 1}, WITH_SCHEMA], [b"Struct{nr=1}"] * 2])
def test_a_key_is_known_however_it_is_written(keys):
    assert weight_of([change("r", None, NAMELESS, key) for key in keys]) == 10
    assert weight_of([change("c", None, NAMELESS, keys[0]), change("d", None, None, keys[1])]) == 0


def test_a_key_that_many_rows_share_names_none_alone():
    assert weight_of([change("r", None, ROW | {"id": number % 3}, {"payer": 1}) for number in range(6)]) == 30
    assert weight_of([change("r", None, NAMELESS, b"tenant")] * 3) == 30
    both = Record(b'{"nr": 1}', b"\n".join([change("r", None, NAMELESS).value] * 2))
    assert weight_of([both]) == 20


def test_a_row_whose_id_changes_is_still_one():
    assert weight_of([change("c", None, ROW), change("u", ROW, ROW | {"id": 2})]) == 10


def test_flattened_records_are_followed_by_their_keys():
    def flattened(**more):
        return Record(b'{"id": 1}', json.dumps(ROW | {"__deleted": "false"} | more).encode())

    assert weight_of([flattened(), flattened(amount=4), flattened(amount=4, __op="u")]) == 4
    assert weight_of([flattened(), flattened(payer=0, payee=0, __deleted="true")]) == 0


@pytest.mark.parametrize(
    ("record", "advice"),
    [
        (change("d", source={"collection": "payments"}), "Read it from its topic"),
        (change("u", key={"id": "1"}, source={"collection": "payments"}), "change_streams_update_full"),
        (change("d", ROW | {"id": 0}, key={"payer": 1, "payee": 2}), "REPLICA IDENTITY FULL"),
        (change("u", None, ROW | {"payee": "__debezium_unavailable_value"}), "REPLICA IDENTITY FULL"),
        (change("c", None, "{", source={"collection": "payments"}), "no JSON object"),
    ],
)
def test_a_record_that_names_no_row_is_rejected_with_its_own_cure(record, advice):
    found = decoded([record], UNDATED)
    assert advice in found.rejections[0].message and not len(found.batch)


def test_rows_that_have_left_the_window_or_are_forgotten_take_no_room():
    graph, start = LiveGraph(Settings(window=100)), 1_700_000_000
    rows = [ROW | {"id": n, "payer": f"secret{n}", "paid_at": start + n} for n in range(5000)]
    graph.apply(decoded([change("c", None, row) for row in rows]).batch)
    graph.forget("secret4999")
    arrays = graph.state().arrays
    assert len(arrays["row_entries"]) == 99 * 64
    assert not any(b"secret4999" in np.asarray(array).tobytes() for array in arrays.values())


def test_each_event_is_counted_once():
    records = [change("c", None, ROW), change("r", None, ROW), change("d", ROW), change("d", ROW)]
    stats = following(LiveGraph(Settings()), records, UNDATED).stats()
    assert +Counter(stats.events_by_op | stats.ignored) == {"add": 2, "subtract": 2, "repeated": 1, "absent": 1}
