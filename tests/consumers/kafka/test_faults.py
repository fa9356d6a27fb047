"""What goes wrong with Kafka, against a real broker."""

import subprocess
from contextlib import closing

import pytest
from kafka import TopicPartition

from tests.support.broker import PASSWORD, USER, free_ports
from tests.support.needs import program
from tests.support.service import cli, eventually
from tests.support.topics import Topic, chain, edge


@pytest.mark.slow
def test_an_unreachable_broker_is_named():
    flags = ("--bootstrap-servers", f"127.0.0.1:{free_ports(1)[0]}", "--topic", "edges")
    assert (
        "no Kafka broker can be reached at 127.0.0.1"
        in cli("run", *flags, "--port", "0", "--wait", "4s", status=1).stderr
    )
    assert "no Kafka broker can be reached at 127.0.0.1" in cli("produce", "-", *flags, stdin="a b\n", status=1).stderr


def test_a_missing_topic_is_named_and_waited_for(topic, follow):
    service = follow()
    service.logged(f"the topic {topic.name} does not exist")
    assert topic.name in service.get("/readyz", 503)["problems"][0]
    assert service.get("/healthz") == {"status": "ok"}
    topic.create().send(chain(0, 5))
    service.reaches(5)
    assert service.is_ready()


def test_a_broker_that_is_down_at_the_start_or_restarted_midway(stoppable_broker, serve):
    topic = Topic(stoppable_broker.address)
    with closing(topic):
        topic.create().send(chain(0, 300))
    running = serve("run", *topic.flags, "--compare-every", "off")
    running.reaches(300)
    stoppable_broker.stop()
    try:
        starting = serve("run", *topic.flags, "--compare-every", "off")
        for service in (running, starting):
            service.logged("no Kafka broker can be reached")
            assert (service.is_ready(), service.metric("ready")) == (False, 0)
        assert starting.status()["lag"] is None
    finally:
        stoppable_broker.start()
    topic.send(chain(0, 300))
    for service in (running, starting):
        service.reaches(600)
        service.until(service.is_ready)
        assert service.status()["total_weight"] == 600
        service.stop()


def test_offsets_gone_through_retention_stop_the_service_unless_accepted(topic, follow, tmp_path):
    state = ("--state-dir", tmp_path / "state")
    topic.create().send(chain(0, 10))
    follow(*state, "--exit-at-end").ends(0)
    topic.send(chain(10, 30))
    topic.admin.delete_records({TopicPartition(topic.name, 0): 25})
    refused = follow(*state)
    refused.ends(1)
    assert "offsets 10 to 24 of partition 0" in refused.log and "--accept-data-loss" in refused.log
    accepting = follow(*state, "--accept-data-loss")
    accepting.reaches(15)
    assert "DATA LOSS" in accepting.log
    follow().reaches(5)


def test_a_recreated_topic_stops_the_service_unless_accepted(topic, follow, tmp_path):
    state = ("--state-dir", tmp_path / "state")
    topic.create().send(chain(0, 10))
    running = follow(*state)
    running.reaches(10)
    topic.delete()
    topic.create().send(chain(100, 130))
    for service in (lambda: running, lambda: follow(*state)):
        stopped = service()
        stopped.ends(1)
        assert "deleted and created again" in stopped.log
    accepting = follow(*state, "--accept-data-loss")
    accepting.reaches(40)
    assert accepting.status()["edges"] == 40


def test_aborted_and_open_transactions_are_unseen(topic, follow):
    topic.create(partitions=2)
    service = follow()
    with topic.producer(transactional_id=topic.name) as producer:
        producer.init_transactions()
        for values, end in (
            (chain(0, 3), producer.commit_transaction),
            (chain(50, 60), producer.abort_transaction),
        ):
            producer.begin_transaction()
            for value in values:
                producer.send(topic.name, value, partition=0).get()
            end()
        service.until(lambda: topic.committed("community-tracker").get(0) == 15)
        producer.begin_transaction()
        producer.send(topic.name, edge("open", "still"), partition=0).get()
        topic.send(chain(3, 5), partition=1)
        service.reaches(5)
        service.until(lambda: service.status()["lag"] == 0)
        producer.commit_transaction()
    service.reaches(6)


def test_tombstones_are_counted_and_change_nothing(topic, follow):
    topic.create().send([edge(1, 2), None, None, edge(2, 3)], key=b"1")
    service = follow()
    service.reaches(2)
    assert (
        service.metric("events_ignored_total", reason="tombstone"),
        service.metric("events_rejected_total"),
    ) == (2, 0)


def test_each_compression_codec_and_records_from_kcat(topic, follow):
    topic.create()
    kcat = [
        program("kcat", "install it (Debian: apt install kcat)"),
        "-P",
        "-b",
        topic.address,
        "-t",
        topic.name,
    ]
    for number, codec in enumerate(("gzip", "snappy", "lz4", "zstd")):
        topic.send(chain(200 * number, 200 * number + 100), compression_type=codec)
        subprocess.run(
            [*kcat, "-z", codec], input=b"\n".join(chain(200 * number + 100, 200 * number + 200)), check=True
        )
    service = follow()
    service.reaches(800)
    assert service.status()["edges"] == 800


def test_offsets_are_committed_for_lag_monitors_but_never_obeyed(topic, follow, tmp_path):
    topic.create().send(chain(0, 12))
    follow("--state-dir", tmp_path / "state", "--lag-group", topic.name, "--checkpoint-every", "1s").reaches(12)
    eventually(lambda: topic.committed(topic.name) == {0: 12})
    follow("--lag-group", topic.name).reaches(12)


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_sasl_passes_through_and_its_password_shows_nowhere(mechanism, own_broker, serve, tmp_path):
    with closing(Topic(own_broker.address)) as topic:
        topic.create().send(chain(0, 3))
    settings = f"security.protocol=SASL_PLAINTEXT\r\nsasl.mechanism={mechanism}\r\nsasl.username={USER}\r\n"
    (tmp_path / "client.properties").write_text(f"# the test broker\n{settings}", "utf-8-sig")
    flags = (
        "run",
        *Topic(own_broker.sasl_address, topic.name).flags,
        "--kafka-config",
        tmp_path / "client.properties",
    )
    wrong = serve(*flags, "--kafka-option", f"sasl_plain_password={PASSWORD}-not")
    right = serve(*flags, COMMUNITY_TRACKER_KAFKA_OPTION=f"sasl.password={PASSWORD}")
    right.reaches(3)
    wrong.logged("refused the connection .*[Aa]uthentication")
    for service in (right, wrong):
        shown = [service.client.get(route).text for route in ("/metrics", "/readyz", "/api/v1/status")]
        assert PASSWORD not in "".join([*shown, service.log])


def test_tls_passes_through_and_checks_the_certificate(own_broker, serve):
    secure = Topic(own_broker.tls_address)
    tls = ("--kafka-option", "security_protocol=SSL")
    trusting = (*tls, "--kafka-option", f"ssl_cafile={own_broker.ca_file}")
    cli("produce", "-", *secure.flags, *trusting, stdin="a b\n")
    doubting = serve("run", *secure.flags, *tls)
    serve("run", *secure.flags, *trusting).reaches(1)
    doubting.logged("CERTIFICATE_VERIFY_FAILED")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("hunter2", "write NAME=VALUE"),
        ("sasl_pasword=hunter2", "sasl_pasword is not a setting"),
        ("auto.offset.reset=hunter2", "is set by the service"),
        ("security_protocol=hunter2", "must be one of PLAINTEXT"),
        ("fetch_max_bytes=hunter2", "must be a whole number"),
    ],
)
def test_a_wrong_client_setting_is_refused_without_its_value(setting, message):
    said = cli("run", "--bootstrap-servers", "127.0.0.1:1", "--topic", "t", "--kafka-option", setting, status=2).stderr
    assert message in said and "hunter2" not in said
