"""Makes small slips in the code, one at a time, and lists those that no test notices.

    pip install cosmic-ray==8.9.0 coverage==7.18.0
    python -m tests.mutation monitor/rules monitor/plant/gases.py
    python -m tests.mutation monitor/rules/judging.py --tests tests/rules tests/record/pipeline
    python -m tests.mutation monitor/rules/judging.py --survivors --seconds 20

Without `--tests`, it runs the tests that mirror each path. Each mutant meets the tests that reach its
statement, the quickest first, for `--seconds`; so a survivor may yet fall to a slower test. Results are kept
as they come, and `--survivors` skips what an earlier run has killed.

It works on a scratch copy, on one core. With TMPDIR=/dev/shm, tests that keep a store run sooner.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

IN_COPY = "WOOLWATCH_MUTATION_COPY"


def arguments():
    parser = argparse.ArgumentParser(
        prog="python -m tests.mutation", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("paths", nargs="+", type=relative, help="modules or folders to mutate")
    parser.add_argument("--tests", nargs="+", type=relative, help="test files or folders")
    parser.add_argument("--seconds", type=float, default=3, help="of tests for each mutant (3)")
    parser.add_argument("--survivors", action="store_true", help="skip the mutants already killed")
    parser.add_argument("--results", type=Path, default=Path("build/mutation"), help="(build/mutation)")
    return parser.parse_args()


def relative(text):
    """Refuses a path that would lead out of the copy."""
    path = Path(text)
    if path.is_absolute() or ".." in path.parts or not path.exists():
        raise argparse.ArgumentTypeError(f"{text}: give an existing path, from the project's root")
    return path


def mirror(path):
    mirrored = Path("tests", *path.parts[1:])
    own = mirrored.with_name(f"test_{path.name}")
    if path.is_dir():
        return mirrored
    return own if own.exists() else mirrored.parent


def run_in_copy(results):
    listed = subprocess.check_output(["git", "ls-files", "-coz", "--exclude-standard"], text=True)
    with tempfile.TemporaryDirectory(prefix="mutation-") as scratch:
        for path in filter(Path.is_file, map(Path, listed.split("\0"))):
            (scratch / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, scratch / path)
        command = [sys.executable, "-m", "tests.mutation", *sys.argv[1:], "--results", results.resolve()]
        environment = os.environ | {IN_COPY: scratch, "PYTHONPATH": scratch, "OPENBLAS_NUM_THREADS": "1"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        return subprocess.call(command, cwd=scratch, env=environment)


def main():
    asked = arguments()
    if IN_COPY not in os.environ or not Path.cwd().samefile(os.environ[IN_COPY]):
        return run_in_copy(asked.results)

    from tests.mutation.running import Run

    files = [file for path in asked.paths for file in (sorted(path.rglob("*.py")) or [path])]
    tests = asked.tests or list(dict.fromkeys(map(mirror, asked.paths)))
    return Run(files, asked.seconds, asked.results, asked.survivors).start(tests)


if __name__ == "__main__":
    sys.exit(main())
