"""A graph's file, of whatever format its start shows: it is read or refused with a message."""

import tempfile
from contextlib import suppress
from pathlib import Path

from replay_data.errors import SourceError
from replay_data.formats.recognition import read_file
from replay_data.options import Reading
from tracker.events.checks import checked_id

_FOLDER = tempfile.TemporaryDirectory()
_GEXF = '<gexf xmlns="http://gexf.net/1.3"><graph mode="dynamic">{}<nodes/><edges>{}</edges></graph></gexf>'
FILES = [
    _GEXF.format("", '<edge source="a" target="b" type="directed" weight="4" timestamps="&lt;[1.0, 5.0]&gt;"/>'),
    _GEXF.format("", '<edge source="a" target="b" intervals="&lt;[1, 3]; [4, Infinity]&gt;"/>'),
    _GEXF.format(
        '<attributes class="edge" mode="dynamic"><attribute id="weight" title="Weight" type="double"/></attributes>',
        '<edge source="a" target="b"><attvalues><attvalue for="weight" value="7" start="1"/></attvalues></edge>',
    ),
    'Source,Target,timeset,Weight\na,b,"<[2019-01-01, 2019-02-01, 2019-03-01]>",3\nb,c,,"<[1.0, 2.0]; [1, 5, 9]>"\n',
    "% metis\n4 2 011\n9 2 5\n9 1 5 3 7\n9 2 7\n9\n",
    '*Vertices 4 2\n1 "a b"\n*Matrix\n1 0\n0 2\n*Bipartite 3\n1 3 5 [1-2]\n*Edgeslist\n1 2 4\n',
    "TY  - JOUR\nAU  - Ash, A\nER  - \n",
]


def seeds():
    return [text.encode() for text in FILES]


def run(data):
    (path := Path(_FOLDER.name, "graph")).write_bytes(data)
    with suppress(SourceError):
        for batch in read_file(path, Reading("graph"))[2]:
            assert all(checked_id(event.src) and checked_id(event.dst) and event.weight >= 0 for event in batch)
