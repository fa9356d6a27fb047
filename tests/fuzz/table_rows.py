"""A table: it is read or refused with a message, and the compiled scanner agrees with the careful reader.

The first byte chooses the options, and the second where the text is cut in two.
"""

from dataclasses import replace
from unittest.mock import patch

from replay_data.errors import SourceError
from replay_data.files import tables
from replay_data.files.text import as_utf8
from replay_data.options import Reading, ReadOptions
from tracker.events.checks import checked_id
from tracker.events.fields import FieldMapping
from tracker.events.model import MAX_WEIGHT, MIN_WEIGHT

OPTIONS = [
    {},
    {"signed": "delete", "date_order": "dmy"},
    {"signed": "absolute", "decimal": "comma", "delimiter": "semicolon"},
    {"signed": "drop", "columns": "src,dst,weight,ts", "time_unit": "ms"},
    {"mapping": FieldMapping.parse("weight=none,delete=add", two_sided=True)},
    {"mapping": FieldMapping(two_sided=True, fold_ids=True)},
    {"columns": "ts,members"},
    {"mapping": FieldMapping.parse("members=to,until=time", where="from != 'a'")},
]
TABLES = [
    "src,dst,weight,ts\na,b,2,989858340\nb,c,0.5,989858341.25\nc,a,1e3,\\N\n",
    '\ufeffsource;target;weight;date\r\n"Lay; K";"say ""hi""";1,5;14.05.2001 16:39\r\nZoë;名;-2;15.05.2001\r\n',
    "% sym positive\n% 3 3 3\n1 2 1 989858340\n2  3\t-1 989858341\n# a comment\n3 1 +4 989858342000\n",
    "op\tfrom\tto\ttime\nadd\ta\tb\t2001-05-14T16:39:00Z\ndelete\ta\tb\t2001-05-15\ndelete_node\ta\t\t\n",
    'from|to|date|time\n"two\nlines"|b|05/14/2001|4:39 PM\n\u00a0b | c |05/15/2001|16:40:01\n',
    "cup,city,won,lost,net value,tags\nc1,X,7,8.0,2,a;b\nc1,X,8,9,3,b;c\nc2,Y,9,7,4,c;a\nc2,Y,7,1e+5,5,\n",
    "% bip unweighted\n1 1\n1 2\n2 1",
    'from,to\na@x.example,"b@x.example, c@x.example"\nfrom,to\nA,@b@c\n',
]


def seeds():
    texts = [table.encode() for table in TABLES] + [TABLES[1].encode("utf-16"), TABLES[0].encode() + b"\xe9,x,1,1\n"]
    return [bytes([choice, 30]) + text for text in texts for choice in range(2 * len(OPTIONS))]


class NoShortcuts:
    """A layout that makes the scanner pass every row to the careful reader."""

    has_plain_rows = False

    def __init__(self, layout):
        self._layout = layout

    def __getattr__(self, name):
        return getattr(self._layout, name)


def read(chunks, options):
    """The events and the bad rows, or the refusal."""
    bad = []
    reading = Reading("table", options, on_bad_row=lambda rejection, _: bad.append(rejection))
    try:
        _, batches = tables.read_table(as_utf8(iter(chunks), reading, may_be_json=True), reading, False)
        events = [event for batch in batches for event in batch]
    except SourceError as error:
        return str(error)
    for event in events:
        assert checked_id(event.src) and checked_id(event.dst)
        assert event.weight == 0 or MIN_WEIGHT <= event.weight <= MAX_WEIGHT
    return repr(events), bad, reading.summary.rows  # as text, so that NaN equals NaN


def run(data):
    if len(data) < 2:
        return
    choice, cut, text = data[0], data[1], data[2:]
    options = replace(ReadOptions(**OPTIONS[choice // 2 % len(OPTIONS)]), skip_bad_rows=bool(choice % 2))
    chunks, scanner = [chunk for chunk in (text[:cut], text[cut:]) if chunk], tables.RowScanner
    quick = read(chunks, options)
    with patch.object(tables, "RowScanner", lambda layouts: scanner(list(map(NoShortcuts, layouts)))):
        careful = read(chunks, options)
    assert quick == careful, (quick, careful)
