"""Runs the examples of the README and the docs.

Only addresses and the names of topics and groups are replaced. The named timelines are generated stand-ins.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from consumers.web.metrics import METRICS
from tests.support.needs import REPOSITORY, program
from tests.support.service import COMMAND, environment
from tests.support.stand_ins import stand_in_folder
from tracker.events.decoding import decode_records

PAGES = {path.name: path for path in [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]}
# These set the project up. Targets are checked here, installing in test_packaging, and compose in test_stack.
SET_UP = ("make", "source", "pip", "docker")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")])
def test_shell_examples(page, topic, serve, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    variables = {"COMMUNITY_TRACKER_DATA_DIR": str(stand_in_folder()), "COMMUNITY_TRACKER_PORT": "0"}
    service = None
    for written in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        line = re.sub(
            r"(-topic|--group) (\S+)", rf"\1 {topic.name}-\2", written.replace("127.0.0.1:9092", topic.address)
        )
        words = shlex.split(line, comments=True)
        if words[0] == "make":
            subprocess.run([*words, "--dry-run"], cwd=REPOSITORY, check=True, capture_output=True)
        elif words[0] in SET_UP:
            continue
        elif "--serve" in words or (words[1] in ("run", "demo") and "--exit-at-end" not in words):
            service = serve(*words[1:], **variables)
            service.until(lambda service=service: service.is_ready() and service.status()["events"])
            if "--serve" in words and "--speed" not in words:
                service.logged("The replay has ended")
        else:
            if words[0] == "curl":
                program("curl", "install it (Debian: apt install curl)")
                line = line.replace("http://127.0.0.1:9400", service.url)
            path = f"{Path(COMMAND[0]).parent}:{environment()['PATH']}"
            done = subprocess.run(["sh", "-c", line], env=environment(PATH=path, **variables), capture_output=True)
            assert done.returncode == 0, (written, done.stderr)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples(page, tmp_path):
    for block in blocks(page, "python"):
        subprocess.run([sys.executable, "-c", block], cwd=tmp_path, check=True)


def test_the_example_of_an_event_is_valid():
    assert len(decode_records([block.encode() for block in blocks("events.md", "json")]).batch) == 1


def test_the_architecture_page_matches_the_tree():
    packages = {
        path.parent.relative_to(REPOSITORY).as_posix()
        for package in ("tracker", "replay_data", "consumers")
        for path in (REPOSITORY / package).rglob("__init__.py")
    }
    listed = set(re.findall(r"^\| `([\w/]+)` \|", PAGES["architecture.md"].read_text(), re.MULTILINE))
    assert listed == packages | {"docker", "tests", "benchmarks"}


def test_every_metric_is_described():
    assert [name for name in METRICS if f"`{name}`" not in PAGES["metrics.md"].read_text()] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)(?:#([^)]*))?\)", PAGES[page].read_text()):
        path = PAGES[page].parent / target
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
