"""What nodes and communities are called."""

from collections import Counter
from collections.abc import Collection, Iterable
from copy import copy
from typing import Any

from consumers.web.texts import order_of
from replay_data.nodes.node_table import NodeTable

Label = dict[str, Any]
# A value is named if this share of the members has it, and this much more than of all nodes.
_LEAST_SHARE, _LEAST_EXCESS = 0.3, 0.2


class Labeller:
    def __init__(self, table: NodeTable) -> None:
        self.table = table
        self._watched: Collection[str] = ()
        self._counts = {title: Counter(values.values()) for title, values in table.columns.items()}
        self._listed = len(set(table.names).union(*table.columns.values()))

    def name(self, node: str) -> str:
        return self.table.names.get(node, node)

    def named(self, node: str) -> dict[str, Any]:
        return {"id": node, "name": self.table.names.get(node)} | ({"watched": True} if node in self._watched else {})

    def described(self, node: str) -> dict[str, Any]:
        return self.named(node) | {"attributes": self.table.attributes(node)}

    def listed(self, node: str) -> dict[str, Any]:
        """For the API, which has these fields only where the table does."""
        return {key: value for key, value in self.described(node).items() if value and key != "id"}

    def named_like(self, text: str) -> set[str]:
        wanted = text.casefold()
        return {node for node, name in self.table.names.items() if wanted in name.casefold()}

    def tagged(self, members: Iterable[str]) -> dict[str, Any]:
        """For the API. The members are not read if there is nothing to label them by."""
        return {"label": self.tag(list(members)).get("tag")} if self.table.columns else {}

    def order(self, node: str) -> tuple[bytes, str]:
        return order_of(self.name(node)), node

    def by_name(self, nodes: Iterable[str]) -> list[str]:
        return sorted(nodes, key=self.order)

    def watching(self, nodes: Collection[str]) -> "Labeller":
        """One that marks these nodes."""
        marking = copy(self)
        marking._watched = nodes
        return marking

    def tag(self, members: Collection[str]) -> Label:
        """Such as "3B (96%)", with its share, from the column that best sets the members apart. Empty if none does."""
        label: Label = {}
        best = 0.0
        for title, values in self.table.columns.items():
            counts = Counter(values[node] for node in members if node in values)
            common = [
                (value, share, excess)
                for value, count in sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))[:2]
                if count > 1
                and (share := count / len(members)) >= _LEAST_SHARE
                and (excess := share - self._counts[title][value] / self._listed) >= _LEAST_EXCESS
            ]
            if (total := sum(excess for *_, excess in common)) > best:
                best = total
                label |= {"tag": ", ".join(f"{value} ({share:.0%})" for value, share, _ in common)}
                label |= {"share": round(common[0][1], 3)}
        return label
