"""Getting into a real broker, and being told why not."""

import base64
import json
import socket
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs

import pytest
from kafka import KafkaProducer
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType

from consumers.kafka import settings as settings_module
from consumers.kafka.clients import connect
from consumers.kafka.settings import KafkaSettings
from tests.support.broker import PASSWORD, USER
from tests.support.service import cli, eventually
from tests.support.topics import Topic, chain


def options(*settings):
    return [word for setting in settings for word in ("--kafka-option", setting)]


def plain(password=PASSWORD):
    credentials = f"sasl.username={USER}", f"sasl.password={password}"
    return options("security.protocol=SASL_PLAINTEXT", "sasl.mechanism=PLAIN", *credentials)


def allow(topic, operation):
    """A topic with any rule is closed to whatever the rules do not allow."""
    pattern = ResourcePattern(ResourceType.TOPIC, topic.name)
    topic.admin.create_acls([ACL(f"User:{USER}", "*", operation, ACLPermissionType.ALLOW, pattern)])


def refusal(address, *flags, name="edges"):
    return cli("produce", "-", *Topic(address, name).flags, *flags, stdin="a b\n", status=1).stderr


def test_a_wrong_password_is_named(own_broker):
    said = refusal(own_broker.sasl_address, *plain("hunter2"))
    assert "refused the connection" in said and "username or password" in said and "hunter2" not in said


def test_a_wrong_protocol_is_named(own_broker):
    assert "speaks TLS, and security.protocol is PLAINTEXT" in refusal(own_broker.tls_address)
    assert "Likely it needs SASL" in refusal(own_broker.sasl_address)


def test_a_missing_right_is_named_and_the_service_is_not_ready_until_a_fetch_works(own_broker, serve):
    with closing(Topic(own_broker.address)) as topic:
        topic.create().send(chain(0, 3))
        flags = ("run", *Topic(own_broker.sasl_address, topic.name).flags, *plain(), "--compare-every", "off")
        allow(topic, ACLOperation.DESCRIBE_CONFIGS)
        assert "this user has no right" in refusal(own_broker.sasl_address, *plain(), name=topic.name)
        allow(topic, ACLOperation.DESCRIBE)
        waiting, impatient = serve(*flags), serve(*flags, "--wait", "3s")
        assert "this user has no right" in refusal(own_broker.sasl_address, *plain(), name=topic.name)
        readiness = []
        eventually(lambda: readiness.append(waiting.is_ready()) or (len(readiness) > 40 and impatient.process.poll()))
        impatient.ends(1)
        assert not any(readiness) and "cannot be read: this user has no right" in impatient.log.splitlines()[-1]
        allow(topic, ACLOperation.READ)
    waiting.reaches(3)
    waiting.until(waiting.is_ready)


def test_a_bootstrap_server_that_hangs_is_passed_over(broker_address, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1]
        # The client's own pick is always the silent one.
        monkeypatch.setattr("random.choice", lambda servers: max(servers, key=lambda each: each.port == port))
        servers = f"127.0.0.1:{port},{broker_address}"
        settings = KafkaSettings.parse(servers, ["bootstrap.timeout.ms=1000"])
        with closing(connect(KafkaProducer, settings)) as producer:
            assert producer.config["bootstrap_servers"] == [broker_address]


def test_a_mechanism_without_its_package_is_named(monkeypatch):
    monkeypatch.setattr(settings_module, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match="pip install botocore"):
        KafkaSettings.parse("broker:9098", ["security.protocol=SASL_SSL", "sasl.mechanism=AWS_MSK_IAM"])


def test_settings_that_change_nothing_pass():
    harmless = [
        *("acks=all", "acks=-1", "enable.idempotence=true", "enable.auto.commit=False", "auto.offset.reset=earliest"),
        *("isolation.level=read_committed", "ssl.endpoint.identification.algorithm=https", "compression.type=none"),
        "key.serializer=org.apache.kafka.common.serialization.StringSerializer",
    ]
    assert KafkaSettings.parse("broker", harmless).options == {"compression_type": None}
    for harmful in (
        "acks=0",
        "enable.auto.commit=true",
        "isolation.level=read_uncommitted",
        "auto.offset.reset=latest",
    ):
        with pytest.raises(ValueError, match="is set by the service"):
            KafkaSettings.parse("broker", [harmful])


@pytest.fixture
def token_endpoint():
    """Gives unsigned tokens, which the test broker accepts."""

    class Endpoint(BaseHTTPRequestHandler):
        def do_POST(self):
            server.forms.append(parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            is_known = self.headers["Authorization"] == "Basic " + base64.b64encode(b"tracker:s3cret").decode()
            parts = {"alg": "none"}, {"sub": USER, "iat": int(time.time()) - 5, "exp": int(time.time()) + 600}
            token = "".join(
                base64.urlsafe_b64encode(json.dumps(each).encode()).decode().strip("=") + "." for each in parts
            )
            self.send_response(200 if is_known else 401)
            self.end_headers()
            answer = {"access_token": token, "expires_in": 600} if is_known else {"error": "invalid_client"}
            self.wfile.write(json.dumps(answer).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Endpoint) as server:
        server.forms = []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_oauth_with_client_credentials_as_java_and_librdkafka_write_them(own_broker, token_endpoint, serve, tmp_path):
    url = f"sasl.oauthbearer.token.endpoint.url=http://127.0.0.1:{token_endpoint.server_port}/token"
    common = options("security.protocol=SASL_PLAINTEXT", "sasl.mechanism=OAUTHBEARER", url)
    (java := tmp_path / "client.properties").write_text(
        "sasl.login.callback.handler.class=org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginCallbackHandler\n"
        "sasl.jaas.config=org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required \\\n"
        '  clientId="tracker" \\\n  clientSecret="s3cret" scope="kafka" extension_logicalCluster="one";\n'
    )
    librdkafka = options("sasl.oauthbearer.method=oidc", "sasl.oauthbearer.client.id=tracker")
    topic = Topic(own_broker.sasl_address)
    cli("produce", "-", *topic.flags, *common, "--kafka-config", java, stdin="a b\n")
    assert token_endpoint.forms == [{"grant_type": ["client_credentials"], "scope": ["kafka"]}]
    service = serve("run", *topic.flags, *common, *librdkafka, *options("sasl.oauthbearer.client.secret=s3cret"))
    service.reaches(1)
    said = refusal(topic.address, *common, *librdkafka, *options("sasl.oauthbearer.client.secret=hunter2"))
    assert "gave no token (status 401, invalid_client)" in said
    assert "hunter2" not in said and "s3cret" not in service.log
