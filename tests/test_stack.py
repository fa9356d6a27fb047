"""The files in docker/, as far as they can be run without a Docker engine or Grafana."""

import json
import subprocess
import sys

import pytest
import yaml

from consumers.web.metrics import METRICS, PREFIX
from tests.support.needs import REPOSITORY
from tests.support.prometheus import prometheus, promtool
from tests.support.service import cli, eventually
from tests.support.stand_ins import ENRON_EVENTS, stand_in_folder

DOCKER = REPOSITORY / "docker"
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
ALERTS = {
    rule["alert"]: rule for rule in yaml.safe_load((DOCKER / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
}

# For each alert: the series, by the minute, of an instance for which it fires and of one for which it does not.
CASES = {
    "NotReady": {"ready": ("0x200", "1x200")},
    "Lagging": {"consumer_lag": ("20000x200", "500x200")},
    "Stalled": {"consumer_lag": ("5x200", "5x200"), "events_total": ("9x200", "9+60x200")},
    "RejectingEvents": {"events_rejected_total": ("0+5x200", "0+1x200"), "events_total": ("0+200x200",) * 2},
    "LateEvents": {'events_ignored_total reason="late"': ("0+5x200", "0+1x200"), "events_total": ("0+200x200",) * 2},
    "HoldingEvents": {"events_ahead": ("3x200", "3x200"), "events_total": ("9x200", "9+1x200")},
    "NotPaging": {"alertmanager_up": ("0x200", "1x200")},
    "OutputWaiting": {"output_waiting_seconds": ("0+30x200", "20x200")},
    "CheckpointStale": {"checkpoint_last_success_timestamp_seconds": ("60x200", "0+60x200")},
    "ComparisonStale": {
        "comparison_snapshot_age_seconds": ("0+60x200",) * 2,
        "comparison_events_behind": ("0+9x200", "0x200"),
    },
    "Drifting": {
        'modularity algorithm="amsc"': ("0.5x200", "0.68x200"),
        'modularity algorithm="amsc-fresh"': ("0.7x200",) * 2,
    },
}


def test_compose_validates_and_publishes_on_loopback_only():
    command = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        "compose.yaml",
    ]
    subprocess.run(command, cwd=DOCKER, check=True)
    assert all(port.startswith("127.0.0.1:") for service in SERVICES.values() for port in service.get("ports", []))
    mounted = [volume.partition(":")[0] for service in SERVICES.values() for volume in service.get("volumes", [])]
    assert all((DOCKER / path).is_dir() for path in mounted if path.startswith("."))
    assert f"SUCCESS: {len(ALERTS)} rules" in promtool("check", "config", "prometheus.yml", cwd=DOCKER / "prometheus")


@pytest.mark.parametrize("alert", ALERTS)
@pytest.mark.slow
def test_an_alert_fires_when_it_should_and_only_then(alert, tmp_path):
    series = []
    for metric, both in CASES[alert.removeprefix("CommunityTracker")].items():
        name, _, labels = metric.partition(" ")
        assert name in METRICS
        series += [
            {"series": f'{PREFIX}{name}{{instance="{instance}",{labels}}}', "values": values}
            for instance, values in zip(("sick", "well"), both, strict=True)
        ]
    firing = f'count by (instance) (ALERTS{{alertname="{alert}", alertstate="firing"}})'
    checks = [
        {"expr": firing, "eval_time": "1m", "exp_samples": []},
        {"expr": firing, "eval_time": "3h", "exp_samples": [{"labels": '{instance="sick"}', "value": 1}]},
    ]
    test = {"interval": "1m", "input_series": series, "promql_expr_test": checks}
    (tmp_path / "test.yml").write_text(
        json.dumps({"rule_files": [str(DOCKER / "prometheus/alerts.yml")], "tests": [test]})
    )
    assert "SUCCESS" in promtool("test", "rules", tmp_path / "test.yml")


def test_composes_commands_run_and_every_grafana_panel_gets_data(topic, serve, tmp_path):
    here = {
        "BOOTSTRAP_SERVERS": topic.address,
        "HOST": "127.0.0.1",
        "ALLOW_HOST": SERVICES["tracker"]["environment"]["COMMUNITY_TRACKER_ALLOW_HOST"],
        "STATE_DIR": tmp_path / "state",
        "DATA_DIR": stand_in_folder(),
        "SPEED": "300d/s",
        "ADVERTISE": "http://127.0.0.1:9400",
        "ALERTMANAGER": "http://127.0.0.1:1",
        **{name: f"{topic.name}-{name}" for name in ("TOPIC", "CHANGES_TOPIC", "DEAD_LETTER_TOPIC")},
    }
    variables = {f"COMMUNITY_TRACKER_{name}": str(value) for name, value in here.items()}
    assert {*SERVICES["tracker"]["environment"], *SERVICES["producer"]["environment"]} <= variables.keys()
    service = serve(*SERVICES["tracker"]["command"], **variables)
    panels = json.loads((DOCKER / "grafana/dashboards/community-tracker.json").read_text())["panels"]
    with prometheus(tmp_path, service.url) as query:
        cli(*SERVICES["producer"]["command"], **variables)
        service.reaches(ENRON_EVENTS)
        for target in (target for panel in panels for target in panel["targets"]):
            expression = target["expr"].replace("$graph", "default").replace("$__rate_interval", "1m")
            series = eventually(lambda expression=expression: query(expression), expression)
            assert all(target.get("legendFormat", "").strip("{}") in ("", *each["metric"]) for each in series)
        eventually(lambda: [each["value"][1] for each in query(f"{PREFIX}edges")] == [str(service.status()["edges"])])
        for rule in ALERTS.values():
            query(rule["expr"])
    assert promtool("check", "metrics", stdin=service.client.get("/metrics").text) == ""
    service.stop()
