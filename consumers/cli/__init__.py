"""The command line. Its flags are public; its code is not."""

import gc


def main() -> None:
    # What imports create lives to the end. Collecting among it would be a fifth of the start and the exit.
    gc.disable()
    from consumers.cli.application import run_command

    gc.freeze()
    gc.enable()
    run_command()
