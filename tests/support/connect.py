"""PostgreSQL, and Kafka Connect with Debezium, on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from tests.support.broker import DIE_WITH_PARENT, JVM_FLAGS, free_ports, jars, java
from tests.support.needs import missing

POM = Path(__file__).with_name("debezium-pom.xml")


class Database:
    def __enter__(self):
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        if found is None:
            missing("PostgreSQL", "install it (Debian: apt install postgresql)")
        self._programs, (self.port,) = Path(found).resolve().parent, free_ports(1)
        self._folder = tempfile.mkdtemp(prefix="postgres-")
        self._as = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
        if self._as:
            shutil.chown(self._folder, "nobody")
        self._run("initdb", "-U", "postgres", "--auth=trust", "--no-sync")
        options = f"-p {self.port} -h 127.0.0.1 -k {self._folder} -c wal_level=logical -c fsync=off"
        self._run("pg_ctl", "start", "-w", "-o", options, "-l", f"{self._folder}/log")
        return self

    def __exit__(self, *_):
        self._run("pg_ctl", "stop", "-m", "immediate")
        shutil.rmtree(self._folder)

    def query(self, text, stdin=None):
        command = [self._programs / "psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-h", "127.0.0.1", "-U", "postgres"]
        done = subprocess.run([*command, "-p", str(self.port), "-c", text], capture_output=True, text=True, input=stdin)
        assert done.returncode == 0, done.stderr
        return [line.split("|") for line in done.stdout.splitlines()]

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", self._folder, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, cwd=self._folder, **self._as)
        assert done.returncode == 0, done.stdout + done.stderr


class Connect:
    """One standalone worker with one connector, whose settings are the text of a properties file."""

    def __init__(self, folder, broker_address, connector):
        folder.mkdir()
        self.log, self.process, self.offsets = folder / "connect.log", None, folder / "offsets"
        self._files = [folder / "worker.properties", folder / "connector.properties"]
        worker = {
            "bootstrap.servers": broker_address,
            "key.converter": "org.apache.kafka.connect.json.JsonConverter",
            "value.converter": "org.apache.kafka.connect.json.JsonConverter",
            "offset.storage.file.filename": self.offsets,
            "offset.flush.interval.ms": 30_000,
            "listeners": f"http://127.0.0.1:{free_ports(1)[0]}",
            "plugin.discovery": "service_load",
        }
        self._files[0].write_text("".join(f"{name}={value}\n" for name, value in worker.items()))
        self._files[1].write_text(connector)

    def __enter__(self):
        run = [java(), *JVM_FLAGS, "-cp", f"{jars(POM)}/*", "org.apache.kafka.connect.cli.ConnectStandalone"]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*DIE_WITH_PARENT, *run, *self._files],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        return self

    def __exit__(self, *_):
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.stdin.close()
        self.process.wait()
