"""Files as people save them give the clean file's events, or a message that names the cause and the line."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from replay_data.errors import SourceError
from replay_data.files import unpacking
from replay_data.nodes.truth import read_communities
from replay_data.options import Reading, ReadOptions
from replay_data.timelines import open_timeline
from tracker.events.model import Op

ROWS = [
    ("Zoë", "NA", 1.5, datetime(2001, 5, 2, 16, 39, tzinfo=UTC)),
    ("007", "1e5", 2, datetime(2001, 5, 14, 0, 5, tzinfo=UTC)),
    ("Ann Lee", "Zoë", 1250.25, datetime(2001, 6, 3, 12, 0, tzinfo=UTC)),
]
CLEAN = [(Op.ADD, src, dst, weight, moment.timestamp()) for src, dst, weight, moment in ROWS]


def table(header="src,dst,weight,ts", delimiter=",", date="%Y-%m-%dT%H:%M:%SZ", cell="{}", decimal="."):
    rows = [(src, dst, str(weight).replace(".", decimal), moment.strftime(date)) for src, dst, weight, moment in ROWS]
    return "".join(delimiter.join(map(cell.format, row)) + "\n" for row in [header.split(","), *rows])


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:bz2") as archive:
        for name, text in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return packed.getvalue()


OBJECTS = [{"src": src, "dst": dst, "weight": weight, "ts": ts} for _, src, dst, weight, ts in CLEAN]
DATES = ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H:%M", "%Y/%m/%d %H:%M"]
DATES += ["%a, %d %b %Y %H:%M:%S +0000", "%B %d, %Y %I:%M%p", "%d-%b-%y %H:%M", "%a %b %d %H:%M:%S UTC %Y"]
FORMS = {
    "semicolons and decimal commas": table(delimiter=";", decimal=","),
    "tabs": table(delimiter="\t"),
    "blanks and quotes": table(delimiter="  ", cell='"{}"', date="%Y-%m-%d %H:%M"),
    "padding": table(delimiter=" , "),
    "quoted decimal commas": table(cell='"{}"', decimal=","),
    "CRLF without a last line end": table().replace("\n", "\r\n").rstrip(),
    "old Mac line ends": table().replace("\n", "\r"),
    "a title, comments and blank rows": "Mails, by week\n\n# note\n" + table().replace("\n", "\n,,,\n\n% note\n"),
    "a separator line": "sep=;\n" + table(delimiter=";"),
    "synonyms": table("FROM,To,Count,Date"),
    "Gephi": table("Source,Target,Weight,timestamp").replace("\n", ',"Un\ndirected"\n'),
    "a row number": "".join(f"{n or ''},{line}\n" for n, line in enumerate(table().splitlines())),
    "no header": table().partition("\n")[2],
    "rows out of order, and a header again": "\n".join(table().splitlines()[at] for at in (0, 3, 0, 1, 2)),
    **{date: table(cell='"{}"', date=date) for date in DATES},
    **{encoding: table().encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{module.__name__: module.compress(table().encode()) for module in (gzip, bz2, lzma)},
    "zip": zipped({"__MACOSX/._e.csv": "x", "readme.txt": "x", "e.csv": table()}),
    "tar": tarred({"x/README.x": "about", "x/out.x": table()}),
    "JSON Lines": "\r\n".join(map(json.dumps, OBJECTS)).encode("utf-8-sig"),
    "JSON Lines in UTF-16": "\n".join(map(json.dumps, OBJECTS)).encode("utf-16"),
    "a JSON array": json.dumps(OBJECTS),
    "an indented JSON array": json.dumps(OBJECTS, indent=2),
    "indented JSON objects": "\n".join(json.dumps(each, indent=2) for each in OBJECTS),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "edges"

    def events(content, reading=None, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        reading = reading or Reading("", ReadOptions(**options))
        reading.name = str(path)
        return [event[:5] for batch in open_timeline(reading).batches() for event in batch]

    return events


def without_times(events):
    return [event[:4] for event in events]


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(read, form):
    assert read(FORMS[form]) == CLEAN


@pytest.mark.parametrize("form", ["Gephi", "utf-16", "an indented JSON array", "indented JSON objects", DATES[2]])
def test_it_does_not_matter_where_chunks_end(read, form, monkeypatch):
    monkeypatch.setattr(unpacking, "CHUNK_BYTES", 7)
    assert read(FORMS[form]) == CLEAN


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("# Nodes: 3\r\n# FromNodeId\tToNodeId\r\n1\t2\r\n", [(Op.ADD, "1", "2", 1)]),
        ("% sym dynamic\n1 2 +1 10\n1 2\t-1\t20\n", [(Op.ADD, "1", "2", 1), (Op.DELETE, "1", "2", 1)]),
        ("% bip unweighted\n% 1 1 1\n1 1\n", [(Op.ADD, "1", "r1", 1)]),
        ("20\t1558\t1567\t3B\t3B\n40\t7\t8\t1A\t2A\n", [(Op.ADD, "1558", "1567", 1), (Op.ADD, "7", "8", 1)]),
        ("%%MatrixMarket matrix coordinate real symmetric\n9 9 1\n2 1 .5\n", [(Op.ADD, "2", "1", 0.5)]),
        ("#python,#rust\n# a comment\n", [(Op.ADD, "#python", "#rust", 1)]),
        ("u v\nv w\n", [(Op.ADD, "u", "v", 1), (Op.ADD, "v", "w", 1)]),
        ('a,"say ""hi"", Bo"\n5" disk,b\n', [(Op.ADD, "a", 'say "hi", Bo', 1), (Op.ADD, '5" disk', "b", 1)]),
        (
            "op,src,dst,weight\nreweight,a,b,0\ndelete_node,a\n",
            [(Op.REWEIGHT, "a", "b", 0), (Op.DELETE_NODE, "a", "a", 1)],
        ),
        ("", []),
    ],
)
def test_layouts_of_the_field(read, content, expected):
    assert without_times(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "message", "answer", "last"),
    [
        ("a,b,01/02/2003\n", "line 1.*--date-order", {"date_order": "mdy"}, (1, 1041465600)),
        ('a,b,"1,234"\n', "line 1.*--decimal", {"decimal": "comma"}, (1.234,)),
        ("a b 3\nb c -2\n", "line 2.*--signed", {"signed": "absolute"}, (2,)),
        ("% asym signed\n1 2 1\n2 3 -1\n", "line 3.*--signed", {"signed": "drop"}, (1,)),
        (
            "".join(f"a b {n}\n" for n in range(1, 30)),
            "keeps rising.*--columns",
            {"columns": "src,dst,ts"},
            (1, 29),
        ),
        ("from,to,date\na,b,37025\n", "line 2.*--time-unit", {"time_unit": "excel"}, (1, 989798400)),
        ("Иван,Пётр\n".encode("cp1251"), "line 1.*--encoding", {"encoding": "cp1251"}, (1,)),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, content, message, answer, last):
    with pytest.raises(SourceError, match=message):
        read(content)
    assert read(content, **answer)[-1][3 : 3 + len(last)] == last


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("src,dst,weight\na,b,1\n\na,b,lots\n", "line 4: the weight 'lots'"),
        ("src,dst,weight\na,b,1\na,b,1,5\n", "line 3: the row has 4 cells"),
        ('src,dst\na,b\n"a,b\nc,d\n', "line 3: a quote is opened"),
        ("src,dst,ts\na,b,2001-02-30\n", "line 2: '2001-02-30' is not a date"),
        ("src,dst,ts\na,b,1.2E+12\n", "line 2: the time '1.2E.12' has lost its digits"),
        ("to,timestamp\na,2001-01-01\n", "no column for src"),
        ("one\ntwo\n", "line 1: a row needs two nodes"),
        ("a," + "b" * 3_000_000, "longer than 1024 bytes|no row ends"),
        ('[{"src": 1, "dst": 2},\n{"src": 1', "line 2: the JSON array is cut short"),
        (gzip.compress(table().encode())[:-12], "damaged or cut short"),
        (zipped({"a.csv": "", "b.csv": ""}), "several files"),
        (zipped({"[Content_Types].xml": ""}), "no spreadsheet"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "packed",
)
def test_a_mistake_names_its_cause_and_place(read, content, message):
    with pytest.raises(SourceError, match=message):
        read(content)


def test_a_date_far_down_the_file_settles_the_order(read, monkeypatch):
    monkeypatch.setattr(unpacking, "CHUNK_BYTES", 5000)
    events = read("a,b,01/02/2003\n" * 3000 + "a,b,13/02/2003\n")
    assert (len(events), events[0][4]) == (3001, datetime(2003, 2, 1, tzinfo=UTC).timestamp())


def test_bad_rows_can_be_skipped_and_the_summary_accounts_for_every_row(read):
    bad = []
    reading = Reading("", ReadOptions(skip_bad_rows=True), on_bad_row=lambda rejection, _: bad.append(rejection))
    assert len(read("src,dst,weight\na,b,1\na,b,0\na,,1\n", reading)) == 1
    assert [(each.line, each.reason, each.raw) for each in bad] == [(4, "bad_id", b"a,,1")]
    assert (reading.summary.rows, reading.summary.dropped) == (3, {"weight 0": 1})


SAMPLES = [form.encode() if isinstance(form, str) else form for form in FORMS.values()]
PIECES = st.sampled_from([bytes([letter]) for letter in b'",;\t \n\r#%{}[]-./:\\a1\xff\x00'] + [b"src,dst\n", b"1e9"])
DAMAGED = st.builds(
    lambda sample, at, noise, cut: sample[: at % len(sample)] + noise + sample[at % len(sample) + cut :],
    st.sampled_from(SAMPLES),
    st.integers(0, 500),
    st.lists(PIECES, max_size=4).map(b"".join) | st.binary(max_size=4),
    st.integers(0, 30),
)


@settings(derandomize=True, max_examples=1500, deadline=None)
@given(DAMAGED | st.lists(PIECES, max_size=40).map(b"".join) | st.binary(max_size=100))
@pytest.mark.slow
def test_any_bytes_give_sound_events_or_a_clear_error(read, tmp_path_factory, content):
    with suppress(SourceError):
        assert all(src and dst and weight >= 0 for _, src, dst, weight, _ in read(content))
    truth = tmp_path_factory.getbasetemp() / "truth"
    truth.write_bytes(content)
    with suppress(SourceError):
        assert all(isinstance(member, str) for members in read_communities(truth) for member in members)


@pytest.mark.parametrize(
    "content",
    [
        "# known\n1 =x\r\n\r\n3 4 \r\n".encode("utf-16"),
        b"1,=x,\n3,4,\n",
        b'{"id": 1, "members": [1, "=x"]}\n{"members": ["3", "4"]}',
        b"Community;Node;home\n7;1;true\n8;3;true\n7;'=x;false\n8;4;true\n",
    ],
)
def test_files_of_known_communities(content, tmp_path):
    (tmp_path / "truth").write_bytes(content)
    assert read_communities(tmp_path / "truth") == [["1", "=x"], ["3", "4"]]
