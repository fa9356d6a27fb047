"""A real table, followed through Kafka Connect and Debezium: ``make test-debezium``."""

import re
import shlex
from contextlib import closing

import pytest

from tests.support.connect import Connect, Database
from tests.support.needs import REPOSITORY
from tests.support.registry import Registry
from tests.support.service import eventually, read_lines
from tests.support.topics import Topic
from tracker import Tracker

pytestmark = [pytest.mark.debezium, pytest.mark.timeout(900)]

RECIPE = (REPOSITORY / "docs/debezium.md").read_text()
SQL, CONNECTOR, COMMAND = (
    re.search(rf"```{kind}\n(.*?)```", RECIPE, re.S)[1] for kind in ("sql", "properties", "text")
)
NOW = "timestamptz '2024-06-30 00:00Z'"


@pytest.fixture
def database():
    with Database() as running:
        yield running


@pytest.fixture
def connect(database, topic, tmp_path):
    def make(more=""):
        settings = CONNECTOR.replace("5432", str(database.port)).replace("=shop\n", f"={topic.name}\n")
        return Connect(tmp_path / "connect", topic.address, settings + more)

    return make


@pytest.fixture
def payments(topic):
    with closing(Topic(topic.address, f"{topic.name}.public.payments")) as new:
        yield new


def rows(count, paid_at):
    """The times follow no order of the key."""
    return (
        "INSERT INTO payments (payer, payee, amount, paid_at) SELECT 1 + n * 7 % 997, 1000 + n * 13 % 61, "
        f"(1 + n % 400) / 4.0, {paid_at} FROM generate_series(1, {count}) AS n;"
    )


def snapshot_again(database, service):
    """An incremental one, while a column is new and the table no longer logs its old rows."""
    ((count,),), before = database.query("SELECT count(*) FROM payments"), service.status()["events"]
    database.query("ALTER TABLE payments REPLICA IDENTITY DEFAULT")
    database.query(
        """INSERT INTO signals VALUES ('1', 'execute-snapshot', '{"data-collections": ["public.payments"]}')"""
    )
    service.until(lambda: service.status()["events"] >= before + int(count), "the incremental snapshot")
    database.query("UPDATE payments SET amount = amount + 2 WHERE id % 37 = 0; DELETE FROM payments WHERE id % 41 = 0")


def test_the_manuals_recipe_gives_the_tables_sums_through_kills(database, connect, payments, serve, tmp_path):
    database.query(SQL + rows(50_000, f"{NOW} - n * 7919 % 50000 * interval '150 s'"))
    payments.create(partitions=3)
    flags = shlex.split(COMMAND.replace("\\\n", ""))[1:]
    for flag, value in (*zip(payments.flags[::2], payments.flags[1::2], strict=True), ("--state-dir", tmp_path / "s")):
        flags[flags.index(flag) + 1] = value
    flags += ["--compare-every", "off", "--checkpoint-every", "3s"]
    database.query("CREATE TABLE signals (id varchar(42) PRIMARY KEY, type varchar(32), data varchar(2048))")
    with closing(Topic(payments.address, payments.name.replace("payments", "signals"))) as signals:
        signals.create()
    worker = connect("signal.data.collection=public.signals\ntable.include.list=public.payments,public.signals\n")

    def sees(node, service):
        service.until(lambda: service.client.get(f"/api/v1/nodes/{node}").status_code == 200, f"the node {node}")

    for round in range(1, 5):
        service = serve(*flags)
        with worker:
            if round == 1:
                service.reaches(50_000)
            elif round == 2:  # killed before it had noted anything, it begins the snapshot again
                eventually(lambda: worker.offsets.exists() and worker.offsets.stat().st_size, worker.log.read_text)
            database.query(rows(2000, f"{NOW} + interval '{round} day' + n * interval '1 s'"))
            if round > 1:
                database.query(f"UPDATE payments SET amount = amount + 1, payee = payee + 1 WHERE id % 29 = {round}")
                database.query(f"DELETE FROM payments WHERE id % 31 = {round}")
            if round == 3:
                database.query("ALTER TABLE payments ADD COLUMN status text DEFAULT 'new'")
                database.query("UPDATE payments SET status = 'settled' WHERE id % 7 = 0")
            copied = f"{9000 + round},1,2.5,2024-07-0{round} 12:00Z\n" * 50
            database.query("COPY payments (payer, payee, amount, paid_at) FROM STDIN (FORMAT csv)", copied)
            sees(9000 + round, service)
            if round < 4:
                service.kill()
                continue
            snapshot_again(database, service)
            expected = database.query(
                "SELECT payer, payee, sum(amount) FROM payments WHERE payer <> payee "
                "AND paid_at > (SELECT max(paid_at) FROM payments) - interval '30 days' GROUP BY 1, 2"
            )
            total = sum(float(amount) for *_, amount in expected)
            service.until(lambda s=service, total=total: s.status()["total_weight"] == total, f"a weight of {total}")
    status = service.status()
    service.stop()
    found = Tracker.load(max(tmp_path.glob("s/checkpoint-*"))).edges()
    assert {frozenset(ends): weight for *ends, weight in found} == {frozenset(e): float(w) for *e, w in expected}
    assert status["rejected"] == {} and status["ignored"]["repeated"] > 15_000
    print(f"\n{len(found):,} edges; {status['events']:,} events; ignored: {status['ignored']}")


def test_each_setting_that_is_missing_is_named(database, connect, payments, serve, tmp_path):
    columns = "id serial PRIMARY KEY, payer int NOT NULL, payee int NOT NULL, cents numeric(9, 2), day date"
    database.query(f"CREATE TABLE payments ({columns}); INSERT INTO payments VALUES (1, 1, 2, NULL, NULL)")
    payments.create()
    flags = ("--fields", "src=payer,dst=payee,weight=cents,ts=day", "--dead-letter-file", tmp_path / "dead")
    converter = "value.converter=org.apache.kafka.connect.json.JsonConverter\nvalue.converter.schemas.enable=false\n"
    service = serve("run", *payments.flags, *flags)
    with connect(converter + "decimal.handling.mode=precise\n"):
        service.reaches(1)
        database.query("INSERT INTO payments VALUES (2, 1, 2, 12.34, NULL), (3, 1, 2, NULL, '2024-03-01')")
        database.query("DELETE FROM payments WHERE id = 1")
        service.until(lambda: len(read_lines(tmp_path / "dead")) == 2 and service.status()["edges"] == 0)
    cures = ("decimal.handling.mode=string", "--time-unit day")
    assert all(cure in letter["message"] for cure, letter in zip(cures, read_lines(tmp_path / "dead"), strict=True))


def test_a_truncation_takes_the_tables_edges(database, connect, payments, serve):
    database.query(SQL + rows(500, NOW))
    payments.create(partitions=3)
    service = serve("run", *payments.flags, "--fields", "src=payer,dst=payee,weight=none")
    with connect():
        service.reaches(500)
        database.query("TRUNCATE payments; " + rows(20, NOW))
        service.reaches(521)
    assert service.status()["total_weight"] == 20


@pytest.mark.parametrize("follows_advice", [False, True])
def test_apicurios_avro_is_named_and_then_read(follows_advice, database, connect, payments, serve):
    database.query(SQL + rows(10, NOW))
    payments.create()
    with Registry() as registry:
        settings = {"": "io.apicurio.registry.utils.converter.AvroConverter"}
        settings[".apicurio.registry.url"] = f"http://127.0.0.1:{registry.server_port}/apis/registry/v2"
        settings[".apicurio.registry.auto-register"] = "true"
        if follows_advice:
            advice = re.findall(r"`(apicurio\.[\w.-]+)=(\w+)`", (REPOSITORY / "docs/kafka.md").read_text())
            settings |= {f".{name}": value for name, value in advice}
        service = serve("run", *payments.flags, "--fields", "src=payer,dst=payee", "--schema-registry", registry.url)
        with connect("".join(f"value.converter{name}={value}\n" for name, value in settings.items())) as worker:
            eventually(
                lambda: service.status()["events"] == 10 if follows_advice else "as-confluent=true" in service.log,
                lambda: service.log + worker.log.read_text()[-3000:],
            )
