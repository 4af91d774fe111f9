"""The log, on standard error. The journal gets priorities and no times, because it keeps its own."""

import logging
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable
from datetime import UTC, datetime
from typing import TextIO

from monitor.plant.times import MINUTE
from monitor.plant.wording.phrases import printable

LEVEL_VARIABLE = "WOOLWATCH_LOG"
MOST_EQUAL = 10
MOST_ALIKE = 200
"""A minute, from one place in the code: enough for every device of a large plant to fail at once."""

_SYSLOG_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}
_SYSLOG_DEBUG = 7
# These log each failed poll or attempt. Ours say it once when it starts and once when it ends.
_CHATTY_LIBRARIES = ("asyncua", "pymodbus", "apprise", "urllib3", "influxdb_client")


def set_up_logging(stream: TextIO | None = None) -> None:
    """$WOOLWATCH_LOG may name a level. With `debug` the protocol libraries' warnings show too."""
    stream = stream or sys.stderr
    level = logging.getLevelNamesMapping().get(os.environ.get(LEVEL_VARIABLE, "").upper(), logging.INFO)
    handler = logging.StreamHandler(stream)
    handler.setFormatter(_Lines(journal=_is_journal(stream)))
    handler.addFilter(RepeatLimit())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("monitor").setLevel(level)
    # Never their own debug output, which holds passwords and tokens.
    for name in _CHATTY_LIBRARIES:
        logging.getLogger(name).setLevel(logging.WARNING if level <= logging.DEBUG else logging.CRITICAL + 1)


class RepeatLimit(logging.Filter):
    """Lets a line through only so often a minute. The next one that passes says how many were left out."""

    def __init__(self, monotonic: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._monotonic = monotonic
        self._lock = threading.Lock()
        self._minute_ends = 0.0
        self._seen: Counter[Hashable] = Counter()
        self._left_out: Counter[Hashable] = Counter()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno <= logging.DEBUG:
            return True
        place, text = (record.pathname, record.lineno), record.getMessage()
        with self._lock:
            if (now := self._monotonic()) >= self._minute_ends:
                self._minute_ends, self._seen = now + MINUTE, Counter()
            if self._seen[place] >= MOST_ALIKE or self._seen[place, text] >= MOST_EQUAL:
                self._left_out[place] += 1
                return False
            self._seen.update([place, (place, text)])
            if left_out := self._left_out.pop(place, 0):
                text += f" ({left_out} such lines were left out)"
            if self._seen[place] == MOST_ALIKE or self._seen[place, record.getMessage()] == MOST_EQUAL:
                text += " (more such lines in this minute are left out)"
        record.msg, record.args = text, None
        return True


class _Lines(logging.Formatter):
    """Each line of a message gets the prefix, so that text from a PLC cannot pass for an entry of its own."""

    def __init__(self, *, journal: bool) -> None:
        super().__init__()
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        text = printable(super().format(record))
        return self._prefix(record) + text.replace("\n", f"\n{self._prefix(record)}  ")

    def _prefix(self, record: logging.LogRecord) -> str:
        if self._journal:
            return f"<{_SYSLOG_PRIORITIES.get(record.levelno, _SYSLOG_DEBUG)}>"
        when = datetime.fromtimestamp(record.created, UTC).astimezone().isoformat(timespec="seconds")
        return f"{when} {record.levelname:<7} "


def _is_journal(stream: TextIO) -> bool:
    """systemd.exec(5): the variable is inherited, so it counts only if it names this very stream."""
    try:
        stat = os.fstat(stream.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stat.st_dev}:{stat.st_ino}"
