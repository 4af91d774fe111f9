"""Child processes give way to the daemon that records."""

import os
from contextlib import suppress
from pathlib import Path


def give_way() -> None:
    """Take the processor last and, when memory runs out, be the first that the kernel ends."""
    os.nice(10)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
