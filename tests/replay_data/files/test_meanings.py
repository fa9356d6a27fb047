"""Tables in the shapes of real ones give the graph that their makers meant, or a stop whose advice works."""

import pytest

from replay_data.errors import SourceError
from tests.support.reading import read, read_paths
from tracker.events.model import Op

TRIANGLE = "ann-bob:1 ann-cy:1 bob-cy:1"
ROWS = "ann,bob\nbob,cy\ncy,ann\n"


def table(header, *cells):
    """The triangle, with each row put into its pattern."""
    patterns = cells * 3 if len(cells) == 1 else cells
    return "\n".join(
        [header, *(each.format(*row.split(",")) for each, row in zip(patterns, ROWS.split(), strict=True))]
    )


@pytest.mark.parametrize(
    "content",
    [
        table(":START_ID(Person),:END_ID(Person),:TYPE", "{},{},KNOWS"),
        table("~id,~from,~to,~label", "e1,{},{},knows", "e2,{},{},knows", "e3,{},{},knows"),
        table("Mentor,Mentee", "{},{}"),
        table("employee;manager", "{};{}"),
        table("Zahler,Begünstigter", "{},{}"),
        *(table(titles, "{},{}") for titles in ("V1,V2", "a,b", "0,1", "inviter,invitee")),
        table("foo,bar,baz", "{},{},KNOWS"),
        table("foo,bar,married", "{},{},yes", "{},{},no", "{},{},no"),
        table("visitorid,event,peerid", "{},view,{}"),
        table("", "{} -> {}"),
        table("gene1\tgene2", "{}\t{}"),
        table(",who,whom", "0,{},{}", "1,{},{}", "2,{},{}"),
        table("source,from_user,to_user", "web,{},{}"),
        table("origin,sender,recipient", "app,{},{}"),
        table("Name1,Name2,Married", "{},{},1", "{},{},0", "{},{},0"),
        table("who,whom,is_fraud", "{},{},0"),
        table("who,whom,type_code", "{},{},2", "{},{},3", "{},{},7"),
        table("SOURCE_GROUP\tTARGET_GROUP\tPOST\tTONE", "{}\t{}\tp1\t1", "{}\t{}\tp2\t-1", "{}\t{}\tp3\t1"),
        table("src_port,dst_port,src_ip,dst_ip", "80,443,{},{}"),
        table("sender,to,src_country,dst_country", "{},{},de,fr"),
        table("| from | to |\n|---|---|", "| {} | {} |"),
        "from,to\nann,bob\n\ufefffrom,to\nbob,cy\nfrom,to\ncy,ann\n",
        "Here it is:\n```csv\nfrom,to\n" + ROWS + "```\nAnything else?\n",
        '```json\n{"src":"ann","dst":"bob"}\n{"src":"bob","dst":"cy"}\n{"src":"cy","dst":"ann"}\n```',
    ],
)
def test_the_nodes_are_found_and_no_title_is_one(tmp_path, content):
    assert read(tmp_path, content).edges == TRIANGLE


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("n1,n2\nn2,n3\n", "n1-n2:1 n2-n3:1"),
        ("node1,node2\nnode2,node3\n", "node1-node2:1 node2-node3:1"),
        ("user_a,user_b\nuser_c,user_d\n", "user_a-user_b:1 user_c-user_d:1"),
        ("x,y\nbuyer,seller\nz,x\n", "buyer-seller:1 x-y:1 x-z:1"),
        ("old1,old2\nred1,red2\nred1,red3\nred2,red3\n", "old1-old2:1 red1-red2:1 red1-red3:1 red2-red3:1"),
        ('from,to\n"Lay, Ken","Fox, Al"\nJo,"Lay, Ken"\n', "Fox, Al-Lay, Ken:1 Jo-Lay, Ken:1"),
        ('payer,payee\nann,"Acme, Inc."\nbob,"Zed, Inc."\n', "Acme, Inc.-ann:1 Zed, Inc.-bob:1"),
        ("from,to\n@ann@a.example,@bob@b.example\n", "@ann@a.example-@bob@b.example:1"),
        ('from,to\n"[0, 1]","[1, 1]"\n', "[0, 1]-[1, 1]:1"),
        ("Name1,Name2,Meetings\nann,bob,3\nbob,cy,5\n", "ann-bob:3 bob-cy:5"),
        ("from,to,calls\nann,bob,3\n", "ann-bob:1"),
        ("user_id,friend_id\n1,2\n2,3\n", "1-2:1 2-3:1"),
        ("user,item\nu1,i1\nu2,i1\n", "i1-u1:1 i1-u2:1"),
        ("a,b\nc,d\ne,f\n", "a-b:1 c-d:1 e-f:1"),
        ("n1,n2\nn3,n4\nn5,n6\n", "n1-n2:1 n3-n4:1 n5-n6:1"),
        ('from,to\nParis,"Paris, TX"\n', "Paris-Paris, TX:1"),
        ("1 2 0,5\n2 3 1,5\n", "1-2:0.5 2-3:1.5"),
        ("1 2 3\n2 3 1\n3 1 2\n", "1-2:3 1-3:2 2-3:1"),
        ("from,to,sent_on\nann,bob,01/02/2024\n", "ann-bob:1"),
    ],
)
def test_what_only_looks_like_a_header_a_list_or_a_matrix_stays_as_it_is(tmp_path, content, edges):
    assert read(tmp_path, content).edges == edges


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("header", ["", "a_phone,b_phone,when\n", "Anrufer,Ziel,Zeit\n"])
@pytest.mark.parametrize("ids", [("55501 00001", "55502 00002"), ("555 123 4567", "555 765 4321")])
def test_ids_may_hold_blanks(tmp_path, delimiter, header, ids):
    rows = "{0},{1},2024-03-01 10:00\n{1},{0},2024-03-01 11:00\n".format(*ids)
    found = read(tmp_path, (header + rows).replace(",", delimiter))
    assert (found.edges, found.timed) == ("{}-{}:2".format(*ids), True)


@pytest.mark.parametrize(
    "cell", ["bob, cy", "bob;cy;", "bob|cy", '[""bob"", ""cy""]', "['bob', 'cy']", "{bob,cy}"], ids=str
)
def test_a_list_gives_an_edge_for_each_id(tmp_path, cell):
    last = cell.replace("bob", "cy").partition(",")[0] + cell[-1] if cell[0] in "[{" else "cy"
    found = read(tmp_path, f'from,to\nann,"{cell}"\nbob,"{last}"\n')
    assert (found.edges, found.summary.rows) == (TRIANGLE, 2)


@pytest.mark.parametrize("cell", ["b@x.org, c@x.org", "b@x.org;c@x.org;", "b@x.org c@x.org"])
def test_addresses_are_split_also_far_down_the_file(tmp_path, cell):
    found = read(tmp_path, "from,to\n" + "a@x.org,b@x.org\n" * 2000 + f'a@x.org,"{cell}"\n')
    assert found.edges == "a@x.org-b@x.org:2001 a@x.org-c@x.org:1"


def test_blanks_and_slashes_part_only_ids_that_are_known(tmp_path):
    for mark in (" ", " / "):
        assert read(tmp_path, f"from,to\nann,bob{mark}cy\nbob,cy\ncy,dee\n").edges == f"{TRIANGLE} cy-dee:1"
    assert read(tmp_path, "from,to\nann,Bob Lee\n").edges == "Bob Lee-ann:1"


def test_addresses_keep_their_names(tmp_path):
    found = read(tmp_path, 'from\tto\na@x.org\tLay, Ken <k@x.org>, "Fox; Al" <f@x.org>\n')
    assert [event.dst for event in found.events] == ["Lay, Ken <k@x.org>", '"Fox; Al" <f@x.org>']


def test_a_row_may_list_a_nodes_neighbours(tmp_path):
    assert read(tmp_path, "ann bob cy\nbob cy\ncy\n").edges == TRIANGLE


@pytest.mark.parametrize(
    ("title", "value"),
    [
        ("block_timestamp", "1709251200"),
        ("started_at", "2024-03-01 00:00:00"),
        ("Date of sending", "1 March 2024"),
        ("order_date", "20240301"),
        ("updatedTime", "1709251200000"),
        ("birth_date,Zeitpunkt", "1980-01-01,2024-03-01"),
    ],
)
def test_a_time_is_found_under_other_titles(tmp_path, title, value):
    assert [event.ts for event in read(tmp_path, f"from,to,{title}\na,b,{value}\n").events] == [1709251200]


def test_a_time_that_was_only_guessed_costs_no_row(tmp_path):
    found = read(tmp_path, table("from,to,paid_at", "{},{},2024-03-01", "{},{},pending", "{},{},2024-03-02"))
    assert (found.edges, found.summary.missing) == (TRIANGLE, {"readable time": 1})
    assert not read(tmp_path, "from,to,response_time,phone\na,b,0.3,1709251200\n").timed


def test_the_summary_names_the_columns_and_counts_missing_weights(tmp_path):
    found = read(tmp_path, "step,amount,nameOrig,oldbalanceOrg,nameDest\n1,2.5,C1,100,M1\n1,n/a,C2,50,C1\n1,,C2,5,C1")
    assert (found.edges, found.summary.missing) == ("C1-C2:2 C1-M1:2.5", {"weight, taken as 1": 2})
    assert found.summary.columns == ["src=nameOrig, dst=nameDest, weight=amount, ts=none"]
    assert read(tmp_path, "a b 2\n").summary.columns == ["src=column 1, dst=column 2, weight=column 3, ts=none"]


@pytest.mark.parametrize(
    ("content", "advice", "edges"),
    [
        ("from,to,value\na,b,5\nb,c,0\n", "--fields weight=none", "a-b:1 b-c:1"),
        ("from,to,calls made\na,b,5\n", "--fields 'weight=calls made'", "a-b:5"),
        ("from,to\na,x|y\n", "--list-separator bar", "a-x:1 a-y:1"),
        ("patient,doctor\n1,1\n2,1\n", "--two-sided", "1-dst:1:1 2-dst:1:1"),
    ],
)
def test_a_note_gives_advice_that_works(tmp_path, content, advice, edges):
    assert advice in read(tmp_path, content).notes
    assert read(tmp_path, content, advice).edges == edges


@pytest.mark.parametrize(
    ("content", "advice", "edges"),
    [
        ("user_id,item_id\n1,1\n2,1\n", "--two-sided", "1-dst:1:1 2-dst:1:1"),
        ("userId,movieId,rating\n" + "1,9000,4\n" * 2000 + "9000,7,2\n", "--no-two-sided", "1-9000:8000 7-9000:2"),
        ("%%MatrixMarket matrix coordinate\n2 3 2\n1 1 1\n2 3 1\n", "--two-sided", "1-dst:1:1 2-dst:3:1"),
        (table("author,to,source", "{},{},web"), "--fields src=author,dst=to", TRIANGLE),
        (table("payer,payee,source,destination", "{},{},card,bank"), "--fields src=payer,dst=payee", TRIANGLE),
        (table("user,target_user,source", "{},{},web"), "--fields src=user,dst=target_user", TRIANGLE),
        (table("", "{} knows {}"), "--columns src,_,dst", TRIANGLE),
        (table("", "{},{},1", "{},{},0", "{},{},0"), "--columns src,dst,_", TRIANGLE),
        (table("from,to,value", "{},{},yes"), "--fields weight=none", TRIANGLE),
        (table("from,to,score", "{},{},-2"), "--fields weight=none", TRIANGLE),
        (table("from,to,day", "{},{},Monday"), "--fields ts=none", TRIANGLE),
        (table("from,to,action", "{},{},Like"), "--fields add=like", TRIANGLE),
        (table("from,to,action", "{},{},like"), "--fields op=none", TRIANGLE),
        ("who,gala,fair,ball\nann,1,0,2\nbob,0,3,0\n", "--matrix", "ann-ball:2 ann-gala:1 bob-fair:3"),
    ],
    ids=lambda value: value[:30],
)
def test_a_stop_gives_advice_that_works(tmp_path, content, advice, edges):
    with pytest.raises(SourceError) as stop:
        read(tmp_path, content)
    assert advice in str(stop.value) and "--skip-bad-rows" not in str(stop.value)
    assert read(tmp_path, content, advice).edges == edges


def test_skipping_is_offered_for_a_bad_row_in_a_sound_table(tmp_path):
    with pytest.raises(SourceError, match=r"line 3.*--skip-bad-rows"):
        read(tmp_path, table("from,to,weight", "{},{},1", "{},{},lots", "{},{},2"))


def test_fields_name_the_columns_and_the_users_own_words(tmp_path):
    content = (
        'Report\n"Paid, by";kind;payee.account;cents;date\nann;opened;bob;5;2024-03-01\nann;Closed;bob;;2024-03-02'
    )
    found = read(
        tmp_path,
        content,
        """--fields 'src="Paid, by",dst=PAYEE.account,weight=cents,op=kind,add=opened,delete=closed'""",
    )
    assert [event[:5] for event in found.events] == [
        (Op.ADD, "ann", "bob", 5, 1709251200),
        (Op.DELETE, "ann", "bob", 1, 1709337600),
    ]
    with pytest.raises(SourceError, match="names 'payer', and the columns are 'Paid, by', 'kind'"):
        read(tmp_path, content, "--fields src=payer,dst=kind")


def test_ids_can_be_folded(tmp_path):
    assert read(tmp_path, "from,to\nZoë,bob\nzoe\u0308,BOB\n", "--fold-ids").edges == "bob-zoë:2"


def test_several_files_are_one_timeline(tmp_path):
    (tmp_path / "a").write_text("from,to,date\na,b,2024-03-03\nb,c,2024-03-01\n")
    (tmp_path / "b").write_text("ts\tdst\tsrc\n2024-03-02\ty\tx\n")
    found = read_paths([tmp_path / "a", tmp_path / "b"])
    assert ([event.src for event in found.events], found.summary.rows) == (["b", "x", "a"], 3)
    with pytest.raises(SourceError, match="given twice"):
        read_paths([tmp_path / "a", tmp_path / "b", tmp_path / "a"])
