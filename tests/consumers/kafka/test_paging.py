"""Alerts from a real broker reach a real Alertmanager's receiver."""

import json
import time
from contextlib import closing

import pytest

from consumers.addresses import Server
from consumers.outputs.pager import Pager
from tests.support import fraud
from tests.support.alertmanager import Alertmanager
from tests.support.registry import Registry, avro_record
from tests.support.service import cli, eventually, read_lines
from tests.support.topics import Topic

RULES = ["farm: busiest.device >= 10", "ring: tightness >= 2.5 and size.account >= 6"]
RECORDS = fraud.records(3, accounts=100, days=15)


@pytest.fixture
def manager(tmp_path):
    with closing(Alertmanager(tmp_path)) as new:
        yield new


def keys_in(alerts):
    return sorted(alert.get("labels", alert)["key"] for alert in alerts)


def test_each_alert_pages_once_through_a_kill_a_restore_and_an_outage(manager, topic, follow, tmp_path):
    settings, state = fraud.write_settings(tmp_path / "s.toml", window="4d", alert=RULES), tmp_path / "state"
    events = fraud.write_lines(tmp_path / "all.jsonl", RECORDS)
    cli("replay", events, "--config", settings, "--alerts", tmp_path / "expected.jsonl")
    expected, fifth = read_lines(tmp_path / "expected.jsonl"), len(RECORDS) // 5 + 1
    flags = ("--config", settings, "--state-dir", state, "--alertmanager", manager.url, "--checkpoint-every", "off")

    def send(number):
        topic.send([json.dumps(each).encode() for each in RECORDS[number * fifth :][:fifth]])
        service.reaches(len(fraud.flattened(RECORDS[: (number + 1) * fifth])))
        return service.status()["last_alert"]

    def all_are_delivered(count):
        eventually(lambda: len(manager.delivered) >= count, f"{count} pages")

    topic.create()
    manager.start()
    service = follow(*flags)
    all_are_delivered(send(0))
    service.stop()
    cli("state", "backup", tmp_path / "backup.zip", "--state-dir", state)
    service = follow(*flags)
    all_are_delivered(send(1))
    service.kill()
    service = follow(*flags)
    all_are_delivered(before_outage := send(2))
    time.sleep(0.3)  # for it to note that it has
    manager.stop()
    assert send(3) > before_outage
    service.until(lambda: service.metric("alertmanager_up") == 0 and service.metric("alerts_unsent"))
    assert service.is_ready()
    service.kill()
    cli("state", "restore", tmp_path / "backup.zip", "--state-dir", state, "--force")
    service = follow(*flags)
    manager.start()
    all_are_delivered(send(4))
    service.until(lambda: service.metric("alertmanager_up") == 1 and len(manager.firing()) == len(expected))
    time.sleep(0.5)
    assert keys_in(manager.delivered) == keys_in(expected) and len(expected) >= 8
    page = next(each for each in manager.delivered if each["labels"]["key"] == expected[-1]["key"])
    assert page["labels"] == {"alertname": expected[-1]["alert"], "graph": "default", "key": expected[-1]["key"]}
    assert page["annotations"]["size_account"] == str(expected[-1]["size.account"])
    assert page["annotations"]["dashboard"].endswith(f"/#alert={expected[-1]['seq']}")
    assert set(page["annotations"]["members"].split(", ")) <= set(expected[-1]["members"])


def test_a_replay_says_what_was_not_taken_and_a_state_keeps_it_without_the_forgotten(manager, tmp_path):
    settings = fraud.write_settings(tmp_path / "s.toml", alert=RULES[:1], alertmanager=manager.url)
    replay = ("replay", fraud.write_lines(tmp_path / "all.jsonl", RECORDS), "--config", settings)
    assert "have not reached Alertmanager" in cli(*replay, status=1).stderr
    assert "next run on this state" in cli(*replay, "--state-dir", tmp_path / "state").stderr
    cli("state", "forget", "device:farm0", "--state-dir", tmp_path / "state")
    assert not any(b"device:farm0" in path.read_bytes() for path in (tmp_path / "state").iterdir())
    manager.start()
    with closing(Pager([Server.at(manager.url + "/wrong")], tmp_path / "state")) as refused:
        eventually(lambda: not refused.is_up)
    cli(*replay, "--state-dir", tmp_path / "state")
    eventually(lambda: len(manager.delivered) == refused.unsent == 5)


def test_each_topic_has_its_inputs_also_in_avro(topic, serve, tmp_path):
    payment = avro_record("Payment", time="long", payer="long", payee="long", amount="long", memo="string")
    with closing(Topic(topic.address)) as other, Registry() as registry:
        topic.create().send([json.dumps(each).encode() for each in RECORDS if "account" in each])
        other.create().send(registry.framed(payment, [each | {"memo": ""} for each in RECORDS if "payer" in each]))
        other.send([json.dumps(RECORDS[-1] | {"account": 1, "device": 2, "payer": None}).encode()])
        inputs = [each | {"topic": at.name} for each, at in zip(fraud.INPUTS, (topic, topic, other), strict=True)]
        settings = fraud.write_settings(tmp_path / "s.toml", inputs, window="4d")
        kafka = ("--bootstrap-servers", topic.address, "--schema-registry", registry.url, "--compare-every", "off")
        service = serve("run", "--config", settings, *kafka)
        service.reaches(len(fraud.flattened(RECORDS)))
        service.until(lambda: service.status()["rejected"] == {"bad_id": 1})
    events = fraud.write_lines(tmp_path / "all.jsonl", RECORDS)
    assert service.export() == cli("replay", events, "--config", settings, "--output", "-").stdout
