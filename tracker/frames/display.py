"""How results show in a notebook."""

from collections.abc import Iterable, Sequence
from heapq import nlargest
from html import escape
from typing import Any

from tracker.graph.cover import Community
from tracker.times import format_time

MOST_ROWS = 10
_MOST_NAMES = 6


class Communities(list[Community[Any]]):
    """A list that shows its largest. ``print`` gives them all."""

    def __str__(self) -> str:
        return list.__repr__(self)

    def __repr__(self) -> str:
        rows = [
            f"\n  {each.id}: {len(each):,} members, {_some(map(repr, each), len(each))}" for each in self._largest()
        ]
        return f"<{self._heading()}{''.join(rows)}>"

    def _repr_html_(self) -> str:
        rows = [(each.id, len(each), len(each.shared), _some(map(str, each), len(each))) for each in self._largest()]
        return html_table(self._heading(), ("id", "size", "shared", "members"), rows)

    def _largest(self) -> list[Community[Any]]:
        return nlargest(MOST_ROWS, self, key=len)

    def _heading(self) -> str:
        cut = f", the {MOST_ROWS} largest" if len(self) > MOST_ROWS else ""
        return f"{len(self):,} communit{'y' if len(self) == 1 else 'ies'}{cut}"


class ShownChange(dict[str, Any]):
    """A dict that reads as a sentence. ``print`` gives its fields."""

    def __str__(self) -> str:
        return dict.__repr__(self)

    def __repr__(self) -> str:
        if not self.keys() >= {"seq", "ts", "type", "community", "others", "size"}:
            return str(self)
        others = _some(map(str, self["others"]), len(self["others"]))
        deed = {"merge": f"absorbed {others}, and has", "split": f"shed {others}, and has", "birth": "was born with"}
        deed |= {"growth": "grew to", "contraction": "shrank to", "turnover": "changed members, and has"}
        what = f"{deed[self['type']]} {self['size']:,} members" if self["type"] in deed else "died"
        when = "" if self["ts"] is None else f" at {format_time(self['ts'])}"
        what += ", notable" if self.get("notable") else ""
        return f"<Change {self['seq']}{when}: community {self['community']} {what}>"


def html_table(caption: str, titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The classes keep a notebook from taking a name between dollar signs for a formula."""
    lines = [_row("th", titles), *(_row("td", row) for row in rows)]
    return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(caption)}</caption>{"".join(lines)}</table>'


def _row(tag: str, cells: Sequence[object]) -> str:
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return "<tr>" + "".join(f"<{tag}>{escape(text).replace('$', '<span>$</span>')}</{tag}>" for text in texts) + "</tr>"


def _some(names: Iterable[str], count: int) -> str:
    shown = [name[:60] for name, _ in zip(names, range(_MOST_NAMES), strict=False)]
    return ", ".join(shown) + (", …" if count > len(shown) else "")
