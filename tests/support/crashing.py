"""Runs the command, and sends it SIGKILL at a chosen step: ``crashing.py POINT CALL ARGUMENT...``."""

import os
import signal
import sys
from itertools import count

from consumers.cli import main
from consumers.pipeline import tracked_graph
from consumers.storage import checkpoints, history, journal
from tracker.storage import state_file

POINTS = {
    "applying": (tracked_graph.TrackedGraph, "apply"),
    "publishing": (history.History, "add"),
    "before the checkpoint": (checkpoints, "write_state"),
    "mid-checkpoint": (state_file, "_write"),
    "after the checkpoint": (journal.Journal, "forget_up_to"),
}

if __name__ == "__main__":
    point, fatal_call = sys.argv.pop(1), int(sys.argv.pop(1))
    owner, name = POINTS[point]
    step, calls = getattr(owner, name), count(1)

    def crashing_step(*arguments):
        if next(calls) == fatal_call:
            if point == "mid-checkpoint":
                step(*arguments)
                arguments[0].truncate(arguments[0].tell() // 2)
            os.kill(os.getpid(), signal.SIGKILL)
        return step(*arguments)

    setattr(owner, name, crashing_step)
    main()
