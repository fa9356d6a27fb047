"""Runs the targets under libFuzzer, each in a process of its own. ``make fuzz`` adds the sanitizers.

A target is a module here with ``seeds()``, which gives sound inputs, and ``run(data)``, which raises if the product
mishandles one. Coverage of both the Python and the compiled code guides it. Inputs worth keeping, and any that fail,
are saved in build/fuzz. ``make test`` runs each on its seeds and a few mutations.
"""

import argparse
import ctypes
import importlib
import subprocess
import sys
from pathlib import Path

from tests.fuzz import target_names

FOLDER = Path("build/fuzz")
PACKAGES = ["tracker", "replay_data", "consumers"]


def main():
    parser = argparse.ArgumentParser(prog="make fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"some of: {', '.join(target_names())}")
    parser.add_argument("--seconds", type=int, default=180, help="for each target")
    parser.add_argument("--input", type=Path, help="run only this input, such as one that failed")
    parser.add_argument("--in-process", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if unknown := set(given.targets) - set(target_names()):
        parser.error(f"there is no target {min(unknown)}")
    if (given.input or given.in_process) and len(given.targets) != 1:
        parser.error("name one target")
    if given.input:
        importlib.import_module(f"tests.fuzz.{given.targets[0]}").run(given.input.read_bytes())
    elif given.in_process:
        fuzz(given.targets[0], given.seconds)
    else:
        command = [sys.executable, "-P", "-m", "tests.fuzz", "--in-process", f"--seconds={given.seconds}"]
        failed = [name for name in given.targets or target_names() if subprocess.run([*command, name]).returncode]
        if failed:
            sys.exit(f"Failed: {', '.join(failed)}. The inputs are in {FOLDER}; --input FILE runs one again.")


def fuzz(name, seconds):
    import atheris

    with atheris.instrument_imports(include=PACKAGES):
        target = importlib.import_module(f"tests.fuzz.{name}")
    corpus = FOLDER / name
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = [f"-max_total_time={seconds}", f"-artifact_prefix={corpus}-", "-timeout=30", "-detect_leaks=0"]
    atheris.Setup([name, str(corpus), *flags, "-print_final_stats=1"], target.run)
    print(f"Fuzzing {name} for {seconds} s, guided by Python{' and the kernels' * watch_kernels()}.", flush=True)
    atheris.Fuzz()


def watch_kernels():
    """Hands libFuzzer the counters of coverage.c, if that is loaded."""
    process = ctypes.CDLL(None)
    if not hasattr(process, "register_kernel_counters"):
        return False
    fuzzer = ctypes.CDLL(importlib.import_module("atheris.core_with_libfuzzer").__file__)
    process.register_kernel_counters(fuzzer["__sanitizer_cov_8bit_counters_init"], fuzzer["__sanitizer_cov_pcs_init"])
    return True


if __name__ == "__main__":
    main()
