"""The dashboard as one HTML file that loads nothing: served live, or saved as a report with its data inside."""

import base64
import hashlib
import json
from functools import cache
from importlib.resources import files
from typing import Any

from consumers.web.answers import Answers
from consumers.web.dashboard.panels import Confidence
from consumers.web.dashboard.report import report_data

_LOADER = "load.mjs"


@cache
def _parts() -> tuple[str, str, dict[str, str]]:
    texts = {each.name: each.read_text("utf-8") for each in (files(__package__) / "static").iterdir()}
    modules = {name: texts[name] for name in sorted(texts) if name.endswith(".mjs")}
    return texts["index.html"], texts["style.css"], modules


def page(report: dict[str, Any] | None = None) -> bytes:
    html, style, modules = _parts()
    hashes = [base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in (style, modules[_LOADER])]
    # Only a script that runs already can make a blob.
    policy = (
        "default-src 'none'; style-src 'sha256-{}'; script-src 'sha256-{}' blob:; connect-src 'self'; img-src data:"
    )
    # The data goes in last, so that no user's text is ever searched for a placeholder.
    fillings = {"policy": policy.format(*hashes), "style": style, "script": modules[_LOADER]}
    fillings |= {"modules": _as_json(modules), "report": _as_json(report)}
    for name, text in fillings.items():
        html = html.replace(f"{{{{{name}}}}}", text, 1)
    return html.encode()


def report(answers: Answers, title: str, confidence: Confidence | None = None) -> bytes:
    return page(report_data(answers, title, confidence))


def _as_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
