"""The command line. Its flags are public; its code is not."""

import gc
import os


def main() -> None:
    # What imports create lives to the end. Collecting among it would be a fifth of the start and the exit.
    gc.disable()
    # Nothing here multiplies large matrices, and the threads for that spin while they wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from consumers.cli.application import run_command

    run_command()
