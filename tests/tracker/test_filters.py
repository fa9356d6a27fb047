import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracker.filters import Filter

NAMES = {"size": "number", "from": "number", "age": "duration", "ts": "time", "node": "text", "notable": "flag"}
RECORD = {"size": 5, "from": None, "age": 7200, "ts": 989858340, "node": "o'hara'); DROP --", "notable": True}


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("size>=5 AND age = 2h", True),
        ("size > 5 or age > 1h30m and notable", True),
        ("(size == 5 or age > 1d) and not notable", False),
        ("from == null and from != 3 and not from < 3", True),
        ("size in (4, 5.0) and size not in (-1e+3)", True),
        ("ts > '2001-05-14' and ts <= 989858340000", True),
        ("node == 'o''hara''); DROP --'", True),
        ('node in (7, "__import__(""os"")")', False),
    ],
)
def test_what_holds(text, holds):
    assert Filter.parse(text, NAMES).holds(RECORD.get) is holds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sise > 5", "character 1: 'sise' is unknown. The names are size, from"),
        ("size >= 5 and", "character 14, after 'size >= 5 and': it needs a name, not the end"),
        ("size > 5d", "needs a number for size, not '5d'"),
        ("age > 3M", "months or minutes"),
        ("node == ann", "needs a text in quotes for node"),
        ("node == 'ann", "character 9, after 'node ==': this quote is never closed"),
        ("size > 1 && size < 3", "needs and, or, or the end, not '&'"),
        ("(size > 1", "closing bracket"),
        ("size < null", "only with == and !="),
        ("size > 1e999", "needs a number"),
        ("(" * 30 + "size > 1" + ")" * 30, "deeper than 20"),
        ("size > 1 or " * 200, "over the limit of 2,000"),
    ],
)
def test_a_mistake_is_pointed_at(text, message):
    with pytest.raises(ValueError) as raised:
        Filter.parse(text, NAMES)
    assert message in str(raised.value)


COMPARISONS = st.builds(
    "{} {} {}".format, st.sampled_from("ab"), st.sampled_from(["==", "!=", "<", "<=", ">", ">="]), st.integers(0, 2)
) | st.sampled_from(["a == null", "b != null", "a in (0, 2)", "b not in (1)"])
FILTERS = st.recursive(
    COMPARISONS,
    lambda part: (
        st.builds("not {}".format, part) | st.builds("({} {} {})".format, part, st.sampled_from(["and", "or"]), part)
    ),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None)
@given(FILTERS)
def test_columns_and_records_agree(text):
    records = [{"a": a, "b": b} for a in (0, 1, 2, None) for b in (0, 1, 2, None)]
    columns, wanted = {name: np.array([each[name] for each in records], float) for name in "ab"}, Filter.parse(text)
    assert wanted.select(columns).tolist() == [wanted.holds(each.get) for each in records]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from([*NAMES, *"()',`<=7d.", "not", "in", "and", "null", "'x'"]) | st.text(max_size=2)))
def test_any_text_is_a_filter_or_a_message(words):
    for names in (NAMES, None):
        with contextlib.suppress(ValueError):
            assert Filter.parse(" ".join(words), names).holds(RECORD.get) in (True, False)
