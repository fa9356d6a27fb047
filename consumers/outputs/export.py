"""Communities, written as ``--output`` and the export route give them."""

import csv
import io
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from consumers.errors import ServiceError
from tracker.graph.cover import Community
from tracker.lifecycle.annotations import NO_ANNOTATION, TAG_SEPARATOR, Annotation, ById
from tracker.profiles.columns import ANNOTATED, Profile

# By node, for its home.
Confidences = Mapping[str, float]
_FORMULA_STARTS = tuple("=+-@\t\r")


class Profiles(NamedTuple):
    """``measures`` are the columns that they add to the rows of a table."""

    measures: Sequence[str]
    by_id: Mapping[int, Profile]


def json_lines(
    communities: Iterable[Community[Any]],
    has_parents: bool = False,
    profiles: Profiles | None = None,
    annotations: ById | None = None,
    confidence: Confidences | None = None,
) -> Iterator[bytes]:
    for community in communities:
        fields = {"id": community.id, **(profiles.by_id[community.id] if profiles else {})}
        if annotation := (annotations or {}).get(community.id):
            fields |= annotation.fields()
        fields |= {"members": community.members, "shared": community.shared}
        parent = {"parent": community.parent} if has_parents else {}
        sure = {} if confidence is None else {"confidence": at_home(community, confidence)}
        yield msgspec.json.format(msgspec.json.encode({**fields, **parent, **sure}), indent=0) + b"\n"


def csv_lines(
    communities: Iterable[Community[Any]],
    has_parents: bool = False,
    profiles: Profiles | None = None,
    annotations: ById | None = None,
    confidence: Confidences | None = None,
) -> Iterator[bytes]:
    measures = profiles.measures if profiles else ()
    titles = ["community", "node", "home", *["parent"] * has_parents, *measures, *(ANNOTATED if annotations else ())]
    yield csv_text([titles + ["confidence"] * (confidence is not None)])
    for community in communities:
        shared, more = set(community.shared), [community.parent] * has_parents
        more += [profiles.by_id[community.id][name] for name in measures] if profiles else []
        more += cells_of(annotations.get(community.id, NO_ANNOTATION)) if annotations else []
        rows = ([community.id, node, "false" if node in shared else "true", *more] for node in community)
        if confidence is not None:
            rows = (
                [*row, None if node in shared else confidence[node]] for node, row in zip(community, rows, strict=True)
            )
        yield csv_text(rows)


def at_home(community: Community[Any], confidence: Confidences) -> dict[str, float]:
    shared = set(community.shared)
    return {node: confidence[node] for node in community if node not in shared}


def cells_of(annotation: Annotation) -> list[Any]:
    return [annotation.name, TAG_SEPARATOR.join(annotation.tags)]


def csv_text(rows: Iterable[Iterable[object]]) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [
            f"'{cell}" if isinstance(cell, str) and cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell
            for cell in row
        ]
        for row in rows
    )
    return text.getvalue().encode()


def write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    """An existing file is replaced only by a complete one. ``-`` is standard output."""
    if str(path) == "-":
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
        return
    is_special = path.is_symlink() or (path.exists() and not path.is_file())
    partial = path if is_special else path.with_name(f".{path.name[:100]}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines(pieces)
        if not is_special:
            partial.replace(path)
    except OSError as error:
        raise ServiceError(f"{path} cannot be written: {error.strerror}") from None
    finally:
        if not is_special and partial.exists():
            partial.unlink()
