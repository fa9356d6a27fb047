"""The command, run as users run it."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

COMMAND = [str(Path(sys.executable).with_name("community-tracker"))]
PATIENCE = 90
_EMPTY_CACHE = tempfile.TemporaryDirectory()
# Set for the tests. Benchmarks start the command anew.
template = None


def environment(**variables):
    """Nothing of the user's own, and no download can leave the machine."""
    own = {name: value for name, value in os.environ.items() if not name.startswith("COMMUNITY_TRACKER_")}
    nowhere = {
        "COMMUNITY_TRACKER_MIRROR": "http://127.0.0.1:1",
        "COMMUNITY_TRACKER_CACHE_DIR": _EMPTY_CACHE.name,
    }
    return own | nowhere | {"NO_PROXY": "127.0.0.1"} | variables


def _start(command, stdout, stderr, variables, stdin=None, cwd=None):
    script, env = command[command[0] == sys.executable :], environment(**variables)
    is_usual = stdin is None and all(name.startswith("COMMUNITY_TRACKER_") for name in variables)
    if template and is_usual and (script[0] == COMMAND[0] or script[0].endswith("crashing.py")):
        return template.start(script, stdout, stderr, env, cwd)
    return subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=stderr, env=env, cwd=cwd)


def cli(*arguments, status=0, stdin=None, cwd=None, **variables):
    command = [*COMMAND, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        process = _start(command, stdout, stderr, variables, None if stdin is None else subprocess.PIPE, cwd)
        try:
            process.wait() if stdin is None else process.communicate(stdin.encode())
        finally:
            process.kill()
        stdout.seek(0)
        stderr.seek(0)
        done = subprocess.CompletedProcess(command, process.wait(), stdout.read(), stderr.read())
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def summary(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)


def read_lines(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def eventually(condition, what="the condition", patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.03)
    return value


class Running:
    """A command that serves, on a free port."""

    def __init__(self, folder, *arguments, launcher=COMMAND, stdin=None, waits=True, **variables):
        self._log = Path(folder, f"service-{time.monotonic_ns()}.log")
        with self._log.open("w") as log:
            command = [*launcher, *map(str, arguments), "--port", "0"]
            self.process = _start(command, log, log, variables, stdin)
        self.client = httpx.Client(trust_env=False, timeout=30, verify=False)  # plain HTTP: spares loading the CAs
        if waits:
            self.connect()

    def connect(self):
        self.url = self.client.base_url = self.logged(r"Dashboard at (\S+)/,")[1]
        return self

    @property
    def log(self):
        return self._log.read_text()

    def until(self, condition, what="the condition"):
        def holds():
            has_ended = self.process.poll() is not None
            value = condition()
            assert value or not has_ended, f"the service has ended:\n{self.log}"
            return value

        return eventually(holds, lambda: f"{what}:\n{self.log}")

    def logged(self, pattern):
        return self.until(lambda: re.search(pattern, self.log), repr(pattern))

    def get(self, route, status=200, **query):
        response = self.client.get(route if route.startswith("/") else f"/api/v1/{route}", params=query)
        assert response.status_code == status, response.text
        return response.json()

    def status(self, **query):
        return self.client.get("/api/v1/status", params=query).json()

    def reaches(self, events, **query):
        self.until(lambda: self.status(**query).get("events", -1) >= events, f"{events} events")
        assert self.status(**query)["events"] == events

    def is_ready(self):
        return self.client.get("/readyz").status_code == 200

    def export(self, **query):
        return self.client.get("/api/v1/export", params=query).text

    def metric(self, name, **labels):
        """The sum of the samples with these labels, or None if there are none."""
        families = text_string_to_metric_families(self.client.get("/metrics").text)
        samples = [each for family in families for each in family.samples if each.name == f"community_tracker_{name}"]
        values = [each.value for each in samples if labels.items() <= each.labels.items()]
        return sum(values) if values else None

    def stop(self, status=0):
        self.process.send_signal(signal.SIGTERM)
        self.ends(status)

    def ends(self, status):
        assert self.process.wait(PATIENCE) == status, self.log
        assert "Traceback" not in self.log

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.client.close()
