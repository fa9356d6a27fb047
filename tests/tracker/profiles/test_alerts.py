from itertools import combinations

import pytest

from tests.support.streams import scenario
from tracker.events.model import Event, EventBatch, Op
from tracker.filters import Filter
from tracker.live import LiveGraph
from tracker.profiles.columns import as_profile
from tracker.profiles.profiler import WatchList
from tracker.profiles.rules import parse_rules
from tracker.settings import LEVELS, Settings

RULES = (
    "tight: size >= 4 and tightness > 1.1",
    "closed: not (conductance >= 0.2 or size in (1, 2)) and level != 'region'",
    "near: watched >= 1 and (weight > 5 or density < 0.5) and parent != null",
)
RING = "ring: size >= 5 and tightness >= 2"


def watching(rules=RULES, **settings):
    graph = LiveGraph(Settings(**settings, levels=True))
    graph.set_rules(parse_rules(rules))
    graph.watch(WatchList(["n1", "n5"]))
    return graph


def alerts_of(graph, pairs, op=Op.ADD):
    graph.apply(EventBatch.of(Event(op, str(src), str(dst)) for src, dst in pairs))
    return graph.take_alerts()


@pytest.mark.parametrize("seed", range(10))
def test_a_rule_fires_when_it_first_holds_unless_those_members_have_been_told_of(seed):
    events, settings = scenario(seed, 250)
    graph, told, seen = watching(**settings), [], set()
    for event in events:
        graph.apply_one(event)
        fired = graph.take_alerts()
        told += fired
        holding = set()
        for level in LEVELS:
            table, slots = graph.profiles(level)
            for profile, slot in zip(map(as_profile, table.T.tolist()), slots.tolist(), strict=True):
                for name, text in (rule.split(": ") for rule in RULES):
                    if Filter.parse(text).holds((profile | {"level": level}).get):
                        holding.add(key := (name, level, profile["community"]))
                        is_told = any(alert["alert"] == name for alert in told)
                        assert is_told and len(graph.members(level, slot)) == profile["size"], key
        assert {(alert["alert"], alert["level"], alert["community"]) for alert in fired} <= holding - seen
        seen |= {(alert["alert"], alert["level"], alert["community"]) for alert in fired}
    assert told and [alert["seq"] for alert in told] == list(range(1, len(told) + 1))


@pytest.mark.parametrize("seed", range(15))
def test_batches_saves_and_questions_change_no_alert(seed):
    events, settings = scenario(seed)
    whole, cut, found = watching(RULES[seed % 2 :: 2], **settings), watching(RULES[seed % 2 :: 2], **settings), []
    whole.apply(EventBatch.of(events))
    for start in range(0, len(events), 7):
        cut.apply(EventBatch.of(events[start : start + 7]))
        found += cut.take_alerts()
        cut = LiveGraph.from_state(cut.state(), watched=cut.watched)
        cut.profiles("circle")
    assert found == whole.take_alerts() != []


def test_a_ring_fires_once_at_all_levels_while_it_grows_and_flickers():
    graph, clique = watching([RING]), list(combinations(range(9), 2))
    background = [(f"a{n}", f"b{n}") for n in range(500)]
    (alert,) = alerts_of(graph, background + sorted(clique, key=max))
    assert (alert["level"], alert["members"], alert["tightness"]) == ("community", list("01234"), 2)
    alerts_of(graph, [(node, f"a{node}") for node in range(9)] * 3)
    for _ in range(3):
        assert alerts_of(graph, clique, Op.DELETE) == alerts_of(graph, clique) == []
    assert len(alerts_of(graph, combinations(range(20, 26), 2))) == 1


def test_a_rule_that_stays_remembers_and_a_newly_watched_node_fires_at_once():
    graph = watching([RING])
    assert len(alerts_of(graph, combinations(range(6), 2))) == 1
    graph.set_rules(parse_rules(["known: watched >= 1", "six: size == 6", RING]))
    assert graph.take_alerts() == []
    graph.watch(WatchList(["3"]))
    assert [(alert["seq"], alert["alert"]) for alert in graph.take_alerts()] == [(2, "known"), (3, "six")]


def test_a_giant_lists_a_thousand_members():
    (alert,) = alerts_of(watching(["giant: size > 1500"]), [("hub", leaf) for leaf in range(2000)])
    assert (alert["size"], len(alert["members"])) == (1501, 1000)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["size > 3"], "write a name and a filter"),
        (["big: size >"], "in the filter of 'big', at character 7"),
        (["big: level == 'clique'"], "a level is one of"),
        (["a: size > 3", "a: size > 4"], "two rules are named"),
        ([f"r{n}: size > 3" for n in range(31)], "over the limit of 30"),
    ],
)
def test_a_bad_rule_is_named(rules, message):
    with pytest.raises(ValueError, match=message):
        parse_rules(rules)
