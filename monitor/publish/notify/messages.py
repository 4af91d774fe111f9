"""Fitting what there is to say into the messages that a service takes, the most urgent first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

MOST_NOTICES = 20
"""Of a flood, the rest are only counted."""
_CUT = "..."


@dataclass(frozen=True)
class Notice:
    """One line of a message."""

    text: str
    ending: str = ""
    """What identifies it. It stays whole when the text has to be shortened."""
    urgency: int = 0
    droppable: bool = True

    def line(self, room: int) -> str:
        if _size(self.text + self.ending) <= room:
            return self.text + self.ending
        ending = self.ending if _size(self.ending) <= room // 2 else ""
        return _shortened(self.text, room - _size(ending)) + ending


@dataclass(frozen=True)
class Unsent:
    """What a recipient has still to get."""

    notices: tuple[Notice, ...] = ()
    dropped: int = 0

    def __bool__(self) -> bool:
        return bool(self.notices or self.dropped)

    def adding(self, notices: Sequence[Notice]) -> "Unsent":
        ordered = sorted([*self.notices, *notices], key=lambda notice: -notice.urgency)
        dropped = set([place for place, notice in enumerate(ordered) if notice.droppable][MOST_NOTICES:])
        kept = tuple(notice for place, notice in enumerate(ordered) if place not in dropped)
        return Unsent(kept, self.dropped + len(dropped))

    def joined(self, other: "Unsent") -> "Unsent":
        """Combine two backlogs of the same news. What both hold is kept once."""
        new = tuple(notice for notice in other.notices if notice not in self.notices)
        return Unsent(self.notices + new, max(self.dropped, other.dropped))


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """What a service takes in one message. Sizes are counted in bytes, which suits those that count less."""

    body: int
    title: int
    """0 if the title has no place of its own, and takes up room in the body."""
    lines: int = 0
    """0 for any number."""


@dataclass(frozen=True)
class Message:
    title: str
    body: str


def messages(site: str, unsent: Unsent, capacity: Capacity) -> Iterator[tuple[Message, Unsent]]:
    """Each message, with what is left once it has gone."""
    heading = _shortened(site, capacity.title or capacity.body // 4)
    room = capacity.body - (0 if capacity.title else _size(heading + "\r\n"))
    most_lines = max(1, capacity.lines - (not capacity.title)) if capacity.lines else None
    while unsent:
        count = [Notice(f"and {unsent.dropped} more; see `woolwatch alarms list`")] if unsent.dropped else []
        lines = _fitting([notice.line(room) for notice in (*unsent.notices, *count)][:most_lines], room)
        counted = unsent.dropped if len(lines) > len(unsent.notices) else 0
        events = min(len(lines), len(unsent.notices)) + counted
        subject = f"{events} events" if events > 1 else " ".join(lines[0].split())[:80]
        title = _shortened(f"{site}: {subject}", capacity.title) if capacity.title else heading
        unsent = replace(unsent, notices=unsent.notices[len(lines) :], dropped=unsent.dropped - counted)
        yield Message(title, "\n".join(lines)), unsent


def _fitting(lines: Sequence[str], room: int) -> Sequence[str]:
    """As many as fit, and at least one. Some services send a line break as two characters."""
    count = 1
    while count < len(lines) and _size("\r\n".join(lines[: count + 1])) <= room:
        count += 1
    return lines[:count]


def _shortened(text: str, room: int) -> str:
    if _size(text) <= room:
        return text
    return text.encode()[: max(0, room - len(_CUT))].decode(errors="ignore") + _CUT


def _size(text: str) -> int:
    return len(text.encode())
