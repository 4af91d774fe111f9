"""How a stored row is fingerprinted. Migrations call these from SQL, so they never change."""

import hashlib
import json
import zlib
from collections.abc import Sequence

import numpy as np

from monitor.plant.units import Floats

_CHECK_BYTES = 4


def row_digest(*row: object) -> bytes:
    """The digest of all of a row's columns. The last is its content."""
    *fields, content = row
    digest = hashlib.sha256(json.dumps(fields, separators=(",", ":"), default=repr).encode())
    digest.update(content if isinstance(content, bytes) else str(content).encode())
    return digest.digest()


def scan_data(fields: Sequence[object], values: Floats) -> bytes:
    """The last column of a single scan's row. It carries its own check, which saves a page each second."""
    with np.errstate(over="ignore"):
        narrow = values.astype("<f4")
    words = narrow if np.array_equal(narrow, values, equal_nan=True) else values.astype("<f8")
    content = bytes([words.itemsize]) + words.tobytes()
    return content + _check(fields, content)


def scan_values(row: Sequence[object]) -> Floats | None:
    """A scan row's values. None if any column of the row has changed."""
    *fields, data = row
    if not isinstance(data, bytes) or data[-_CHECK_BYTES:] != _check(fields, data[:-_CHECK_BYTES]):
        return None
    return np.frombuffer(data[1:-_CHECK_BYTES], f"<f{data[0]}").astype(np.float64)


def checked_scan(*row: object) -> object:
    """The last column of a row of format 1, as format 2 has it. One that is damaged stays so."""
    *fields, data = row
    if isinstance(data, bytes) and len(data) % 8 == 0:
        return scan_data(fields, np.frombuffer(data, "<f8"))
    return data


def _check(fields: Sequence[object], content: bytes) -> bytes:
    return zlib.crc32(content, zlib.crc32(ascii(list(fields)).encode())).to_bytes(_CHECK_BYTES, "little")
