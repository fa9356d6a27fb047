"""The last commit, installed as users install it and run outside the checkout."""

import json
import os
import subprocess
import sys
import venv
from itertools import combinations

import pytest

from tests.support.needs import REPOSITORY, program

pytestmark = [pytest.mark.packaging, pytest.mark.timeout(1800)]

GROUPS = [[f"{letter}{number}" for number in range(6)] for letter in "ab"]


def run(*command, cwd, timeout=1200):
    # These would lead back to the checkout, or change what is built or run.
    unwanted = ("PYTHONPATH", "BUILD_ONLY", "COMMUNITY_TRACKER_")
    env = {name: value for name, value in os.environ.items() if not name.startswith(unwanted)}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=timeout)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def wheel_from_sdist(clone):
    run(sys.executable, "-m", "build", cwd=clone)
    (wheel,) = (clone / "dist").glob("*.whl")
    return wheel


def git_url(clone):
    return f"git+{clone.as_uri()}"


@pytest.fixture(scope="module", params=[wheel_from_sdist, git_url])
def home(request, tmp_path_factory):
    """A folder that holds a new venv with the package in it."""
    clone = tmp_path_factory.mktemp("clone")
    run(program("git", "install git"), "clone", "--quiet", REPOSITORY, ".", cwd=clone)
    folder = tmp_path_factory.mktemp("home")
    venv.create(folder / "venv", with_pip=True)
    run(folder / "venv/bin/pip", "install", "--quiet", request.param(clone), cwd=folder)
    return folder


def test_every_file_and_kernel_is_installed(home):
    (installed,) = home.glob("venv/lib/python*/site-packages")
    packages = ["tracker", "replay_data", "consumers"]
    files = run("git", "ls-tree", "-r", "--name-only", "HEAD", *packages, cwd=REPOSITORY).splitlines()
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


def test_demo_runs_to_its_limit(home):
    command = home / "venv/bin/community-tracker"
    summary = run(command, "demo", "--limit", "2000", "--port", "0", "--speed", "max", cwd=home, timeout=120)
    assert "2000" in summary.replace(",", "")
