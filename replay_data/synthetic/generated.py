"""Generated timelines: the demo's, and large graphs for benchmarks."""

import itertools
import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from replay_data.stream import BATCH_EVENTS, Timeline
from replay_data.synthetic.planted import ChangeType, PlantedChange, PlantedStream, Society, Step
from tracker.events.model import EventBatch
from tracker.names import Names

__all__ = [
    "DEMO_SPEED",
    "DEMO_WINDOW",
    "PlantedChange",
    "PlantedStream",
    "Society",
    "Step",
    "demo_timeline",
    "planted_graph",
]

# A window passes in ten seconds, and a change begins every five.
DEMO_WINDOW = 600.0
DEMO_SPEED = 60.0
DEMO_SOCIETY = Society(groups=16, window=DEMO_WINDOW, overlap=0.06, corrections=0.02, head_start=0.6)

_COLOURS = (
    "amber azure beige black blue bronze brown cedar cherry cobalt copper coral cream crimson ebony fawn "
    "gold green grey hazel indigo ivory jade lemon lilac lime maroon mint navy ochre olive pearl pink plum "
    "red ruby rust sage sand silver slate"
)
_ANIMALS = (
    "badger bear beaver bison crane crow deer dove eagle elk falcon ferret finch fox gecko goose hare hawk "
    "heron ibis koala lark lemur lynx marten mole moose moth newt otter owl panda puffin quail raven robin "
    "seal stork swan tapir tiger toad trout viper whale wolf wren"
)
_FIRST_WORDS, _SECOND_WORDS = _COLOURS.split(), _ANIMALS.split()


def demo_timeline(seed: int = 0, limit: int | None = None) -> Timeline:
    """An endless stream in which groups keep being born, merging, splitting and dying."""
    stream = PlantedStream(demo_script(seed), DEMO_SOCIETY, seed=seed, name_of=readable_name, truth=deque(maxlen=0))
    fifths = (DEMO_WINDOW * fifth / 5 for fifth in itertools.count(1))
    batches = (EventBatch.concatenate(list(stream.batches(seconds))) for seconds in fifths)
    return Timeline("demo", batches, timed=True, total=limit, limit=limit)


def demo_script(seed: int) -> Iterator[Step]:
    """Each round has one change of every type, so the number of groups stays as it is."""
    random = np.random.default_rng([seed, 1])
    types: tuple[ChangeType, ...] = ("birth", "merge", "split", "death")
    rounds = itertools.chain([range(4)], (random.permutation(4).tolist() for _ in itertools.count()))
    for number, index in enumerate(itertools.chain.from_iterable(rounds)):
        duration = DEMO_WINDOW / 2 if number >= 4 and random.random() < 0.5 else 0.0
        yield Step(types[index], DEMO_WINDOW * (0.3 + number / 2), duration)


def readable_name(number: int) -> str:
    """A different name for each number: the two lists' lengths share no factor, so every pair comes up."""
    lap = number // (len(_FIRST_WORDS) * len(_SECOND_WORDS))
    name = f"{_FIRST_WORDS[number % len(_FIRST_WORDS)]}-{_SECOND_WORDS[number % len(_SECOND_WORDS)]}"
    return f"{name}-{lap + 1}" if lap else name


def planted_graph(edges: int, mean_degree: float = 20, seed: int = 0, *, mixing: float = 0.2) -> Iterator[EventBatch]:
    """Exactly ``edges`` distinct edges in random order, a second apart, without self-loops.

    Node ``n`` is in community ``n // planted_community_size(mean_degree)``, and the share ``mixing`` of the
    edges lie between communities. It takes 8 bytes an edge to hold them.
    """
    size = planted_community_size(mean_degree)
    communities = max(4, math.ceil(2 * edges / mean_degree / size))
    nodes = communities * size
    random = np.random.default_rng(seed)
    # Each pair has one number: a node, and how many seats further round its community, or how many nodes
    # further round the graph, the other is. Drawing distinct numbers draws distinct edges.
    between = round(edges * mixing)
    near = (size - 1) // 2
    far = (nodes - 1) // 2 - size + 1
    pairs = np.concatenate(
        [
            _distinct(random, nodes * near, edges - between),
            nodes * near + _distinct(random, nodes * far, between),
        ]
    )
    random.shuffle(pairs)

    def batches() -> Iterator[EventBatch]:
        for start in range(0, edges, BATCH_EVENTS):
            distance, src = np.divmod(pairs[start : start + BATCH_EVENTS], nodes)
            inside = src - src % size + (src + distance + 1) % size
            dst = np.where(distance < near, inside, (src + distance - near + size) % nodes)
            used, ends = np.unique(np.concatenate([src, dst]), return_inverse=True)
            first, second = np.split(ends.astype(np.int32), 2)
            ts = 1e9 + np.arange(start, start + len(src), dtype=np.float64)
            yield EventBatch(np.zeros(len(src), np.uint8), first, second, np.ones(len(src)), ts, _decimal(used))

    return batches()


def planted_community_size(mean_degree: float) -> int:
    return 2 * math.ceil(mean_degree) + 1


def _distinct(random: np.random.Generator, below: int, count: int) -> NDArray[np.int64]:
    """One number from each of ``count`` equal stretches: distinct without a set, and evenly spread."""
    bounds = np.linspace(0, below, count + 1).astype(np.int64)
    return random.integers(bounds[:-1], bounds[1:])


def _decimal(numbers: NDArray[np.int64]) -> Names:
    powers = 10 ** np.arange(len(str(numbers.max())) - 1, -1, -1)
    written = (numbers[:, None] >= powers) | (powers == 1)
    digits = (numbers[:, None] // powers % 10 + ord("0")).astype(np.uint8)
    return Names(digits[written].tobytes(), np.append(0, np.cumsum(written.sum(axis=1))))
