"""Options that are given as variables."""

import os

import click
import pytest

from consumers.cli.application import application
from consumers.kafka.settings import KafkaSettings
from tests.support.service import cli

PREFIX = "COMMUNITY_TRACKER_"
NEEDS = {"run": ["--topic", "t"], "produce": ["-", "--topic", "t"], "demo": [], "replay": ["-"], "compare": ["-"]}


@pytest.fixture
def parse(monkeypatch):
    """The options that a command would get. It is not run."""
    for name in [name for name in os.environ if name.startswith(PREFIX)]:
        monkeypatch.delenv(name)

    def parsed(command, arguments=None, **variables):
        with monkeypatch.context() as patch:
            for name, value in variables.items():
                patch.setenv(PREFIX + name, value)
            given = NEEDS[command] if arguments is None else arguments
            return application.get_command(None, command).make_context(command, list(given)).params

    return parsed


def service_links(address="10.0.0.1", protocol="tcp", service=""):
    """What Kubernetes sets for the service community-tracker, or for one whose name goes on."""
    url, port = f"{protocol}://{f'[{address}]' if ':' in address else address}:9400", f"PORT_9400_{protocol.upper()}"
    links = {"SERVICE_HOST": address, "SERVICE_PORT": "9400", "SERVICE_PORT_HTTP": "9400", "PORT": url, port: url}
    links |= {f"{port}_PROTO": protocol, f"{port}_PORT": "9400", f"{port}_ADDR": address}
    return {service + name: value for name, value in links.items()}


@pytest.mark.parametrize("command", NEEDS)
@pytest.mark.parametrize("link", [("10.0.0.1", "tcp"), ("fd00::1", "tcp"), ("10.0.0.1", "udp"), ("10.0.0.1", "sctp")])
def test_the_service_links_of_kubernetes_change_no_option(command, link, parse):
    plain, links = parse(command), service_links(*link)
    for word in {word for name in plain for word in (name, name.partition("_")[0])}:
        links |= service_links(*link, f"{word.upper()}_")
    assert parse(command, **links) == plain


def test_an_ignored_link_is_noted_once():
    links = {PREFIX + name: value for name, value in service_links().items()}
    said = cli("replay", "-", stdin="a b\n", **links).stderr
    assert said.count("COMMUNITY_TRACKER_PORT is ignored") == said.count("COMMUNITY_TRACKER_") == 1


def test_what_is_no_link_is_still_read_or_refused(parse):
    found = parse("run", PORT="9500", COMPARISON_CLUSTER="tcp://127.0.0.1:8786")
    assert (found["port"], found["comparison_cluster"]) == (9500, "tcp://127.0.0.1:8786")
    assert parse("demo", ["--port", "1"], **service_links())["port"] == 1
    for arguments, variables in [([], {"PORT": "http"}), (["--port", "tcp://10.0.0.1:9400"], {})]:
        with pytest.raises(click.BadParameter):
            parse("demo", arguments, **variables)


JAAS = "sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required"
SETTINGS = [
    "sasl.password=correct horse  battery",
    "client_id = my tracker",
    "ssl.key.password=it's \"b=c;\\",
    "ssl-ciphers=",
    "acks=all",
    f'{JAAS} username="a b" password="c; client.id=d";',
    f"{JAAS}\n  username='a'\n  password='b' ;",
    'sasl.jaas.config=username="a";password="b";',
    "sasl.oauthbearer.scope=read write",
    "sasl.oauthbearer.extensions=logicalCluster=a, identityPoolId=b",
]
# For each repeatable option: its command, its values, and what may stand between two of them.
REPEATABLE = {
    "kafka_option": ("run", SETTINGS, [" ", "\n", " \t ", "\r\n"]),
    "param": ("compare", ["k=1", "ocra-cf.max_memberships = 5", "lifocd.k= 2"], [" ", "\n"]),
    "alert": ("run", ["big ring: size >= 5 and\ntightness >= 2", "all:size>0"], [";", ";\n", "; ; "]),
    "topic": ("run", ["calls", "mails"], [" ", "\n"]),
    "alertmanager": ("run", ["http://127.0.0.1:1", "http://127.0.0.1:2"], [" ", "\n"]),
    "allow_host": ("run", ["a.example,b.example", "*"], [" ", "\n"]),
}


@pytest.mark.parametrize("name", REPEATABLE)
@pytest.mark.slow
def test_a_variable_gives_the_values_that_repeated_flags_do(name, parse):
    command, values, marks = REPEATABLE[name]
    arguments = [] if name == "topic" else None
    for given in [*([each] for each in values), *([one, other] for one in values for other in values), values]:
        for mark in marks:
            for text in (mark.join(given), mark + mark.join(given) + mark):
                assert parse(command, arguments, **{name.upper(): text})[name] == tuple(given), text


def test_those_are_all_the_repeatable_options():
    commands = [application.get_command(None, name) for name in application.list_commands(None)]
    assert {each.name for command in commands for each in command.params if each.multiple} == set(REPEATABLE)


def test_settings_with_blanks_reach_the_client_and_a_mistake_is_not_taken_for_a_value(parse):
    def options(text):
        return KafkaSettings.parse("127.0.0.1:1", parse("run", KAFKA_OPTION=text)["kafka_option"]).options

    assert options(f'client.id=my tracker {JAAS} username="a b" password="c d=e"; retries=3') == {
        "client_id": "my tracker",
        "sasl_plain_username": "a b",
        "sasl_plain_password": "c d=e",
        "retries": 3,
    }
    for text, cause in [("client.id=a b sasl.usrname=c", "not a setting"), ("client.id=a\nb", "write NAME=VALUE")]:
        with pytest.raises(ValueError, match=cause):
            options(text)
