"""The check of `make lint` that Cython's imports run one way."""

import pytest

from tests.support.cimports import cycle

SOUND = {
    "tracker/core/graph.pxd": "from libcpp.vector cimport vector",
    "tracker/core/homes.pyx": "from .graph cimport Graph",
    "tracker/levels/circles.pyx": "from tracker.core.graph cimport (\n    Graph,\n)",
}


@pytest.mark.parametrize(
    ("path", "text", "expected"),
    [
        ("tracker/core/steps.pyx", "from .homes cimport Homes", set()),
        ("tracker/core/graph.pyx", "from .homes cimport Homes", {"tracker.core.graph", "tracker.core.homes"}),
        ("tracker/core/steps.pxd", "from ..levels.circles cimport Circles", {"tracker.core", "tracker.levels"}),
        ("tracker/core/steps.pyx", "import replay_data.files", {"tracker", "replay_data"}),
    ],
)
def test_a_cycle_is_named(path, text, expected, tmp_path):
    for name, source in (SOUND | {path: text}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(source)
    assert set(cycle(tmp_path) or ()) == expected


def test_an_import_against_the_layers_is_named(tmp_path):
    (tmp_path / "tracker/core").mkdir(parents=True)
    (tmp_path / "tracker/core/graph.pyx").write_text("from tracker.levels.circles cimport Circles")
    assert cycle(tmp_path) is None
    contract = '[[tool.importlinter.contracts]]\ncontainers = ["tracker"]\nlayers = ["levels", "core"]'
    (tmp_path / "pyproject.toml").write_text(contract)
    assert set(cycle(tmp_path)) == {"tracker.core", "tracker.levels"}
