"""Checking an export: its sums, its signature, and its shift totals against its minutes."""

import csv
import hashlib
import io
import json
import math
import re
import zipfile
import zlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from monitor.integrity.seals import fingerprint, is_signed
from monitor.plant.errors import InputError

SUMS, SIGNATURE, KEY, MANIFEST = "SHA256SUMS", "SHA256SUMS.sig", "public-key.pem", "manifest.json"
_RATES = {"glass_pulled": "pull_rate", "voc_estimate": "voc_rate", "pm_estimate": "pm_rate"}

Opener = Callable[[str], IO[bytes]]


@dataclass(frozen=True)
class Verification:
    """What a check found, and the key that signed what it checked."""

    problems: list[str]
    fingerprint: str | None
    checked: str
    written_off: Sequence[str] = ()
    """Those of the problems that a person has said cannot be repaired."""

    @property
    def whole(self) -> bool:
        """As whole as it will ever be."""
        return len(self.problems) == len(self.written_off)


def verify_bundle(path: Path, expected: str | None = None) -> Verification:
    """A folder or a zip. `expected` is a fingerprint that came by another way."""
    try:
        if path.is_dir():
            names = {str(file.relative_to(path)) for file in path.rglob("*") if file.is_file()}
            return _verify(path, names, lambda name: (path / name).open("rb"), expected)
        with zipfile.ZipFile(path) as archive:
            files = [name for name in archive.namelist() if not name.endswith("/")]
            verdict = _verify(path, set(files), archive.open, expected)
        if len(set(files)) < len(files):
            verdict.problems.append("the zip holds two files of one name")
        return verdict
    except (zipfile.BadZipFile, zlib.error) as error:
        return Verification([f"{path} is damaged, or is no zip: {error}"], None, "nothing")
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None


def wrong_key(found: str | None, expected: str | None) -> list[str]:
    """A problem if the key is not the expected one."""
    if expected is None or re.sub(r"[\s:]", "", expected.lower()).removeprefix("sha256") == found:
        return []
    return [f"the key's fingerprint is {found}, not the one given"]


def _verify(path: Path, names: Collection[str], opened: Opener, expected: str | None) -> Verification:
    def read(name: str) -> bytes:
        with opened(name) as file:
            return file.read()

    if len(lacking := [name for name in (SUMS, SIGNATURE, KEY) if name not in names]) == 3:
        raise InputError(
            f"{path} is no export: it has no {SUMS}; give the folder of an export, a backup or a record"
        )
    if lacking:
        return Verification([f"{name} is missing" for name in lacking], None, "nothing")
    sums, pem = read(SUMS), read(KEY)
    problems = wrong_key(fingerprint(pem), expected)
    if not is_signed(pem, read(SIGNATURE), sums):
        problems.append(f"the signature does not match {SUMS}")
    listed = {line[66:]: line[:64] for line in sums.decode(errors="replace").splitlines()}
    for name, digest in listed.items():
        if name not in names:
            problems.append(f"{name} is missing")
            continue
        with opened(name) as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != digest:  # type: ignore[arg-type]
                problems.append(f"{name} was changed")
    problems += [f"{name} was added" for name in sorted({*names} - {*listed, SUMS, SIGNATURE})]
    shifts = 0
    try:
        for shifts, wrong in enumerate(_recomputed(names, opened, json.loads(read(MANIFEST))), 1):  # noqa: B007
            problems += wrong
    except (KeyError, ValueError, IndexError, StopIteration, FileNotFoundError, csv.Error) as error:
        problems.append(f"the shift totals cannot be recomputed: {error}")
    return Verification(
        problems, fingerprint(pem), f"{len(listed)} files, and {shifts} shifts against their minutes"
    )


def _recomputed(names: Collection[str], opened: Opener, manifest: dict[str, Any]) -> Iterator[list[str]]:
    """For each shift that lies wholly in the period, and whose minutes were not lost, what differs.

    Of one that an earlier release logged, only the glass must agree.
    """
    start, end = _instant(manifest["start"]), _instant(manifest["end"])
    shifts = list(_rows(opened, "shifts.csv", ("line", "start", "end", *_RATES)))
    for line in manifest["lines"]:
        holes, earlier = (
            [(_instant(one["start"]), _instant(one["end"])) for one in manifest.get(key, {}).get(line, ())]
            for key in ("holes", "reckoned_earlier")
        )
        ours = [
            row
            for row in shifts
            if row[0] == line
            and start <= _instant(row[1])
            and _instant(row[2]) <= end
            and not any(first < _instant(row[2]) and _instant(row[1]) < last for first, last in holes)
        ]
        edges = sorted({_instant(time) for row in ours for time in row[1:3]})
        masses: dict[int, list[float]] = defaultdict(lambda: [0.0] * len(_RATES))
        for name in names:
            if re.fullmatch(rf"minutes/{re.escape(line)}-\d{{4}}-\d\d(-part\d+)?\.csv", name):
                for time, seconds, *rates in _rows(opened, name, ("start", "seconds", *_RATES.values())):
                    sums, hours = masses[bisect_right(edges, _instant(time))], float(seconds) / 3600
                    for place, rate in enumerate(rates):
                        sums[place] += float(rate or 0) * hours
        for _, began, _, *stated in ours:
            old = any(first <= _instant(began) < last for first, last in earlier)
            yield [
                f"{line}, shift of {began}: {what} is {said or 'empty'}, and its minutes give {mass:.9g}"
                for what, said, mass in zip(
                    _RATES, stated, masses[bisect_right(edges, _instant(began))], strict=True
                )
                if (what == "glass_pulled" or not old)
                and not math.isclose(float(said or 0), mass, rel_tol=1e-6, abs_tol=1e-6)
            ]


def _rows(opened: Opener, name: str, wanted: tuple[str, ...]) -> Iterator[list[str]]:
    with io.TextIOWrapper(opened(name), encoding="utf-8", newline="") as file:
        reader = csv.reader(file)
        headers = [header.partition(" [")[0] for header in next(reader, [])]
        places = [headers.index(column) if column in headers else None for column in wanted]
        yield from (["" if place is None else row[place] for place in places] for row in reader)


def _instant(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()
