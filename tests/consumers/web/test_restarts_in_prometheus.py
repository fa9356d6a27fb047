"""What a real Prometheus makes of a service that is killed and started again."""

import json

from consumers.web.counter_marks import CounterMarks
from tests.support.broker import free_ports
from tests.support.needs import REPOSITORY
from tests.support.prometheus import prometheus
from tests.support.service import COMMAND, eventually
from tests.support.topics import chain

PANELS = json.loads((REPOSITORY / "docker/grafana/dashboards/community-tracker.json").read_text())["panels"]
(READY,) = (panel["targets"][0] for panel in PANELS if panel["title"] == "Ready")


def test_a_kill_shows_as_not_ready_and_makes_no_spike(topic, follow, serve, tmp_path):
    (port,) = free_ports(1)
    # The last --port counts, so the launcher puts this one after the test's usual 0.
    launcher = ["sh", "-c", f'exec "$@" --port {port}', "sh", *COMMAND]
    flags = ("--state-dir", tmp_path / "state", "--checkpoint-every", "off")
    topic.create().send(chain(0, 1000), per_record=100)
    service = follow(*flags, launcher=launcher)
    service.reaches(1000)
    service.stop()
    service = follow(*flags, launcher=launcher)
    with prometheus(tmp_path, service.url) as query:

        def shows(expression, value):
            eventually(lambda: [each["value"][1] for each in query(expression)] == [value], expression)

        topic.send(chain(1000, 1015))
        shows("sum(community_tracker_events_total)", "1015")
        shows(READY["expr"], "1")
        service.kill()
        shows(READY["expr"], "0")
        # With no broker to read from, it stays at its checkpoint for Prometheus to see.
        nowhere = ("--bootstrap-servers", f"127.0.0.1:{free_ports(1)[0]}", "--topic", topic.name)
        service = serve("run", *nowhere, *flags, launcher=launcher)
        shows("community_tracker_edges", "1000")
        service.kill()
        topic.send(chain(1015, 1020))
        follow(*flags, launcher=launcher)
        shows("sum(community_tracker_events_total)", "1020")
        for counter in ("events", "calibrations", "node_moves", "changes"):
            assert query(f"sum(resets(community_tracker_{counter}_total[10m]))")[0]["value"][1] == "0"
    assert READY["instant"]  # or Grafana would show the last value in its range of time


def test_damaged_marks_cost_only_a_warning(tmp_path, caplog):
    (tmp_path / "served-counters.json").write_text('[["events_total", "defa')
    assert CounterMarks(tmp_path).raised(("events_total", "default"), 3) == 3
    assert "cannot be read" in caplog.text
