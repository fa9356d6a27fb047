"""Options without an effect, the short help, and what detect and compare share with replay."""

import shlex

import pytest

from consumers.cli.application import application
from consumers.cli.idle_options import _NEEDS
from tests.support.service import cli, read_lines, summary

COMMANDS = ("demo", "run", "replay", "produce", "detect", "compare")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "e.csv").write_text("src,dst\na,b\nb,c\nc,a\nx,y\n")
    (tmp_path / "e.jsonl").write_text('{"src": "a", "dst": "b"}\n')
    return tmp_path


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("detect e.csv --min-size 3", "--min-size has no effect here: --output-min-size"),
        ("detect e.csv --algorithm lifocd --cohesion 1", "--cohesion has no effect"),
        ("replay e.csv --port 1", "--port has no effect without --serve"),
        ("replay e.csv --editable", "--editable has no effect without --serve"),
        ("replay e.csv --compare-with doc", "--compare-with has no effect"),
        ("replay e.csv --top 2", "--top has no effect without --output"),
        ("replay e.csv --confidence", "--confidence has no effect"),
        ("replay e.csv --param k=1", "--param has no effect without --compare-every"),
        ("replay e.csv --truth e.csv", "--truth has no effect"),
        ("replay e.csv --signed drop", "without a column of weights"),
        ("replay e.csv --reconfigure", "without --state-dir"),
        ("replay e.csv --sheet x", "without a workbook"),
        ("replay e.csv --time-unit hour", "without a column of times"),
        ("replay e.jsonl --delimiter tab", "--delimiter has no effect on JSON"),
        ("replay e.csv --fields src=dst,dst=src --fields weight=none", "--fields is given more than once"),
        ("run --bootstrap-servers 127.0.0.1:1 --topic t --preview --max-graphs 3", "without --group"),
    ],
)
def test_an_idle_option_warns_and_the_command_goes_on(line, said, folder):
    assert said in cli(*line.split(), cwd=folder).stderr


@pytest.mark.parametrize(
    "line",
    [
        "detect e.csv --cohesion 1 --output - --output-min-size 3",
        "replay e.csv --state-dir s --reconfigure --history-limit 5 --delimiter comma",
        "replay e.csv --alert a:size>9 --alert b:size>8 --alerts a.jsonl",
    ],
)
def test_others_do_not_and_neither_do_variables(line, folder):
    said = cli(*line.split(), cwd=folder, COMMUNITY_TRACKER_PORT="1").stderr
    assert "no effect" not in said and "more than once" not in said


def test_each_need_is_of_options_that_there_are():
    options = {name: {each.name for each in application.get_command(None, name).params} for name in COMMANDS}
    for need in _NEEDS:
        assert set(need.options.split()) <= set().union(*map(options.get, need.commands.split() or COMMANDS))


@pytest.mark.parametrize("command", COMMANDS)
def test_the_short_help_fits_a_screen_and_its_example_is_sound(command):
    short, whole = (cli(command, flag).stdout.splitlines() for flag in ("-h", "--help"))
    assert len(short) <= 24 < len(whole) and max(map(len, short)) <= 110
    (example,) = (line for line in short if line.startswith("  community-tracker"))
    assert application.get_command(None, command).make_context(command, shlex.split(example)[2:])


@pytest.mark.parametrize("command", ["detect", "compare"])
def test_they_read_a_source_as_replay_does(command, folder):
    assert "add 'a' - 'b'" in cli(command, "e.csv", "--preview", cwd=folder).stdout
    (folder / "bad.csv").write_text("src,dst,weight\na,b,1\nb,c,2\nc,a,x\n")
    assert summary(command, "bad.csv", "--at-once", "--dead-letter-file", "d.jsonl", cwd=folder)["edges"] == 2
    assert [each["line"] for each in read_lines(folder / "d.jsonl")] == [4]
    assert "--serve is an option of replay" in cli(command, "e.csv", "--serve", cwd=folder, status=2).stderr


def test_detect_keeps_the_largest(folder):
    cli("detect", "e.csv", "--top", 1, "--output", "top.jsonl", cwd=folder)
    assert [each["members"] for each in read_lines(folder / "top.jsonl")] == [["a", "b", "c"]]
