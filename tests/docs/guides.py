"""Following a guide as its reader would.

A `console` block holds commands, each after "$ " and before its output, in which "..." stands for anything.
A `toml` or `csv` block follows a line that ends in "`NAME`:", and is written to that file, or with "end of"
before the name added to it. `python -m tests.docs.guides` prints what each command gives today.
"""

import doctest
import os
import re
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support.libmodbus import Libmodbus
from tests.support.process import eventually

GUIDES = sorted((Path(__file__).parents[2] / "docs/guides").glob("*.md"))
PLC_PORT = "5020"
_BLOCK = re.compile(
    r"(?:(?P<adding>end of )?`(?P<file>[\w./-]+)`:\n\n)?```(?P<kind>console|toml|csv)\n(?P<text>.*?)```", re.S
)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)


@contextmanager
def _beating(plc):
    """The PLC's program counts up its heartbeat."""

    def count():
        beat = 0
        while not stop.wait(0.2):
            plc.put("holding", 99, beat := beat + 1)

    stop, program = threading.Event(), threading.Thread(target=count)
    program.start()
    try:
        yield
    finally:
        stop.set()
        program.join()


def follow(guide, folder):
    """Each command, what the guide shows for it, and what it printed."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "COLUMNS": "110",
    }
    with ExitStack() as running:
        plc = running.enter_context(Libmodbus())
        plc.put("holding", 0, 0x0000, 0x42C8, 300)  # 100.0 with its low word first, and a weight
        running.enter_context(_beating(plc))
        daemon = None

        def printed(command):
            shell = ["bash", "-c", command.replace(PLC_PORT, str(plc.port))]
            options = {
                "cwd": folder,
                "env": environment,
                "stdout": subprocess.PIPE,
                "stderr": subprocess.STDOUT,
            }
            return (
                subprocess.run(shell, text=True, **options)
                .stdout.replace(str(plc.port), PLC_PORT)
                .replace(f"{folder}/", "")
            )

        for block in _BLOCK.finditer(guide.read_text()):
            if block["kind"] != "console":
                with (folder / block["file"]).open("a" if block["adding"] else "w") as file:
                    file.write(block["text"].replace(PLC_PORT, str(plc.port)))
                continue
            for command, shown in _COMMAND.findall(block["text"]):
                if setting := re.fullmatch(r"export (\w+)=(\S+)", command):
                    environment[setting[1]] = setting[2]
                elif command.endswith(" &"):
                    daemon = running.enter_context(
                        subprocess.Popen(command.split()[:-1], cwd=folder, env=environment)
                    )
                    running.callback(daemon.terminate)
                    eventually(
                        lambda: (
                            "not running" not in printed("woolwatch status")
                            and "good" in printed("woolwatch status")
                        )
                    )
                else:
                    yield command, shown, printed(command)


def matches(shown, printed):
    """Tables may be of another width."""
    shown, printed = (re.sub("─+", "─", text).replace("\xa0", " ") for text in (shown, printed))
    return doctest.OutputChecker().check_output(
        shown, printed, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or GUIDES):
        with tempfile.TemporaryDirectory() as scratch:
            for command, shown, now in follow(path, Path(scratch)):
                print(f"$ {command}\n{'(as shown)' if matches(shown, now) else now}", flush=True)
