"""The fingerprint of what a report says, which the ledger keeps when the report is filed.

A reprint with another fingerprint is an amendment. So the form is part of the stored format, and owes
nothing to the names of our classes. docs/storage.md defines it.
"""

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime
from typing import TypeAlias

from monitor.plant.times import Period

Said: TypeAlias = str | float | datetime | Period | Sequence["Said"] | None


def fingerprint(said: Sequence[Said]) -> str:
    """The SHA-256 of the figures and words, as compact JSON."""
    return _sha256(json.dumps(_defined(said), separators=(",", ":")))


def has_fingerprint(said: Sequence[Said], stored: str) -> bool:
    """Whether a report on file said just this, whichever release filed it."""
    return stored in (fingerprint(said), _sha256(_as_first_spelled(list(said))))


def _defined(said: Said) -> object:
    """Every number becomes text, so that no language's way of printing floats is part of the form."""
    match said:
        case str() | None:
            return said
        case int() | float():
            return f"{said:.11e}"
        case datetime():
            return f"{said.timestamp():.3f}"
        case Period():
            return [f"{said.start:.3f}", f"{said.end:.3f}"]
    return [_defined(part) for part in said]


def _as_first_spelled(said: Said) -> str:
    """Releases up to 0.2.0 took the digest of Python's `repr`, which this spells out as it was then."""
    match said:
        case str():
            return str.__repr__(said)
        case Period():
            return f"Period(start={said.start!r}, end={said.end!r})"
        case tuple():
            return f"({', '.join(map(_as_first_spelled, said))})"
        case list():
            return f"[{', '.join(map(_as_first_spelled, said))}]"
    return repr(said)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
