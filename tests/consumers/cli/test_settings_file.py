"""--config."""

import codecs

import pytest

from tests.support import fraud
from tests.support.service import cli, summary

LOGIN = '[[input]]\nfields = "src=account,dst=device"\n'


@pytest.fixture
def edges(tmp_path):
    (tmp_path / "edges.csv").write_text("from,to,time\na,b,0\nb,c,100\nc,d,200\nd,e,300\n")
    return tmp_path / "edges.csv"


def test_a_flag_beats_a_variable_and_a_variable_the_file(edges, tmp_path):
    given = ("replay", edges, "--config", fraud.write_settings(tmp_path / "s.toml", [], window=50, lag_group="x"))
    variable = {"COMMUNITY_TRACKER_WINDOW": "150"}
    assert summary(*given)["edges"] == 1
    assert summary(*given, **variable)["edges"] == 2
    assert summary(*given, "--window", 250, **variable)["edges"] == 3


@pytest.mark.parametrize(
    "saved",
    [lambda text: codecs.BOM_UTF8 + text.encode(), lambda text: text.replace("\n", "\r\n").encode("utf-16")],
)
def test_it_is_read_however_it_was_saved(saved, edges, tmp_path):
    text = 'min-size = 2\nlevels = true\nuntil = 1970-01-01T00:02:00Z\nfields = {src = "to", dst = "from"}\n# é\n'
    (tmp_path / "s.toml").write_bytes(saved(text))
    found = summary("replay", edges, COMMUNITY_TRACKER_CONFIG=str(tmp_path / "s.toml"))
    assert (found["edges"], found["circles"], found["columns"][:6]) == (2, 1, "src=to")


@pytest.mark.parametrize(
    ("text", "line", "said"),
    [
        ('\nwindwo = "7d"', 2, "The nearest is window"),
        ("\n\nwindow = 7d", 3, "goes in quotes"),
        ('window = "7 dais"', 1, "window: "),
        ("window = “7d”", 1, "curly"),
        ("window: 7d", 1, "followed by ="),
        ('levels = "yes"', 1, "true or false"),
        ("no-levels = true", 1, "levels = false"),
        ('port = "many"', 1, "port: "),
        ("\ncohesion = -7", 2, "cohesion"),
        ('window = ["7d"]', 1, "not a list"),
        ("min_size = 2\nmin-size = 3", 2, "given already"),
        ('alert = ["farm: busiest.devise > 3"]\n' + LOGIN + 'kinds = ["account", "device"]', 1, "busiest.device"),
        ('kinds = ["a", "b"]', 1, "below a line [[input]]"),
        (LOGIN + 'window = "7d"', 3, "above the first [[input]]"),
        (LOGIN + '\n[[input]]\ntopic = "x"', 4, "input 2: its fields have to name src and dst"),
        (LOGIN + '[[input]]\nfields = "src=a,dest=b"', 4, "input 2, fields"),
        (LOGIN + 'kind = "a"', 3, "Did you mean kinds?"),
        (LOGIN + 'factor = "0.1"', 3, "input 1, factor"),
        (LOGIN + 'where = "result = ok"', 3, "input 1, where"),
        ('source = "x.csv"', 1, "on the command line"),
        ('[replay]\nwindow = "7d"', 1, "under no heading"),
        (LOGIN + LOGIN, 3, "same as input 1"),
    ],
)
def test_a_mistake_is_told_with_its_place(text, line, said, edges, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    error = cli("replay", edges, "--config", tmp_path / "s.toml", status=2).stderr
    assert f"s.toml, line {line}: " in error and said in error


def test_json_in_a_code_page_is_refused_with_its_place(edges, tmp_path):
    (tmp_path / "s.json").write_bytes('{"topic": "café"}'.encode("cp1252"))
    assert "s.json, line 1: " in cli("replay", edges, "--config", tmp_path / "s.json", status=2).stderr


def test_a_preview_shows_what_is_in_force_without_secrets(tmp_path):
    inputs = [fraud.INPUTS[0] | {"topic": "logins"}]
    options = {"kafka-option": ["sasl_plain_password=hush"], "schema-registry": "http://me:hush@127.0.0.1:1"}
    path = fraud.write_settings(tmp_path / "s.toml", inputs, window="7d", bootstrap_servers=["127.0.0.1:1"], **options)
    shown = cli("run", "--config", path, "--preview", "--levels", COMMUNITY_TRACKER_TOKEN="hush").stdout
    rows = {line[:18].strip(): line[19:] for line in shown.splitlines()}
    assert "hush" not in shown and "kinds account and device" in rows["input 1"]
    assert [rows[name] for name in ("topic", "levels", "token")] == [
        f"logins  ({path})",
        "true  (flag)",
        "***  (COMMUNITY_TRACKER_TOKEN)",
    ]


def test_a_state_keeps_its_inputs(tmp_path):
    records, state = fraud.records(0, accounts=30), tmp_path / "state"
    first, second = (fraud.write_lines(tmp_path / f"{at}.jsonl", records[at : at + 200]) for at in (0, 200))
    settings = fraud.write_settings(tmp_path / "s.toml", state_dir=str(state))
    summary("replay", first, "--config", settings)
    assert "factor 0.25" in cli("state", "show", "--config", settings).stdout
    fewer = fraud.write_settings(tmp_path / "fewer.toml", fraud.INPUTS[:1], state_dir=str(state))
    assert "--reconfigure" in cli("replay", second, "--config", fewer, status=1).stderr
    found = summary("replay", second, "--state-dir", state, "--sort", "size.ip", "--output", tmp_path / "out.csv")
    assert found["events"] == len(fraud.flattened(records[:400]))


def test_an_input_that_no_record_fits_is_told_of(tmp_path):
    inputs = [*fraud.INPUTS, {"fields": "src=account,dst=fone"}]
    events = fraud.write_lines(tmp_path / "events.jsonl", fraud.records(0, accounts=30))
    said = cli("replay", events, "--config", fraud.write_settings(tmp_path / "s.toml", inputs)).stderr
    assert said.count("No record had") == 1 and "input 4: src=account,dst=fone" in said


def test_produce_and_run_share_a_file_even_where_its_fields_have_our_names(topic, tmp_path):
    text = f'[[input]]\ntopic = "{topic.name}"\nfields = "src=src,dst=dst"\nkinds = ["host", "server"]\nfactor = 0.5'
    (tmp_path / "s.toml").write_text(text)
    (tmp_path / "hosts.csv").write_text("src,dst\na,b\na,c\nd,b\n")
    shared = ("--config", tmp_path / "s.toml", "--bootstrap-servers", topic.address)
    cli("produce", tmp_path / "hosts.csv", *shared)
    ran = cli("run", *shared, "--port", 0, "--exit-at-end", "--output", "-")
    assert ran.stdout == cli("replay", tmp_path / "hosts.csv", *shared[:2], "--output", "-").stdout
    assert '"host:a"' in ran.stdout


def test_listed_ids_without_their_kind_are_told_of(tmp_path):
    (tmp_path / "ids.txt").write_text("17\n")
    source, settings = fraud.write_lines(tmp_path / "e.jsonl", fraud.records(1, accounts=40)), tmp_path / "s.toml"
    for flag in ("--watch", "--exclude-nodes"):
        said = cli("replay", source, "--config", fraud.write_settings(settings), flag, tmp_path / "ids.txt").stderr
        assert "'17' has no kind" in said
