"""A real Apache Kafka broker on loopback, run from its Maven jars.

``python -m tests.support.broker`` runs one in the foreground. The fixtures are in ``broker_fixtures``.
"""

import argparse
import base64
import fcntl
import hashlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import ExitStack, suppress
from pathlib import Path

POM = Path(__file__).with_name("kafka-pom.xml")
JAVA_SOURCES = sorted(Path(__file__).with_name("java").glob("*.java"))
USER = "tracker"
PASSWORD = "correct-horse-7f3a"
START_SECONDS = 180

# The quick compiler and the serial collector start soonest, and leave the cores to the code under test.
JVM_FLAGS = ["-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"]
# Kills its own process group when standard input closes, as it does however the parent ends.
DIE_WITH_PARENT = ["sh", "-c", 'exec 3<&0; (read _ <&3; kill -9 0) & exec "$@"', "sh"]
_SMALL_AND_QUICK = {
    "auto.create.topics.enable": "false",
    "background.threads": 2,
    "group.coordinator.threads": 1,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "log.cleaner.backoff.ms": 200,
    "log.cleaner.dedupe.buffer.size": 2 << 20,
    "log.index.size.max.bytes": 1 << 20,
    "num.io.threads": 2,
    "num.network.threads": 1,
    "offsets.topic.num.partitions": 1,
    "offsets.topic.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
}
_RULES = {
    "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
    "allow.everyone.if.no.acl.found": "true",
    "super.users": "User:ANONYMOUS",
    "create.topic.policy.class.name": "SizePolicy",
}


class PartMissing(Exception):
    """Its arguments are what is missing, and how to get it."""

    def __str__(self):
        return "{} is missing: {}".format(*self.args)


class BrokerFailed(Exception):
    pass


def java():
    how = "install a JDK, 17 or newer (Debian: apt install default-jdk-headless; macOS: brew install openjdk)"
    path = shutil.which("java")
    if path is None:
        raise PartMissing("Java", how)
    said = subprocess.run([path, "-version"], capture_output=True, text=True).stderr
    version = re.search(r'version "(\d+)', said)
    if version is None or int(version[1]) < 17:
        raise PartMissing("A Java that is new enough for Kafka", how)
    return path


def jars(pom=POM):
    """The folder of the jars in the user's cache, fetched on first use."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "community-tracker"
    folder = cache / f"{pom.name.partition('-')[0]}-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "kafka.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            _fetch_jars(pom, folder)
    return folder


def java_command():
    """Up to the name of a class, of Kafka's or of those in the folder ``java``, which are compiled on first use."""
    run, folder = java(), jars()
    classes = folder / f"classes-{hashlib.sha256(b''.join(map(Path.read_bytes, JAVA_SOURCES))).hexdigest()[:12]}"
    with (folder.parent / "kafka.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not classes.exists():
            javac = shutil.which("javac")
            if javac is None:
                raise PartMissing("javac", "install a JDK (Debian: apt install default-jdk-headless)")
            draft = classes.with_suffix(".partial")
            _run([javac, "-proc:none", "-cp", f"{folder}/*", "-d", draft, *JAVA_SOURCES])
            draft.rename(classes)
    return [run, *JVM_FLAGS, "-cp", f"{folder}/*:{classes}"]


def _fetch_jars(pom, folder):
    maven = shutil.which("mvn")
    if maven is None:
        raise PartMissing("Maven", "install it (Debian: apt install maven; macOS: brew install maven)")
    print(f"Fetching the jars of {pom.name} into {folder}, once", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=folder.parent) as work:
        shutil.copy(pom, Path(work, "pom.xml"))
        command = [maven, "-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=jars"]
        done = subprocess.run(command, cwd=work, capture_output=True, text=True)
        if done.returncode:
            raise PartMissing(f"What {pom.name} names", f"Maven could not fetch it:\n{done.stdout[-2000:]}")
        Path(work, "jars").rename(folder)


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


class Broker:
    """One KRaft node with its data in ``folder``. Its addresses are known before it starts.

    With ``secure`` it also has ``sasl_address`` (PLAIN and SCRAM, for ``USER`` and ``PASSWORD``, and unsigned OAuth
    tokens) and ``tls_address``, whose certificate is in ``ca_file``. It then obeys ACLs and ``SizePolicy``.
    """

    def __init__(self, folder, *, port=None, secure=False, properties=None):
        self.folder = Path(folder)
        self.log = self.folder / "broker.log"
        self.ca_file = self.folder / "certificate.pem"
        self.process = None
        self._secure = secure
        self._overrides = properties or {}
        ports = free_ports(4)
        addresses = [f"127.0.0.1:{number}" for number in (port or ports[0], *ports[1:])]
        self.address, self._controller_address, self.sasl_address, self.tls_address = addresses

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Start, or start again on the same data and ports. Returns once the broker serves requests."""
        run = java_command()
        configuration = self.folder / "server.properties"
        if not configuration.exists():
            self._format(run, configuration)
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*DIE_WITH_PARENT, *run, "kafka.Kafka", configuration],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        deadline = time.monotonic() + START_SECONDS
        while b"Kafka Server started" not in self.log.read_bytes():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise BrokerFailed(f"Kafka did not start:\n{self.log.read_text()[-4000:]}")
            time.sleep(0.1)
        return self

    def stop(self):
        """Shut down in good order, after which a start is quickest."""
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(60)
        self.kill()

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.stdin.close()
            self.process.wait()
            self.process = None

    def set_quota(self, client, name, value):
        _run([*java_command(), "Quota", self.address, client, name, str(value)])

    def _format(self, run, configuration):
        self.folder.mkdir(parents=True, exist_ok=True)
        listeners = {"PLAINTEXT": self.address}
        properties = dict(_SMALL_AND_QUICK)
        users = []
        if self._secure:
            listeners |= {"SASL_PLAINTEXT": self.sasl_address, "SSL": self.tls_address}
            properties |= _RULES | _sasl_properties() | self._tls_properties()
            users = [f"--add-scram=SCRAM-SHA-{bits}=[name={USER},password={PASSWORD}]" for bits in (256, 512)]
        advertised = ",".join(f"{name}://{address}" for name, address in listeners.items())
        protocols = ",".join(f"{name}:{name}" for name in listeners)
        properties |= {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.bootstrap.servers": self._controller_address,
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{advertised},CONTROLLER://{self._controller_address}",
            "advertised.listeners": f"{advertised},CONTROLLER://{self._controller_address}",
            "listener.security.protocol.map": f"{protocols},CONTROLLER:PLAINTEXT",
            "log.dirs": self.folder / "data",
            **self._overrides,
        }
        configuration.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
        cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        tool = [*run, "kafka.tools.StorageTool", "format", "--standalone"]
        _run([*tool, f"--cluster-id={cluster}", f"--config={configuration}", *users])

    def _tls_properties(self):
        openssl = shutil.which("openssl")
        if openssl is None:
            raise PartMissing("openssl", "install it (Debian: apt install openssl)")
        key, store = self.folder / "key.pem", self.folder / "keystore.pem"
        request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
        _run([openssl, *request.split(), "-keyout", key, "-out", self.ca_file])
        store.write_text(key.read_text() + self.ca_file.read_text())
        return {"ssl.keystore.type": "PEM", "ssl.keystore.location": store}


def _sasl_properties():
    plain = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
    scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
    oauth = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required"
    oauth += ' unsecuredLoginStringClaim_sub="broker";'
    modules = {"PLAIN": plain, "OAUTHBEARER": oauth, "SCRAM-SHA-256": scram, "SCRAM-SHA-512": scram}
    return {"sasl.enabled.mechanisms": ",".join(modules)} | {
        f"listener.name.sasl_plaintext.{name.lower()}.sasl.jaas.config": module for name, module in modules.items()
    }


def _run(command):
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise BrokerFailed(f"Setting up Kafka failed:\n{(done.stdout + done.stderr)[-4000:]}")


def main():
    parser = argparse.ArgumentParser(description="Run Apache Kafka on loopback. Its data goes when it stops.")
    parser.add_argument("--port", type=int, default=9092)
    port = parser.parse_args().port
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        sys.exit(f"Cannot listen on 127.0.0.1:{port} ({error}). Stop what uses it, or pass another --port.")
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="kafka-") as folder:
        # As on a stock broker, so that any producer can write to a new topic.
        broker = Broker(folder, port=port, properties={"auto.create.topics.enable": "true"})
        try:
            broker.start()
            print(f"Kafka is ready on {broker.address}. Ctrl-C stops it. Its log: {broker.log}", flush=True)
            broker.process.wait()
            sys.exit(f"Kafka stopped:\n{broker.log.read_text()[-4000:]}")
        except (PartMissing, BrokerFailed) as error:
            sys.exit(str(error))
        except KeyboardInterrupt:
            pass
        finally:
            broker.kill()


if __name__ == "__main__":
    main()
