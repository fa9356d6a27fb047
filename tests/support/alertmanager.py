"""A real Alertmanager on loopback, and a receiver for what it delivers."""

import json
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import yaml

from tests.support.broker import free_ports
from tests.support.needs import REPOSITORY, program
from tests.support.service import eventually

_HOW = "install Alertmanager (Debian: apt install --no-install-recommends prometheus-alertmanager)"


class Alertmanager:
    """It routes as the compose file's does, without the waits."""

    def __init__(self, folder):
        self._program, self._folder, self._server = program("prometheus-alertmanager", _HOW), folder, None
        self.delivered = delivered = []

        class Receiver(BaseHTTPRequestHandler):
            def do_POST(self):
                delivered.extend(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"])
                self.send_response(200)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._receiver = ThreadingHTTPServer(("127.0.0.1", 0), Receiver)
        threading.Thread(target=self._receiver.serve_forever, daemon=True).start()
        settings = yaml.safe_load((REPOSITORY / "docker/alertmanager/alertmanager.yml").read_text())
        settings["route"] |= {"group_wait": "10ms", "group_interval": "200ms"}
        settings["receivers"][0]["webhook_configs"] = [{"url": f"http://127.0.0.1:{self._receiver.server_port}/"}]
        (folder / "alertmanager.yml").write_text(json.dumps(settings))
        self.url = f"http://127.0.0.1:{free_ports(1)[0]}"

    def start(self):
        flags = ["--config.file=alertmanager.yml", "--storage.path=alertmanager", "--cluster.listen-address="]
        command = [self._program, *flags, f"--web.listen-address={self.url.removeprefix('http://')}"]
        self._server = subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL)
        eventually(lambda: self.firing() is not None, "Alertmanager")
        return self

    def firing(self):
        with suppress(httpx.TransportError):
            return httpx.get(f"{self.url}/api/v2/alerts", trust_env=False, verify=False).json()

    def stop(self):
        self._server.terminate()
        self._server.wait()

    def close(self):
        if self._server:
            self._server.kill()
            self._server.wait()
        self._receiver.shutdown()
        self._receiver.server_close()
