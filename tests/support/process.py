"""The real `woolwatch` process, and waiting for what it does."""

import subprocess
import sys
import time
from contextlib import contextmanager


@contextmanager
def started(log, *arguments, module="monitor"):
    with log.open("a") as file:
        process = subprocess.Popen([sys.executable, "-m", module, *arguments], stdout=file, stderr=file)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(20)
        finally:
            process.kill()


def eventually(found, patience=60):
    """What `found` gives once that is true. Another process runs on the real clock, so this polls."""
    deadline = time.monotonic() + patience
    while not (result := found()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return result
