"""The wheel of `make wheel`, and the last commit by its git URL, installed and run outside the checkout."""

import json
import os
import subprocess
import venv
from itertools import combinations

import pytest

from tests.support.needs import REPOSITORY, program

pytestmark = [pytest.mark.packaging, pytest.mark.timeout(1800)]

GROUPS = [[f"{letter}{number}" for number in range(6)] for letter in "ab"]


def run(*command, cwd, timeout=1200, has_compiler=False):
    # These would lead back to the checkout, or change what is built or run.
    unwanted = ("PYTHONPATH", "BUILD_ONLY", "COMMUNITY_TRACKER_")
    env = {name: value for name, value in os.environ.items() if not name.startswith(unwanted)}
    env |= {} if has_compiler else {"PATH": str(cwd / "venv/bin")}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=timeout)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


@pytest.fixture(scope="module", params=["wheel", "git"])
def home(request, tmp_path_factory):
    """A folder that holds a new venv with the package in it."""
    folder = tmp_path_factory.mktemp("home")
    venv.create(folder / "venv", with_pip=True)
    install = folder / "venv/bin/pip", "install", "--quiet"
    if request.param == "wheel":
        (wheel,) = (REPOSITORY / "dist").glob("*manylinux*.whl")
        run(*install, "--only-binary", ":all:", wheel, cwd=folder)
    else:
        program("git", "install git")
        run(*install, f"git+{REPOSITORY.as_uri()}", cwd=folder, has_compiler=True)
    return folder


def test_every_file_and_kernel_is_installed(home):
    (installed,) = home.glob("venv/lib/python*/site-packages")
    packages = ["tracker", "replay_data", "consumers"]
    files = run(
        "git", "ls-tree", "-r", "--name-only", "HEAD", *packages, cwd=REPOSITORY, has_compiler=True
    ).splitlines()
    assert [file for file in files if not (installed / file).exists()] == []
    kernels = [file.removesuffix(".pyx").replace("/", ".") for file in files if file.endswith(".pyx")]
    run(home / "venv/bin/python", "-c", f"import {', '.join(kernels)}", cwd=home)


def test_replay_finds_two_cliques(home):
    events = [{"src": src, "dst": dst} for group in GROUPS for src, dst in combinations(group, 2)]
    (home / "events.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    command = home / "venv/bin/community-tracker"
    run(command, "replay", "events.jsonl", "--output", "found.jsonl", cwd=home, timeout=120)
    found = [json.loads(line)["members"] for line in (home / "found.jsonl").read_text().splitlines()]
    assert sorted(found) == GROUPS


def test_a_topic_is_followed_and_served(home, topic, serve):
    (home / "pairs.csv").write_text("".join(f"{src},{dst}\n" for each in GROUPS for src, dst in combinations(each, 2)))
    command = home / "venv/bin/community-tracker"
    run(command, "produce", "pairs.csv", *topic.flags, cwd=home, timeout=120)
    service = serve("run", *topic.flags, "--compare-every", "1s", launcher=[command], PATH=str(command.parent))
    service.reaches(30)
    service.until(lambda: service.metric("communities", algorithm="doc") == 2)
    assert [json.loads(line)["members"] for line in service.export().splitlines()] == GROUPS


def test_demo_runs_to_its_limit(home):
    command = home / "venv/bin/community-tracker"
    summary = run(command, "demo", "--limit", "2000", "--port", "0", "--speed", "max", cwd=home, timeout=120)
    assert "2000" in summary.replace(",", "")
