"""python -m tests.support.cimports: imports in Cython run one way too. import-linter sees only those in Python."""

import re
import sys
import tomllib
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from itertools import pairwise
from pathlib import Path

PACKAGES = ("consumers", "replay_data", "tracker")
_IMPORT = re.compile(r"^\s*(?:from\s+([\w.]+)\s+c?import\b|c?import\s+([\w.]+))", re.MULTILINE)


def _imports(root, pattern):
    for path in (path for package in PACKAGES for path in sorted((root / package).rglob(pattern))):
        module = ".".join(path.relative_to(root).with_suffix("").parts)
        for names in _IMPORT.findall(path.read_text()):
            imported = resolve_name("".join(names), module.rpartition(".")[0])
            if imported.partition(".")[0] in PACKAGES:
                yield module, imported


def _orders(root):
    """The layers that import-linter holds Python to, from the top."""
    project = root / "pyproject.toml"
    for contract in tomllib.loads(project.read_text())["tool"]["importlinter"]["contracts"] if project.exists() else ():
        for package in contract.get("containers", ()):
            yield [f"{package}.{layer}" for layer in contract["layers"]]


def cycle(root):
    """Among the packages, their folders or the modules; or None. An import against the layers closes one too."""
    compiled, orders = list(_imports(root, "*.p[xy][dx]")), [PACKAGES, *_orders(root)]
    plain = [pair for pair in _imports(root, "[!_]*.py") if "." in pair[1]]  # also of compiled modules
    for depth in (1, 2, None):
        graph = defaultdict(set, {upper: {lower} for order in orders for upper, lower in pairwise(order)})
        for pair in compiled + plain if depth else compiled:
            importer, imported = (".".join(name.split(".")[:depth]) for name in pair)
            graph[importer] |= {imported} - {importer}
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            return error.args[1][::-1]
    return None


if __name__ == "__main__":
    if found := cycle(Path()):
        sys.exit(f"A cycle of imports in Cython: {' -> '.join(found)}")
