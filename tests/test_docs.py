"""Runs the examples of the README and the docs.

Only addresses and the names of topics and groups are replaced. The named timelines are generated stand-ins.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from consumers.kafka.clients import ensure_topic
from consumers.kafka.settings import KafkaSettings
from docs.reference import generate
from tests.support.needs import REPOSITORY, data_path, program
from tests.support.prometheus import prometheus, promtool
from tests.support.service import COMMAND, environment, eventually
from tests.support.stand_ins import stand_in_folder
from tracker.events.decoding import decode_records

PAGES = {path.name: path for path in [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]}
KAFKA_TUTORIAL = "tutorial-kafka.md"
RECIPES = ("find-rings.md", "keep-summaries.md")
# These set the project up. Targets are checked here, installing in test_packaging, and compose in test_stack.
SET_UP = ("make", "source", "pip", "docker")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.MULTILINE | re.DOTALL)


def needs_kafka(page):
    return any("127.0.0.1:9092" in block for block in blocks(page, "(?:sh|python)"))


WITH_EXAMPLES = [page for page in PAGES if blocks(page, "(?:sh|python)") and page != KAFKA_TUTORIAL]


class Reader:
    """Types a page's examples in their order. ``printed`` has what the last one printed."""

    def __init__(self, topic, serve, data):
        self.topic, self.serve, self.service, self.printed = topic, serve, None, ""
        self.variables = {"COMMUNITY_TRACKER_DATA_DIR": str(data), "COMMUNITY_TRACKER_PORT": "0"}

    def follow(self, page, *, checks_output):
        for language, block in re.findall(r"^```(\w+)\n(.*?)^```", PAGES[page].read_text(), re.MULTILINE | re.DOTALL):
            if self.topic:
                pattern = r"""(-topic |--group | -t |Consumer\(\s*"|topic = ")(\w)"""
                block = re.sub(pattern, rf"\1{self.topic.name}-\2", block).replace("127.0.0.1:9092", self.topic.address)
            if language == "toml":
                Path(block.partition("\n")[0].removeprefix("# ")).write_text(block)
            if language == "python":
                self.run([sys.executable, "-c", block])
            for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
                self.type(line)
            if language == "text" and checks_output:
                assert [line for line in self.printed.splitlines() if line in block.splitlines()] == block.splitlines()

    def type(self, line):
        words = shlex.split(line, comments=True)
        if words[0] == "make":
            subprocess.run([*words, "--dry-run"], cwd=REPOSITORY, check=True, capture_output=True)
        elif "--serve" in words or (words[1] in ("run", "demo") and not {"--exit-at-end", "--preview"} & {*words}):
            service = self.service = self.serve(*words[1:], **self.variables)
            service.until(lambda: service.is_ready() and service.status()["events"])
            if "--serve" in words and "--speed" not in words:
                service.logged("The replay has ended")
        elif words[0] not in SET_UP:
            for name in {"curl", "kcat"}.intersection(words):
                program(name, f"install it (Debian: apt install {name})")
            if "-P" in words:  # unlike that of `make kafka`, the tests' broker makes no topic unasked
                ensure_topic(KafkaSettings.parse(self.topic.address), words[-1], 1)
            self.run(["sh", "-c", line.replace("http://127.0.0.1:9400", self.service.url if self.service else "")])

    def run(self, command):
        path = f"{Path(COMMAND[0]).parent}:{environment()['PATH']}"
        done = subprocess.run(command, env=environment(PATH=path, **self.variables), capture_output=True, text=True)
        assert done.returncode == 0, (command, done.stderr)
        self.printed = done.stdout


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in WITH_EXAMPLES if not needs_kafka(page)])
@pytest.mark.slow
def test_examples(page, serve, folder):
    Reader(None, serve, stand_in_folder()).follow(page, checks_output=page in RECIPES)


@pytest.mark.parametrize("page", [page for page in WITH_EXAMPLES if needs_kafka(page)])
def test_examples_with_kafka(page, topic, serve, folder):
    Reader(topic, serve, stand_in_folder()).follow(page, checks_output=page in RECIPES)


@pytest.mark.published
def test_the_enron_tutorial_shows_what_the_real_mail_gives(serve, folder):
    Reader(None, serve, data_path("timelines")).follow("tutorial-enron.md", checks_output=True)


def test_the_kafka_tutorial_ends_in_its_table_and_its_alert(topic, serve, folder, tmp_path):
    (rules,), typist = blocks(KAFKA_TUTORIAL, "yaml"), Reader(topic, serve, folder)
    typist.follow(KAFKA_TUTORIAL, checks_output=True)
    (tmp_path / "rules.yml").write_text(rules)
    assert "SUCCESS: 1 rules" in promtool("check", "rules", tmp_path / "rules.yml")
    with prometheus(tmp_path, typist.service.url) as query:
        (firing,) = eventually(lambda: query(yaml.safe_load(rules)["groups"][0]["rules"][0]["expr"]))
    assert float(firing["value"][1]) == pytest.approx(0.5, abs=0.15)


def test_the_example_of_an_event_is_valid():
    assert len(decode_records([block.encode() for block in blocks("events.md", "json")]).batch) == 1


@pytest.mark.parametrize("page", generate.PAGES)
def test_the_reference_is_what_the_code_gives(page):
    assert (REPOSITORY / "docs/reference" / page).read_text() == generate.PAGES[page](), "run make reference"


@pytest.mark.parametrize(
    "page",
    [*PAGES.values(), *sorted(REPOSITORY.glob("docs/reference/*.md")), REPOSITORY / "tests/DATA.md"],
    ids=lambda page: str(page.relative_to(REPOSITORY)),
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
