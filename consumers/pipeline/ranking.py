"""Asks a graph for its groups by their profiles, without a copy of it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from tracker.live import LiveGraph
from tracker.names import Names
from tracker.profiles.columns import Profile, Question, annotated_profiles
from tracker.settings import Level
from tracker.views.view import Stats


class Ranking(NamedTuple):
    """``members`` has those at home in each group of the page, the most central first."""

    total: int
    profiles: list[Profile]
    members: list[Names]
    dead: list[int]
    stats: Stats


class Selection(NamedTuple):
    """What a question is narrowed to."""

    level: Level = "community"
    min_size: int = 1
    parent: int | None = None
    node: str | None = None
    ids: Collection[int] | None = None
    updated_after: int | None = None


def ranked(live: LiveGraph, question: Question, selection: Selection, offset: int, limit: int | None) -> Ranking:
    """Call while the graph stands still. Raises CursorError."""
    level = selection.level
    dead: list[int] = []
    table, slots = live.profiles(level)
    ids, parents, sizes = table[:3]
    among = sizes >= selection.min_size
    if selection.parent is not None:
        among &= parents == selection.parent
    if selection.node is not None:
        among &= slots == live.slot_of(level, selection.node)
    if selection.ids is not None:
        among &= np.isin(ids, list(selection.ids))
    if selection.updated_after is not None:
        living, dead = live.updated(level, selection.updated_after)
        among &= np.isin(ids, living)
    annotations = live.annotations.at[level]
    total, places = question.answer(table, None if limit is None else offset + limit, among, annotations)
    page = places[offset:]
    members = [live.members(level, slot) for slot in slots[page].tolist()]
    return Ranking(total, annotated_profiles(table[:, page], live.columns, annotations), members, dead, live.stats())
