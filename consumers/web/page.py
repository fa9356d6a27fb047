"""The dashboard as one HTML file that loads nothing: served live, or saved as a report with its data inside."""

import base64
import hashlib
import json
import re
from functools import cache
from importlib.resources import files
from typing import Any

from consumers.web.answers import Answers
from consumers.web.dashboard.report import report_data

_SOURCES = ("served", "saved")
_PANELS = ("clock", "search", "map", "levels", "panels", "flows", "feed", "lineage", "reruns", "drawer")
_SCRIPTS = ("common", "layout", "packing", *_SOURCES, *_PANELS, "main")
# Each after those that it imports.
_MODULES = ("filter", "stress", "graph", "open-groups", "group-pages", "table", "happened")


@cache
def _parts() -> tuple[str, str, str]:
    folder = files(__package__) / "static"
    modules = [_linked((folder / f"{name}.mjs").read_text("utf-8")) for name in _MODULES]
    script = "\n".join([*((folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS), *modules])
    return (folder / "index.html").read_text("utf-8"), (folder / "style.css").read_text("utf-8"), script


def _linked(module: str) -> str:
    """A page that loads nothing cannot import. So a module gets a scope of its own, and its exports are shared."""
    exports = ", ".join(re.findall(r"^export (?:async function|function|const) (\w+)", module, re.MULTILINE))
    body = re.sub(r"^(?:import .*;$|export )", "", module, flags=re.MULTILINE)
    return f"const {{ {exports} }} = (() => {{\n{body}\nreturn {{ {exports} }};\n}})();"


def page(report: dict[str, Any] | None = None) -> bytes:
    html, style, script = _parts()
    hashes = [base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in (style, script)]
    policy = "default-src 'none'; style-src 'sha256-{}'; script-src 'sha256-{}'; connect-src 'self'; img-src data:"
    # The data goes in last, so that no user's text is ever searched for a placeholder.
    fillings = {"policy": policy.format(*hashes), "style": style, "script": script}
    fillings["report"] = json.dumps(report, separators=(",", ":")).replace("<", "\\u003c")
    for name, text in fillings.items():
        html = html.replace(f"{{{{{name}}}}}", text, 1)
    return html.encode()


def report(answers: Answers, title: str) -> bytes:
    return page(report_data(answers, title))
