"""Each connector's records, with their keys, from a real topic."""

import pytest

from tests.support.connectors import CONNECTORS, Table, fields_of
from tests.support.service import cli, summary
from tracker import Tracker


@pytest.mark.parametrize("connector", CONNECTORS)
def test_the_graph_is_the_table_on_three_partitions_and_through_a_restart(connector, topic, tmp_path):
    table = Table(connector, 7, ("shop", "serial"), logs_old_rows=False)
    topic.create(partitions=3)
    flags = ("--fields", fields_of(connector), "--state-dir", tmp_path, "--exit-at-end", "--port", 0)
    for _ in range(2):
        with topic.producer() as producer:
            for record in table.records(300):
                producer.send(topic.name, record.value, record.key)
            producer.flush()
        cli("run", *topic.flags, *flags, "--compare-every", "off")
        found = Tracker.load(max(tmp_path.glob("checkpoint-*"))).edges()
        assert {frozenset(ends): weight for *ends, weight in found} == table.edges()


def test_produce_sends_a_file_of_them_as_adds_and_subtractions(topic, tmp_path):
    table = Table("sqlserver", 2)
    (tmp_path / "rows.jsonl").write_bytes(b"\n".join(each.value for each in table.records(300) if each.value))
    topic.produce(tmp_path / "rows.jsonl", "--fields", fields_of("sqlserver"))
    found = summary("run", *topic.flags, "--exit-at-end", "--compare-every", "off", "--port", 0)
    assert (found["edges"], found["total_weight"]) == (len(table.edges()), table.edges().total())
