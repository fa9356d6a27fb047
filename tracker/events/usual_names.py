"""The names that people give to the fields of an edge, and their words for ops."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from tracker.events.model import Op

OP_WORDS = {op.label: op for op in Op} | {
    word: op
    for op, words in {
        Op.ADD: "added insert create +",
        Op.REWEIGHT: "update set",
        Op.DELETE: "deleted remove removed del -",
        Op.DELETE_NODE: "remove_node",
    }.items()
    for word in words.split()
}
# Best first: where two fields could play one role, the earlier word wins.
USUAL_NAMES = {
    "src": "src source from sender origin u i node1 nodea vertex1 id1 user1 person1 head citing caller",
    "dst": "dst target to dest destination recipient receiver v j node2 nodeb vertex2 id2 user2 person2 tail "
    "cited callee recipients receivers targets",
    "weight": "weight weights w wt strength count value amount frequency freq score rating",
    "ts": "ts timestamp datetime date time t unixtime epoch eventtime createdat created sent when day year",
    "op": "op operation action",
}
_ROLE_OF = {word: (role, rank) for role, words in USUAL_NAMES.items() for rank, word in enumerate(words.split())}
_RANK_OF_STEM = 100

# Words that mark the two ends within longer names, as in from_user and to_user.
_PARTNERS = [
    (firsts.split(), seconds.split())
    for firsts, seconds in (
        ("src source origin orig org", "dst target dest destination tgt trg sink resp"),
        ("from", "to"),
        ("sender sending", "recipient recipients receiver receivers receiving beneficiary"),
        ("caller calling", "callee called"),
        ("payer", "payee"),
        ("citing", "cited"),
        ("follower", "followee followed following"),
        ("originator", "beneficiary"),
        ("debtor", "creditor"),
        ("buyer", "seller"),
        ("exporter", "importer"),
    )
]
# These mark ends only beside a word for something that has an identity: start_station, but not start_price.
_WEAK_PARTNERS = [(["start"], ["end"]), (["a"], ["b"]), (["1"], ["2"]), (["left"], ["right"]), (["first"], ["second"])]
_IDENTITIES = re.findall(
    r"\w+",
    "id node vertex user account address addr ip email phone number name person member author actor character "
    "player gene protein word station airport entity item product",
)
# A pair such as src_port and dst_port describes the ends, and does not name them.
_PROPERTIES = re.compile(
    r"time(stamp)?|date|at|ts|day|year|lat(itude)?|lo?ng|lon(gitude)?|port|bytes|packets|pkts|.*balance|amount|"
    r"currency|type|kind|class|age|gender|sex|count|degree|score|weight|value|size"
)
_PEOPLE = frozenset(
    re.findall(
        r"\w+",
        "user customer client author actor buyer shopper member person people student reader visitor viewer listener "
        "patient employee reviewer player developer director investor voter account card cardholder guest subscriber",
    )
)
_THINGS = frozenset(
    re.findall(
        r"\w+",
        "item product sku asin isbn movie film book paper article song track artist album video game app ad page post "
        "tag topic merchant store shop business restaurant hotel venue place course group club team project repo "
        "repository event order basket invoice session device category brand company recipe job skill drug disease "
        "question document doc playlist channel subreddit forum thread listing anime",
    )
)
_TITLE_WORDS = frozenset(
    [word for firsts, seconds in _PARTNERS for word in firsts + seconds]
    + _IDENTITIES
    + re.findall(
        r"\w+",
        "start end type label relation relationship edge link subject predicate object parent child manager boss "
        "supervisor friend contact partner mentor mentee teacher ego alter owner lender borrower winner loser home "
        "away supplier vendor package dependency module hero comic city country term column col field key "
        "von nach quelle ziel absender empfänger origen destino cible origem",
    )
)


class _Ends(NamedTuple):
    rank: tuple[int, ...]
    src: str
    dst: str


def usual_roles(names: Sequence[str], without: Collection[str] = ()) -> dict[str, str]:
    """The name that plays each role, if one does. Two ends that belong together beat one with a better name.

    >>> usual_roles(["from_user", "to_user", "source", "date"])
    {'src': 'from_user', 'dst': 'to_user', 'ts': 'date'}
    """
    found: dict[str, str] = {}
    has_known_ends = {"src", "dst"} <= {usual_role(name)[0] for name in names}
    for pair in pairs_of_ends(names)[:1]:
        if are_known_ends(*pair) or not has_known_ends:
            found["src"], found["dst"] = pair
    for name in sorted(names, key=lambda name: usual_role(name)[1]):
        role = usual_role(name)[0]
        if role != "_" and name not in found.values():
            found.setdefault(role, name)
    return {role: name for role, name in found.items() if role not in without}


def pairs_of_ends(names: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs of names that belong together as the ends of an edge, best first."""
    pairs: list[_Ends] = []
    by_words = {words_of(name): name for name in reversed(names)}
    for words, src in reversed(by_words.items()):
        for place, word in enumerate(words):
            rest = words[:place] + words[place + 1 :]
            for firsts, seconds in _PARTNERS + _WEAK_PARTNERS:
                for second in seconds if word in firsts else ():
                    dst = by_words.get((*words[:place], second, *words[place + 1 :]))
                    if dst and _name_nodes(rest, is_weak=(firsts, seconds) in _WEAK_PARTNERS):
                        pairs.append(_Ends(_rank(src, dst, rest), src, dst))
    known = {role: [name for name in names if usual_role(name)[0] == role][:20] for role in ("src", "dst")}
    pairs += [
        _Ends((*_rank(src, dst, ()), 1), src, dst)
        for src in known["src"]
        for dst in known["dst"]
        if _are_partners(src, dst)
    ]
    return list(dict.fromkeys((pair.src, pair.dst) for pair in sorted(pairs, key=lambda pair: pair.rank)))


def are_known_ends(src: str, dst: str) -> bool:
    """Whether each name says by itself which end it is."""
    return (usual_role(src)[0], usual_role(dst)[0]) == ("src", "dst")


def are_two_kinds(src: str, dst: str) -> bool:
    """Whether the names are those of different kinds of things, as user_id and item_id are."""
    kinds = [{word.removesuffix("s") for word in _spelt_out(name)} & (_PEOPLE | _THINGS) for name in (src, dst)]
    return all(kinds) and not kinds[0] & kinds[1] and bool((kinds[0] | kinds[1]) & _THINGS)


def names_people(name: str) -> bool:
    return not _PEOPLE.isdisjoint(word.removesuffix("s") for word in _spelt_out(name))


def names_a_time(name: str) -> bool:
    """As block_timestamp and started_at do. The values have to bear it out."""
    words = words_of(name)
    return words[-1:] in (("at",), ("on",)) or any(re.search(r"time|date|stamp|^(ts|utc|epoch)$", w) for w in words)


def is_title_word(word: str) -> bool:
    """Whether a word is likelier to stand in a column's title than in an id."""
    stems = {word, word.removesuffix("s"), word.removesuffix("id")}
    return len(word) > 1 and any(
        stem in known for stem in stems for known in (_TITLE_WORDS, _PEOPLE, _THINGS, _ROLE_OF)
    )


def _spelt_out(name: str) -> list[str]:
    short = {"uid": "user", "iid": "item"}
    return [short.get(word, word.removesuffix("id")) for word in words_of(name)]


@lru_cache(4096)
def usual_role(name: str) -> tuple[str, int]:
    """The role that a name has by itself, or ``_``, and its rank: the lower, the surer."""
    word = squeezed(name)
    if word in _ROLE_OF:
        return _ROLE_OF[word]
    stem = re.sub(r"^edge|(?:node|user|vertex)?(?:id|name|address|email)?$|(?:utc|ms)$", "", word)
    role, rank = _ROLE_OF.get(stem, ("_", 0)) if len(stem) > 1 else ("_", 0)
    return role, rank + _RANK_OF_STEM


def squeezed(name: str) -> str:
    """In lower case, without blanks, signs, or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name[:100].lower())


@lru_cache(4096)
def words_of(name: str) -> tuple[str, ...]:
    """The words of nameOrig, from_user or :START_ID(Person), in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*\)|\[.*\]", " ", name[:100]))
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def _name_nodes(rest: Sequence[str], is_weak: bool) -> bool:
    if any(_PROPERTIES.fullmatch(word) or word.isdigit() for word in rest):
        return False
    return not is_weak or (bool(rest) and all(word in _IDENTITIES for word in rest))


def _rank(src: str, dst: str, rest: Sequence[str]) -> tuple[int, ...]:
    """Two names that are known by themselves come first; of those, two that are spelt alike."""
    (src_role, src_rank), (dst_role, dst_rank) = usual_role(src), usual_role(dst)
    if (src_role, dst_role) == ("src", "dst"):
        return 0, (src_rank < _RANK_OF_STEM) != (dst_rank < _RANK_OF_STEM), src_rank + dst_rank
    return 1, 0, min((_IDENTITIES.index(word) for word in rest if word in _IDENTITIES), default=len(_IDENTITIES))


def _are_partners(src: str, dst: str) -> bool:
    first, second = squeezed(src), squeezed(dst)
    if (first, second) in (("u", "v"), ("i", "j"), ("head", "tail")):
        return True
    return any(first.startswith(tuple(firsts)) and second.startswith(tuple(seconds)) for firsts, seconds in _PARTNERS)
