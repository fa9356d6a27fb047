"""A real Prometheus on loopback."""

import json
import subprocess
from contextlib import contextmanager, suppress

import httpx

from tests.support.broker import free_ports
from tests.support.needs import program

_HOW = "install Prometheus (Debian: apt install --no-install-recommends prometheus)"


def promtool(*arguments, stdin=None, cwd=None):
    done = subprocess.run([program("promtool", _HOW), *arguments], input=stdin, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@contextmanager
def prometheus(folder, url):
    """Scrapes the service each second, and gives a function that answers a query with its series."""
    job = {"job_name": "community-tracker", "static_configs": [{"targets": [url.removeprefix("http://")]}]}
    (folder / "prometheus.yml").write_text(json.dumps({"global": {"scrape_interval": "1s"}, "scrape_configs": [job]}))
    address = f"127.0.0.1:{free_ports(1)[0]}"
    command = [program("prometheus", _HOW), "--config.file=prometheus.yml", f"--web.listen-address={address}"]
    server = subprocess.Popen([*command, "--storage.tsdb.path=prometheus"], cwd=folder, stderr=subprocess.DEVNULL)

    def query(expression):
        with suppress(httpx.TransportError):
            response = httpx.get(f"http://{address}/api/v1/query", params={"query": expression}, trust_env=False)
            assert response.status_code in (200, 503), response.text
            return response.json()["data"]["result"] if response.status_code == 200 else []
        return []

    try:
        yield query
    finally:
        server.kill()
        server.wait()
