"""What the benchmarks share: rows of results, clocks, and the yardstick."""

import time
from dataclasses import dataclass
from statistics import median

import numpy as np

from tests.support.peers import as_igraph, leiden
from tracker.events.encoding import encode_lines
from tracker.live import LiveGraph
from tracker.settings import Settings


@dataclass(frozen=True)
class Scale:
    """A quick run takes each figure once, on a tenth of the large inputs."""

    quick: bool

    @property
    def repeats(self):
        return range(1 if self.quick else 3)

    def of(self, size):
        return size // 10 if self.quick else size


@dataclass(frozen=True)
class Row:
    """``values`` has one figure for each repeat. A bound is a number, which the median is held to."""

    what: str
    values: list
    beside: str = ""
    at_most: float | None = None
    at_least: float | None = None
    unit: str = ""

    def markdown(self):
        middle, low, high = median(self.values), min(self.values), max(self.values)
        spread = f" ({figure(low)}–{figure(high)})" if figure(low) != figure(high) else ""
        target = ""
        if self.at_most is not None:
            target = f"≤ {self.at_most:.3g}: {'met' if middle <= self.at_most else '**missed**'}"
        elif self.at_least is not None:
            target = f"≥ {self.at_least:.3g}: {'met' if middle >= self.at_least else '**missed**'}"
        return f"| {self.what} | {figure(middle)}{self.unit}{spread} | {target} | {self.beside} |"


def figure(number):
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:#.3g}" if abs(number) >= 0.1 else f"{number:.2g}"


def cpu_seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def leiden_timer(snapshot):
    """Times one Leiden run at each call, so that each repeat has a yardstick from the same minute."""
    graph = as_igraph(snapshot)
    return lambda: cpu_seconds(lambda: leiden(graph))


def ratios(own, peer, scale):
    """``own() / peer()`` for each repeat, and the medians of both."""
    pairs = np.array([(own(), peer()) for _ in scale.repeats])
    return (pairs[:, 0] / pairs[:, 1]).tolist(), *np.median(pairs, axis=0)


def tracked(batches, window=None):
    graph = LiveGraph(Settings(window))
    for batch in batches:
        graph.apply(batch)
    return graph


def write_lines(path, events):
    path.write_bytes(encode_lines(events)[0])
    return path
