"""Avro values as JSON, so that one mapping serves both. A schema becomes a plan, which compiled code follows."""

import json
from collections.abc import Callable, Collection, Sequence
from typing import Any

from consumers.kafka.formats.avro_core import Kind, Transcoder
from tracker.events.envelopes import DATE_TYPES

# A kind, a size or scale, and for each of its parts the text that goes before it and its step's number.
Step = tuple[int, int, list[tuple[bytes, int]]]

_PLAIN = {
    "null": Kind.NOTHING,
    "boolean": Kind.BOOLEAN,
    "int": Kind.INTEGER,
    "long": Kind.INTEGER,
    "float": Kind.FLOAT,
    "double": Kind.DOUBLE,
    "bytes": Kind.BYTES,
    "string": Kind.STRING,
}
_UNITS_PER_SECOND = {"millis": 10**3, "micros": 10**6, "nanos": 10**9}


def transcoder(texts: Sequence[str], used: Callable[[list[str]], Collection[str]]) -> Transcoder:
    """By the writer's schema alone, so a schema may gain, lose and reorder fields. The last text is the values'.

    Of its top fields only those that are ``used`` are read, and the others become null.
    """
    plan = _Plan()
    for text in texts:
        schema = json.loads(text)
        root = plan.add(schema, "")
    kind, _, parts = plan.steps[root]
    if kind == Kind.RECORD:
        names = [field["name"] for field in schema["fields"]] if isinstance(schema, dict) else []
        unused = set(names).difference(used(names))
        fields = [
            (key, plan.put(Kind.UNUSED, 0, [(b"", step)]) if name in unused else step)
            for name, (key, step) in zip(names, parts, strict=False)
        ]
        root = plan.put(Kind.RECORD, 0, fields) if names else root
    return Transcoder(plan.steps, root)


class _Plan:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._named: dict[str, int] = {}

    def put(self, kind: int, size: int = 0, parts: Sequence[tuple[bytes, int]] = ()) -> int:
        self.steps.append((kind, size, list(parts)))
        return len(self.steps) - 1

    def add(self, schema: Any, namespace: str) -> int:
        if isinstance(schema, list):
            return self.put(Kind.UNION, 0, [(b"", self.add(branch, namespace)) for branch in schema])
        if isinstance(schema, str):
            if schema in _PLAIN:
                return self.put(_PLAIN[schema])
            return self._named[f"{namespace}.{schema}" if f"{namespace}.{schema}" in self._named else schema]
        kind, logical = schema["type"], str(schema.get("logicalType"))
        if kind in ("record", "error", "enum", "fixed"):
            return self._add_named(schema, namespace)
        if kind in ("array", "map"):
            item = self.add(schema["items" if kind == "array" else "values"], namespace)
            return self.put(Kind.ARRAY if kind == "array" else Kind.MAP, 0, [(b"", item)])
        # Debezium marks its dates in a way of its own, and they would pass for seconds.
        if kind == "int" and (logical == "date" or schema.get("connect.name") in DATE_TYPES):
            return self.put(Kind.DATE)
        if kind == "long" and "timestamp-" in logical:
            return self.put(Kind.TIMESTAMP, _UNITS_PER_SECOND[logical.rpartition("-")[2]])
        if kind == "bytes" and logical == "decimal":
            return self.put(Kind.DECIMAL, int(schema.get("scale", 0)), [(b"", self.put(Kind.BYTES))])
        return self.add(kind, namespace)

    def _add_named(self, schema: dict[str, Any], namespace: str) -> int:
        name, namespace = schema["name"], schema.get("namespace", namespace)
        name = f"{namespace}.{name}" if namespace and "." not in name else name
        if schema["type"] == "fixed":
            step = self.put(Kind.FIXED, int(schema["size"]))
            if schema.get("logicalType") == "decimal":
                step = self.put(Kind.DECIMAL, int(schema.get("scale", 0)), [(b"", step)])
        elif schema["type"] == "enum":
            step = self.put(Kind.ENUM, 0, [(json.dumps(symbol).encode(), 0) for symbol in schema["symbols"]])
        else:
            step = self.put(Kind.RECORD)
        self._named[name] = step  # before its fields, which may refer to it
        for field in schema["fields"] if self.steps[step][0] == Kind.RECORD else ():
            key = json.dumps(field["name"]).encode() + b":"
            self.steps[step][2].append((key, self.add(field["type"], name.rpartition(".")[0])))
        return step
