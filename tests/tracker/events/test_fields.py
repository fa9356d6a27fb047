import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracker.events.fields import FieldMapping
from tracker.events.model import Op
from tracker.events.usual_names import usual_roles


def test_a_mapping_has_one_text_however_it_was_typed():
    mapping = FieldMapping.parse(' TS = Date of sending, delete=Void | closed,src="Last, First",weight=none,dst=a.b,')
    assert mapping.text == 'src="Last, First",dst=a.b,weight=none,ts=Date of sending,delete=closed|void'
    assert (mapping.op_of(" VOID"), mapping.op_of("remove"), mapping.op_of("what")) == (Op.DELETE, Op.DELETE, None)
    assert FieldMapping.parse(None) == FieldMapping.parse("") == FieldMapping()


@settings(derandomize=True, max_examples=100)
@given(st.lists(st.text(' ,|"=.noe', min_size=1), min_size=3, max_size=3, unique=True))
def test_the_text_reads_back(names):
    mapping = FieldMapping(names[0], names[1], words=((names[2], Op.ADD),))
    assert FieldMapping.parse(mapping.text) == mapping


def test_paths_and_nodes():
    mapping = FieldMapping.parse(r"src=id\.orig_h,dst=payee.account", two_sided=True, fold_ids=True)
    assert [mapping.path(role) for role in ("src", "dst", "ts")] == [("id.orig_h",), ("payee", "account"), ()]
    assert [mapping.node(" Zoe\u0308", role) for role in ("src", "dst")] == ["zoë", "dst:zoë"]


def test_roles_that_are_not_given_go_by_the_usual_names():
    found = FieldMapping.parse("src=who,weight=none").among(["who", "source", "to", "amount", "date"])
    assert found == {"src": "who", "dst": "to", "ts": "date"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("payer,payee", "ROLE=FIELD"),
        ("payer=src", "Ours stands first"),
        ("src=a,src=b", "one field"),
        ("src=a|b", "one field"),
        ("src=", "needs a field"),
        ("src=a,dst=a", "named twice"),
        ("add=x,delete=X", "both add and delete"),
        ("add=", "lacks a word"),
        ('src="a', "ROLE=FIELD"),
    ],
)
def test_a_wrong_text_says_what_is_wrong(text, message):
    with pytest.raises(ValueError, match=message):
        FieldMapping.parse(text)


@pytest.mark.parametrize(
    ("header", "ends"),
    [
        ("source,from_user,to_user", "from_user,to_user"),
        ("source,sender,recipient", "sender,recipient"),
        ("source,sender_id,receiver", "sender_id,receiver"),
        ("from_name,to_name,source,target", "source,target"),
        ("SOURCE_SUBREDDIT,TARGET_SUBREDDIT", "SOURCE_SUBREDDIT,TARGET_SUBREDDIT"),
        ("newbalanceOrig,newbalanceDest,nameOrig,nameDest", "nameOrig,nameDest"),
        ("src_port,dst_port,src_ip,dst_ip", "src_ip,dst_ip"),
        ("start_time,end_time,start_station_id,end_station_id", "start_station_id,end_station_id"),
        (":START_ID(Person),:END_ID(Person)", ":START_ID(Person),:END_ID(Person)"),
        ("Name1,Name2", "Name1,Name2"),
        ("sender,target", "sender,target"),
    ],
)
def test_ends_that_belong_together_win(header, ends):
    found = usual_roles(header.split(","))
    assert f"{found['src']},{found['dst']}" == ends
