"""A TOML file, however it was saved, and the places in it."""

import logging
import re
import tomllib
from pathlib import Path
from typing import Any

import click

log = logging.getLogger(__name__)

_MOST_BYTES = 1 << 20
_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)
# What a line looks like, and what its writer has to know. No line is shown, as it may hold a secret.
_ADVICE = (
    (r"[^#]*[\u2018\u2019\u201c\u201d]", "Its quotes are curly: write straight ones"),
    (r"\s*--", 'A key has no dashes before it, as in window = "7d"'),
    (r"\s*[\w-]+\s*(:|\s[^=\s])", 'A key is followed by =, as in window = "7d"'),
    (r"\s*\[input\]", "Each input begins with [[input]], in two brackets"),
    (r'[^=]*=\s*"[^"]*\\', "A text with a backslash goes in 'single quotes'"),
    (r"[^=]*=\s*(True|False|yes|no|on)\s*$", "Write true or false"),
    (r"[^=]*=[\s\[]*(?!true|false|[\d.]+\s*$)[^\s\"'\[{]", 'A text goes in quotes, as in window = "7d"'),
)


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """Its text, and what that says."""
    from replay_data.errors import SourceError
    from replay_data.files.text import as_utf8, without_encoding_flag
    from replay_data.options import Reading

    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
        if len(raw) > _MOST_BYTES:
            raise click.UsageError(f"{path}: a settings file may have {_MOST_BYTES >> 20} MB")
        text = b"".join(as_utf8(iter([raw]), Reading(str(path), notify=log.warning))).decode()
    except OSError as error:
        raise click.UsageError(f"{path} cannot be read: {error.strerror}") from None
    except SourceError as error:
        raise click.UsageError(without_encoding_flag(error)) from None
    try:
        return text, tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        lines, found = text.rstrip().split("\n"), _PLACE.fullmatch(str(error))
        number = min(int(found[2] or len(lines)), len(lines)) if found else 1
        advice = next((f". {advice}" for look, advice in _ADVICE if re.match(look, lines[number - 1][:500])), "")
        cause = found[1].replace("Cannot overwrite a value", "This key is given twice") if found else "It is no TOML"
        raise click.UsageError(f"{path}, line {number}: {cause}{advice}") from None


def line_of(text: str, key: str | None, array: str, item: int) -> int | None:
    """Of a top key; or with an ``item``, counted from 1, of a key in that table of the array, or else of the table."""
    start = re.compile(rf"\s*\[+\s*{array}\s*\]")
    wanted = re.compile(rf"""\s*\[*\s*["']?{re.escape(key or "")}["']?\s*[=.\]]""")
    seen, heading = 0, None
    for number, line in enumerate(text.split("\n"), 1):
        is_heading = bool(start.match(line))
        seen += is_heading
        heading = number if is_heading and seen == item else heading
        if key and wanted.match(line) and (seen == item or (not item and "[" in line.partition(key)[0])):
            return number
    return heading
