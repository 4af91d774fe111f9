"""Running `woolwatch` as a user would, but in this process, which is far quicker."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from monitor.cli.main import main


@dataclass(frozen=True)
class Outcome:
    code: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out)


def woolwatch(*arguments, code=0):
    """Run a command and check its exit code, unless that is None."""
    out, err = io.StringIO(), io.StringIO()
    exited = 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            exited = stop.code or 0
    assert code in (None, exited), f"exit {exited}\n{out.getvalue()}\n{err.getvalue()}"
    return Outcome(exited, out.getvalue(), err.getvalue())


def record_loi(config, at, value):
    """The lab's result for L1."""
    return woolwatch(
        "record", "loi", "--line", "L1", "--at", at, "--value", value, "--by", "lab", "-c", config
    )
