"""A document that is cut into small ones has the records of the whole, or is refused with a message."""

import json
from contextlib import suppress
from unittest.mock import patch

from replay_data.errors import SourceError
from replay_data.files import json_documents
from replay_data.options import Reading
from tracker.events.record_layout import records_at

PATH, WANTED = ("a", "b"), ["k", "../n"]


def seeds():
    document = {"k": 1, "x": [[{}], "]"], "a": [{"b": [{"v": n} for n in range(9)], "n": 'x"}'}, {"b": {"k": 2}}]}
    return [json.dumps(document, indent=indent).encode() for indent in (None, 1)]


def _without_repeats(pairs):
    if len(dict(pairs)) < len(pairs):
        raise ValueError
    return dict(pairs)


def run(data):
    json_documents.first_records(data)
    try:
        with patch.object(json_documents, "_PIECE_BYTES", 24):
            cut = json_documents.small_documents(iter([data[:9], data[9:]]), PATH, WANTED, Reading("document"))
            pieces = [piece for _, (piece,) in cut]
    except SourceError:
        return
    with suppress(ValueError, RecursionError):
        whole = json.loads(data.decode(), object_pairs_hook=_without_repeats, parse_constant=str)
        parts = [json.loads(piece, parse_constant=str) for piece in pieces]
        assert list(records_at(parts, PATH, WANTED)) == list(records_at(whole, PATH, WANTED))
