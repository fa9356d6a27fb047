"""python -m benchmarks [--quick] [SECTION ...] prints the figures that docs/benchmarks.md sums up."""

import argparse
import os
import platform
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks import (
    accuracy,
    answers,
    changes,
    delivery,
    formats,
    frames,
    incremental_peer,
    inputs,
    levels,
    loading,
    moves,
    papers,
    participants,
    size,
    speed,
    stability,
    streaming,
    trust,
)
from benchmarks.measuring import Scale

SECTIONS = {
    section.__name__: section
    for section in (
        *(accuracy.real, accuracy.sparse_and_dense, accuracy.planted_shapes, accuracy.forgetting, accuracy.lfr),
        *(trust.evidence, trust.evidence_cost, trust.confidence),
        *(stability.timelines, changes.lifecycle, changes.notable),
        *(levels.level_accuracy, levels.level_stability, levels.level_cost),
        *(speed.tracking, speed.starting, incremental_peer.incremental, speed.hubs, speed.algorithms),
        *(loading.at_once, loading.accuracy_at_once, incremental_peer.batches_at_once, loading.sparse_live),
        *(answers.rings, answers.redoing, answers.asking),
        *(inputs.recipe, inputs.inputs),
        frames.frames,
        formats.formats,
        participants.participants,
        moves.moves,
        delivery.delivery,
        *(streaming.kafka, streaming.watching, streaming.workers),
        *(size.growth, size.state, size.soak),
        *(papers.papers, papers.changing_lfr, papers.guard),
    )
}


def machine():
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    peers = ", ".join(f"{name} {version(name)}" for name in ("igraph", "networkit", "kafka-python"))
    return (
        f"{processor[1] if processor else platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, Python {platform.python_version()}; {peers}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="once each, on smaller inputs; the targets may not apply")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"no section is named {unknown.pop()}")
    print(f"Machine: {machine()}")
    for name in arguments.sections or SECTIONS:
        print(f"\n### {SECTIONS[name].__doc__}\n\n`make bench ARGS={name}`\n")
        print("| what | measured | target | beside it |\n|---|---|---|---|")
        with tempfile.TemporaryDirectory() as folder:
            for row in SECTIONS[name](Scale(arguments.quick), Path(folder)):
                print(row.markdown(), flush=True)


if __name__ == "__main__":
    main()
