"""The libraries that a plain install leaves out."""

from importlib import import_module
from typing import Any

_EXTRA_AND_PACKAGE = {
    "pyarrow": ("parquet", "pyarrow"),
    "python_calamine": ("excel", "python-calamine"),
    "matplotlib": ("figures", "matplotlib"),
    "networkx": ("graphs", "networkx"),
    "igraph": ("leiden", "igraph"),
}


class MissingExtra(ImportError):
    """The message gives the command that installs it."""


def extra(module: str, purpose: str) -> Any:
    """The module, imported."""
    try:
        return import_module(module)
    except ImportError:
        name, package = _EXTRA_AND_PACKAGE[module.partition(".")[0]]
        raise MissingExtra(f"{purpose} needs the extra community-tracker[{name}]: pip install {package}") from None
