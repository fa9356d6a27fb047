"""Tables of nodes, as --nodes reads them."""

import pytest

from replay_data import SourceError
from replay_data.datasets.repairs import enron_posts
from replay_data.nodes.node_table import NodeTable, read_nodes


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "nodes.csv").write_bytes(text.encode(encoding))
    return read_nodes(tmp_path / "nodes.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'id,name,team\n1,Zoë,red\n02,"Lee, B",NA\n',
        "Our staff\r\n\r\nName;team;ID\r\nZoë; red ;1\r\nLee, B;;02\r\n;;\r\n",
        "person\tlabel\tteam\n1\tZoë\tred\n1\tZoë\tred\n02\tLee, B",
    ],
)
def test_however_it_was_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == NodeTable({"1": "Zoë", "02": "Lee, B"}, {"team": {"1": "red"}})


def test_without_a_header_no_row_is_lost(tmp_path):
    assert read(tmp_path, "7 5B\n8 5A\n").columns == {"column 2": {"7": "5B", "8": "5A"}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,name\n1,a\n1,b\n", "line 3: .* other values in line 2"),
        ("id,name\n1,Lee, B\n", "line 2: the row has 3 cells"),
        ("id,name\n,a\n", "line 2: the row has no id"),
        ('id,name\n1,a\n2,"b\n3,c\n', "line 3: a quote is opened"),
        ("id,team,team\n1,a,b\n", "two columns are named"),
        ("", "needs rows"),
        ('{"id": 1}', "this is JSON"),
    ],
)
def test_a_doubt_is_named(tmp_path, text, message):
    with pytest.raises(SourceError, match=message):
        read(tmp_path, text)


def test_enrons_notes_are_titles_and_remarks(tmp_path):
    (tmp_path / "employees.tsv").write_text("id\tmailbox\tname\tnote\n0\ta\tNA\tManager, Gas\n1\tb\tB\tNA\n")
    assert enron_posts(tmp_path / "employees.tsv").columns == {"title": {"a": "Manager"}, "remark": {"a": "Gas"}}
