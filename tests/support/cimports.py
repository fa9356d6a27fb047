"""python -m tests.support.cimports: imports in Cython run one way too. import-linter sees only those in Python."""

import re
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from itertools import pairwise
from pathlib import Path

PACKAGES = ("consumers", "replay_data", "tracker")
_IMPORT = re.compile(r"^\s*(?:from\s+([\w.]+)\s+c?import\b|c?import\s+([\w.]+))", re.MULTILINE)


def _imports(root):
    for path in (path for package in PACKAGES for path in sorted((root / package).rglob("*.p[xy][dx]"))):
        module = ".".join(path.relative_to(root).with_suffix("").parts)
        for names in _IMPORT.findall(path.read_text()):
            imported = resolve_name("".join(names), module.rpartition(".")[0])
            if imported.partition(".")[0] in PACKAGES:
                yield module, imported


def cycle(root):
    """Among the packages, their folders or the modules; or None."""
    imports = list(_imports(root))
    for depth in (1, 2, None):
        graph = defaultdict(set, {upper: {lower} for upper, lower in pairwise(PACKAGES)})
        for pair in imports:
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
