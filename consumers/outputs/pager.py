"""Alerts for Prometheus Alertmanager, by its API v2. They wait on the disk, so that the stream never waits for it."""

import logging
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from consumers.addresses import Server
from consumers.errors import ServiceError
from consumers.storage.pages import FILE_NAME, FIRING_SECONDS, Page, Pages
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.profiles.rules import Alert
from tracker.times import format_time

log = logging.getLogger(__name__)

# Alertmanager keeps alerts only in memory, and counts on its clients to send them again.
_RESEND_SECONDS = 30
_RETRY_SECONDS = 2
_TIMEOUT_SECONDS = 10
_MEMBERS_SHOWN = 20
_NO_ANNOTATIONS = ("graph", "alert", "key", "ts", "members")


class Pager:
    """A sink of alerts. Each goes to all ``servers``, which as a cluster page once."""

    name = "the alerts for Alertmanager"

    def __init__(self, servers: Sequence[Server], state_dir: Path | None) -> None:
        try:
            self._pages = Pages(state_dir)
            self.unsent = self._pages.unsent()
        except (OSError, sqlite3.Error) as error:
            raise ServiceError(f"{state_dir}/{FILE_NAME} cannot be opened: {error}. Move it away to go on") from None
        self.is_up = True
        self.dashboard: str | None = None
        self._is_kept = state_dir is not None
        self._sessions = {server.address: server.session() for server in servers}
        self._problems: dict[str, str | None] = {}
        self._news, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="pager", daemon=True)
        self._thread.start()

    def write(self, items: Sequence[Alert]) -> None:
        self._pages.add([self._digest(alert) for alert in items if "key" in alert], time.time())
        self.unsent = self._pages.unsent()
        self._news.set()

    def sync(self) -> None:
        """Each write is durable."""

    def close(self) -> None:
        """After a last attempt."""
        self._closing.set()
        self._news.set()
        self._thread.join(None if self.is_up else _RETRY_SECONDS)
        if self.unsent:
            fate = "The next run on this state sends them" if self._is_kept else "Only a --state-dir would keep them"
            log.warning("Alertmanager has not taken %d alert(s). %s.", self.unsent, fate)

    def _digest(self, alert: Alert) -> Alert:
        degrees = Counter(end for link in alert["links"] for end in link)
        busiest = sorted(range(len(alert["members"])), key=lambda place: -degrees[place])[:_MEMBERS_SHOWN]
        digest = {key: value for key, value in alert.items() if key not in ("links", "weights")}
        graph = "" if alert["graph"] == DEFAULT_GRAPH else f"?{urlencode({'graph': alert['graph']})}"
        link = {"dashboard": f"{self.dashboard}/{graph}#alert={alert['seq']}"} if self.dashboard else {}
        return digest | link | {"members": [alert["members"][place] for place in busiest]}

    def _run(self) -> None:
        resend_at, is_last = 0.0, False
        while not is_last:
            self._news.clear()
            is_last, is_due = self._closing.is_set(), time.monotonic() >= resend_at
            try:
                self._send_all(only_unsent=is_last or not is_due)
            except sqlite3.Error as error:
                self._note(FILE_NAME, f"cannot be used: {error}")
                self.is_up = False
            if is_due or not self.is_up:
                resend_at = time.monotonic() + (_RESEND_SECONDS if self.is_up else _RETRY_SECONDS)
            if not is_last:
                (self._news if self.is_up else self._closing).wait(max(resend_at - time.monotonic(), 0))
        with suppress(sqlite3.Error):
            self._pages.close()

    def _send_all(self, *, only_unsent: bool) -> None:
        now, reachable = time.time(), list(self._sessions)
        for pages in self._pages.firing(now, only_unsent=only_unsent):
            sent_at = time.time()
            body = [_posted(page, sent_at) for page in pages]
            reachable = [address for address in reachable if self._post(address, body)]
            if not reachable:
                if self.is_up and not self._closing.is_set():
                    self._pages.doubt_the_latest(now)
                break
            self._pages.mark_taken(pages, sent_at)
            self.unsent = self._pages.unsent()
        if not only_unsent:
            reachable = [address for address in reachable if self._post(address, [])]  # shows a fault before it matters
            self._pages.prune(now)
        self.is_up, self.unsent = bool(reachable), self._pages.unsent()

    def _post(self, address: str, body: list[dict[str, Any]]) -> bool:
        try:
            answer = self._sessions[address].post(
                f"{address}/api/v2/alerts", json=body, timeout=_TIMEOUT_SECONDS, allow_redirects=False
            )
            problem = None if answer.status_code == 200 else f"refuses the alerts (status {answer.status_code})"
        except OSError as error:  # as all errors of requests are
            problem = f"cannot be reached ({type(error).__name__})"
        self._note(f"Alertmanager at {address}", problem)
        return problem is None

    def _note(self, what: str, problem: str | None) -> None:
        if problem != self._problems.get(what):
            log.log(logging.ERROR if problem else logging.INFO, "%s %s.", what, problem or "takes alerts again")
        self._problems[what] = problem


def _posted(page: Page, now: float) -> dict[str, Any]:
    """It ends at a fixed time. A short life that each resending prolongs would end, and page again, in an outage."""
    alert = page.fields
    notes = {name.replace(".", "_"): value for name, value in alert.items() if name not in _NO_ANNOTATIONS}
    notes |= {"event_time": None if alert["ts"] is None else format_time(alert["ts"])}
    notes |= {"summary": f"{alert['alert']}: {alert['level']} {alert['community']}, of {alert['size']:,} members"}
    notes |= {"members": ", ".join(alert["members"])}
    return {
        "labels": {"alertname": alert["alert"], "graph": page.graph, "key": page.key},
        "annotations": {name: _text(value) for name, value in notes.items() if value is not None},
        "startsAt": _stamp(min(page.raised_at, now)),
        "endsAt": _stamp((page.taken_at or now) + FIRING_SECONDS),
    } | ({"generatorURL": alert["dashboard"]} if "dashboard" in alert else {})


def _text(value: object) -> str:
    return str(round(value, 4)).removesuffix(".0") if isinstance(value, float) else str(value)


def _stamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")
