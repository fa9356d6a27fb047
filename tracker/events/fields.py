"""Which of a user's fields are an event's src, dst, weight, ts and op. The names known unasked are in usual_names."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import msgspec

from tracker.events.event_ids import event_id
from tracker.events.inputs import (
    MAX_INPUTS,
    ONE_KIND_OF_MEMBERS,
    Input,
    InputError,
    checked_kinds,
    checked_value,
    prefix_of,
)
from tracker.events.model import Op
from tracker.events.usual_names import OP_WORDS, usual_roles
from tracker.filters import Filter
from tracker.quoting import quoted

if TYPE_CHECKING:
    from tracker.events.event_columns import NodeSet

# These are also found by their usual names, and the others only where they are named.
USUAL_ROLES = ("src", "dst", "weight", "ts", "op")
ROLES = (*USUAL_ROLES, "id", "members", "group", "until")
# Stands before each dst of a two-sided graph. The first side keeps its ids.
SECOND_SIDE = "dst:"

_UNUSED = "none"
_BLANKS = str.maketrans("\xa0\u2007\u202f", "   ")  # those that do not break
_EXAMPLE = "src=payer,dst=payee.account"
_VALUE = r'\s*+(?:"(?:[^"]|"")*+"\s*+|[^,|"][^,|]*+|)'
_ITEM = re.compile(rf"([^=,]*+)=({_VALUE}(?:\|{_VALUE})*+)(?:,|\Z)")
_MAX_TEXT_LENGTH = 10_000


@dataclass(frozen=True)
class FieldMapping:
    """Each role holds a column's name or a dotted path; None if it is not given, and "" if it is to go unused.

    ``words`` pairs the user's own words, in lower case, with the ops that they mean. One that has ``inputs`` only
    holds what they share: records are read by its ``parts``, each of which is that of one ``input``.

    >>> mapping = FieldMapping.parse("dst=payee.account, src=payer, op=kind, delete=Closed|void")
    >>> mapping.path("dst"), mapping.op_of("closed").label
    (('payee', 'account'), 'delete')
    >>> mapping.text
    'src=payer,dst=payee.account,op=kind,delete=closed|void'
    """

    src: str | None = None
    dst: str | None = None
    weight: str | None = None
    ts: str | None = None
    op: str | None = None
    words: tuple[tuple[str, Op], ...] = ()
    two_sided: bool = False
    fold_ids: bool = False
    id: str | None = None
    time_unit: str | None = None  # of times that are numbers
    members: str | None = None
    group: str | None = None
    until: str | None = None
    records: str | None = None
    where: str | None = None
    excluded: "NodeSet | None" = field(default=None, compare=False)
    inputs: tuple[Input, ...] = ()
    input: Input | None = None

    @classmethod
    def parse(cls, text: str | None, inputs: object = (), **options: Any) -> "FieldMapping":
        """From the text of ``--fields``, and other options. Raises ValueError with a message for the user."""
        ops = {op.label: op for op in Op}
        names: dict[str, Any] = {}
        words: dict[str, Op] = {}
        for key, values in _items(text or ""):
            if key in ops:
                for word in (_unquoted(value).lower() for value in values):
                    if not word:
                        raise ValueError(f"{key}= lacks a word, as in op=kind,{key}=yours|another")
                    if words.setdefault(word, ops[key]) != ops[key]:
                        raise ValueError(f"the word {quoted(word)} means both {words[word].label} and {key}")
            elif key not in ROLES:
                raise ValueError(
                    f"{quoted(key)} is none of {', '.join(ROLES)}, nor one of the ops {', '.join(ops)}. "
                    f"Ours stands first and yours second, as in {_EXAMPLE}"
                )
            elif key in names or len(values) > 1:
                raise ValueError(f'{key} takes one field. A name that holds | or a comma goes in "quotes"')
            else:
                names[key] = "" if values[0].lower() == _UNUSED else _unquoted(values[0])
                if not names[key] and key in ("src", "dst", "members", "group"):
                    raise ValueError(f"{key} needs a field, as in {_EXAMPLE}")
        used = [name for name in names.values() if name]
        if twice := [name for name in used if used.count(name) > 1]:
            cure = f". To link all who stand in it, say members={_written(twice[0])}"
            is_both_ends = names.get("src") == names.get("dst") == twice[0]
            raise ValueError(f"the field {quoted(twice[0])} is named twice{cure * is_both_ends}")
        if "members" in names and (names.keys() & {"src", "dst"} or options.get("two_sided")):
            raise ValueError("members= takes the place of src and dst, and has one side")
        if "group" in names and "members" not in names:
            raise ValueError("group= goes with members=, as in members=author,group=paper")
        return cls(**names, words=tuple(sorted(words.items())), **options).with_inputs(inputs)

    @classmethod
    def of(cls, fields: str | Mapping[str, str | None] | None, **options: Any) -> "FieldMapping":
        """From that text, or from a dict with the same keys, in which None leaves a role unused."""
        if isinstance(fields, Mapping):
            fields = ",".join(
                f"{key}={_UNUSED if name is None else _written(str(name)) if key in ROLES else name}"
                for key, name in fields.items()
            )
        return cls.parse(fields, **options)

    def with_inputs(self, given: object) -> "FieldMapping":
        """From a list of mappings with the keys of ``Input``. Raises ValueError, which mostly is an InputError."""
        if not isinstance(given, list | tuple) or not all(isinstance(each, Mapping) for each in given):
            raise ValueError(f"the inputs are a list of mappings, each with its fields, not {quoted(given)}")
        if len(given) > MAX_INPUTS:
            raise ValueError(f"there are {len(given)} inputs, over the limit of {MAX_INPUTS}")
        inputs: list[Input] = []
        for number, keys in enumerate(given, 1):
            inputs.append(self._checked_input(number, keys, inputs))
        return replace(self, inputs=tuple(inputs))

    def _checked_input(self, number: int, keys: Mapping[str, Any], earlier: list[Input]) -> Input:
        values, key = {}, None
        try:
            for key, value in keys.items():
                values[key] = checked_value(key, value)
                if key == "fields":
                    values[key] = FieldMapping.of(value).text
                elif key == "kinds":
                    checked_kinds([*(kind for each in earlier for kind in each.kinds), *values[key]])
                elif key == "where":
                    Filter.parse(value)
            key, part = "fields" if "fields" in keys else None, self._part(input := Input(**values))
            if not (part.members or (part.src and part.dst)) or part.group:
                raise ValueError(f'its fields have to name src and dst, or members alone, as in "{_EXAMPLE}"')
            key = "kinds"
            if (part.members and len(set(input.kinds)) > 1) or (input.kinds and self.two_sided):
                raise ValueError(ONE_KIND_OF_MEMBERS if part.members else "they take the place of --two-sided")
            key = None
            if twins := [place for place, each in enumerate(earlier, 1) if replace(input, factor=each.factor) == each]:
                raise ValueError(f"it reads the same as input {twins[0]}, and would count each edge twice")
        except ValueError as error:
            raise InputError(number, key, error) from None
        return input

    def parts(self, topic: str | None = None) -> list["FieldMapping"]:
        """For the records of a topic, or of a file. The inputs of one topic share the id that one of them names,
        and none takes another's weight for its usual name."""
        parts = [self._part(each) for each in self.inputs]
        if any(part.weight for part in parts):
            parts = [replace(part, weight=part.weight or "") for part in parts]
        ids = {each.topic: part.id for each, part in zip(self.inputs, parts, strict=True) if part.id is not None}
        return [
            replace(part, id=ids.get(each.topic, ids.get(None))) if part.id is None else part
            for each, part in zip(self.inputs, parts, strict=True)
            if not topic or each.topic in (None, topic)
        ]

    def _part(self, input: Input) -> "FieldMapping":
        own = FieldMapping.parse(input.fields)
        ends = dict.fromkeys(("src", "dst") if own.members else ("members",) if own.src or own.dst else ())
        where = f"({self.where}) and ({input.where})" if self.where and input.where else self.where or input.where
        changes: dict[str, Any] = ends | own.named | {"words": tuple(dict(self.words + own.words).items())}
        return replace(self, **changes, where=where, inputs=(), input=input)

    @property
    def kinds(self) -> tuple[str, ...]:
        return checked_kinds(kind for each in (*self.inputs, self.input or Input()) for kind in each.kinds)

    @cached_property
    def prefixes(self) -> tuple[str, str]:
        """What stands before the ids of src and of dst."""
        if self.input and self.input.kinds:
            return prefix_of(self.input.kinds[0]), prefix_of(self.input.kinds[1])
        return "", SECOND_SIDE * self.two_sided

    @property
    def factor(self) -> float:
        return self.input.factor if self.input else 1.0

    @cached_property
    def first_number(self) -> int:
        """That of a record's first edge, for its id. It does not depend on the order of the inputs."""
        own = self.input and (self.input.topic, self.src, self.dst, self.members, self.input.kinds, self.input.where)
        return event_id(msgspec.json.encode(own)) >> 2 if own else 0

    @cached_property
    def filter(self) -> Filter | None:
        """Raises ValueError with a message for the user."""
        return Filter.parse(self.where) if self.where else None

    @property
    def options(self) -> dict[str, Any]:
        """What ``parse`` takes beside the text, where it is set. A state keeps these."""
        names = ("two_sided", "fold_ids", "time_unit", "records", "where")
        inputs = {"inputs": [each.as_json() for each in self.inputs]} if self.inputs else {}
        return {name: value for name in names if (value := getattr(self, name))} | inputs

    def as_memberships(self) -> "FieldMapping":
        """With one member a row, the rows are first read as edges from a group to a member."""
        return replace(self, src=self.group, dst=self.members, group=None, members=None)

    @property
    def named(self) -> dict[str, str]:
        """The roles that are given, the unused ones among them."""
        return {role: name for role in ROLES if (name := getattr(self, role)) is not None}

    @property
    def text(self) -> str:
        """The one way to write this as ``--fields``, which ``parse`` reads back. The other options are not in it."""
        items = [f"{role}={_written(name) if name else _UNUSED}" for role, name in self.named.items()]
        for op in Op:
            if words := [_written(word) for word, meant in self.words if meant == op]:
                items.append(f"{op.label}={'|'.join(words)}")
        return ",".join(items)

    def path(self, role: str) -> tuple[str, ...]:
        r"""The keys that lead to a role's value; none if it has no field. ``\.`` is a dot within a key."""
        return path_of(getattr(self, role))

    def among(self, names: Sequence[str]) -> dict[str, str]:
        """The field of each role: as it is given, or else by the usual names. A role without one is left out."""
        named = self.named
        found = usual_roles([name for name in names if name not in named.values()], without=named)
        if self.members:
            found = {role: name for role, name in found.items() if role not in ("src", "dst")}
        return {role: name for role in ROLES if (name := named.get(role, found.get(role)))}

    def op_of(self, word: str) -> Op | None:
        """What the user's word means, or else a usual one."""
        word = word.strip().lower()
        return dict(self.words).get(word, OP_WORDS.get(word))

    def doubt_of_ids(self, ids: Iterable[str]) -> str | None:
        """Of a list of nodes, where every input gives kinds."""
        has_kinds = self.inputs and all(each.kinds for each in self.inputs)
        prefixes = tuple(map(prefix_of, self.kinds))
        for bare in (each for each in ids if not each.startswith(prefixes)) if has_kinds else ():
            return f"{quoted(bare)} has no kind, so it is no node. Write it as in {quoted(prefixes[0] + bare)}"
        return None

    def node(self, name: str, role: str) -> str:
        """The node that an id in the field ``role`` stands for."""
        name = folded(name) if self.fold_ids else name
        return name and self.prefixes[role == "dst"] + name


def path_of(name: str | None) -> tuple[str, ...]:
    return tuple(key.replace("\\.", ".") for key in re.split(r"(?<!\\)\.", name)) if name else ()


def described(names: Mapping[str, str]) -> str:
    """The field of each role that has one, in the manner of --fields."""
    ends = ("members",) if "members" in names else ("src", "dst")
    shown = dict.fromkeys([*ends, "weight", "ts", *(role for role in ROLES if role in names)])
    return ", ".join(f"{role}={names.get(role, _UNUSED)}" for role in shown)


def folded(name: str) -> str:
    """One spelling for ids that differ only in padding, letter case, the kind of blank, how their accents are
    encoded, or the .0 that a whole number gains as a float."""
    name = unicodedata.normalize("NFC", name.strip().lower().translate(_BLANKS))
    return name[:-2] if name.endswith(".0") and name[:-2].isdigit() else name


def _items(text: str) -> list[tuple[str, list[str]]]:
    if len(text) > _MAX_TEXT_LENGTH:
        raise ValueError(f"it is over {_MAX_TEXT_LENGTH} characters long")
    items, rest = [], text.strip()
    while rest:
        item = _ITEM.match(rest)
        if item is None:
            raise ValueError(
                f"{quoted(rest)} does not start with ROLE=FIELD, as in {_EXAMPLE}. "
                'A name that holds a comma goes in "quotes"'
            )
        values = re.findall(rf"({_VALUE})\|", f"{item[2]}|")
        items.append((item[1].strip().lower(), [value.strip() for value in values]))
        rest = rest[item.end() :].strip()
    return items


def _unquoted(value: str) -> str:
    return value[1:-1].replace('""', '"') if value.startswith('"') else value


def _written(name: str) -> str:
    is_plain = name == name.strip() and name.lower() != _UNUSED and not re.search(r'[,|"]', name)
    return name if is_plain else '"' + name.replace('"', '""') + '"'
