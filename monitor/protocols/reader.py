"""What each protocol provides: a device's raw values, on demand."""

import math
import os
from dataclasses import dataclass, field
from typing import Protocol

from monitor.plant.measurements.scans import Mark, Quality
from monitor.plant.units import Floats


@dataclass(frozen=True, eq=False)
class Answer:
    """A column for each source that the reader was given."""

    raw: Floats
    """As the device sent them. Where there is a mark, the number means nothing."""
    marks: dict[int, Mark] = field(default_factory=dict)
    notice: str | None = None
    forced: frozenset[int] = frozenset()
    """Columns that the device says were set by hand."""
    unread: set[int] = field(default_factory=set)
    """Columns whose mark tells of a busy device or a bad line, and nothing of their address."""

    def value(self, column: int) -> float | str | None:
        """For people: a number, a text, the name of what is no number, or None."""
        if mark := self.marks.get(column):
            return mark.text if mark.quality is Quality.GOOD else None
        number = float(self.raw[column])
        return number if math.isfinite(number) else str(number)


class DeviceFault(Exception):
    """The device as a whole gave nothing. The text stays the same for as long as the cause does."""

    def __init__(self, reason: str, *, quality: Quality | None = None, retry_in: float = 0.0) -> None:
        super().__init__(reason)
        self.quality = quality
        """None for plain silence."""
        self.retry_in = retry_in


class Reader(Protocol):
    @property
    def queueing(self) -> float:
        """Seconds for which other devices on the same wire may keep a read waiting."""

    @property
    def trouble(self) -> str | None:
        """What has gone wrong so far in the read under way, other than silence."""

    async def read(self) -> Answer:
        """Connects if it must. Raises `DeviceFault`."""

    async def close(self) -> None: ...


def cause_of(error: BaseException) -> str:
    """Why a socket or port failed, without the numbers and addresses that the libraries add."""
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, OSError) and error.errno:
        # The resolver's codes are negative, and unknown to strerror.
        return (os.strerror(error.errno) if error.errno > 0 else "unknown host name").lower()
    return str(error) or type(error).__name__
