"""Putting a person's entry in the ledger, and revising the figures that it bears on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from monitor.plant.entries import BinderChange, GaugeReading, LoiResult, ProductChange, WaterSolids
from monitor.plant.errors import InputError
from monitor.plant.facts import Entry, Fact
from monitor.plant.site import Plant
from monitor.plant.times import FOREVER, MILLISECOND, MINUTE, Period, iso
from monitor.recording import typed
from monitor.recording.pipeline import revise
from monitor.rules.nsps_ppp import SOLIDS_INTERVAL
from monitor.rules.shift_record import READING_INTERVAL
from monitor.rules.stack_test import FiledTest
from monitor.store.store import Store

_WATCH_ERROR = 5 * MINUTE
"""How far ahead of the server's clock a person's may run."""


class ImplausibleError(InputError):
    """The entry could be true, but is more likely a slip. It is taken if the person insists."""


@dataclass(frozen=True)
class Signed:
    """Who makes an entry, as they typed it."""

    by: str
    reason: str = ""
    force: bool = False
    replaces: Entry[Fact] | None = None


@dataclass(frozen=True)
class Receipt:
    entries: Sequence[Entry[Fact]]
    remarks: Sequence[str] = ()
    """What the person should know, such as that a reading is outside its band."""


def file_facts(
    store: Store,
    plant: Plant,
    signed: Signed,
    facts: Sequence[Fact],
    doubts: Iterable[str] = (),
    remarks: Iterable[str] = (),
) -> Receipt:
    """All or none. The same entry made twice, as by a second click, is filed once."""
    by, reason, remarks = typed.author(signed.by), typed.words("reason", signed.reason), list(remarks)
    doubts = list(doubts)
    if (at := facts[0].at) > store.now() + _WATCH_ERROR:
        doubts.insert(0, f"{iso(at, plant.site.zone)} is in the future")
    if doubts and not signed.force:
        raise ImplausibleError(*(f"{doubt}; if it is right, enter it with --force" for doubt in doubts))
    if doubts:
        reason = "; ".join(filter(None, [reason, *(f"forced: {doubt}" for doubt in doubts)]))
    if signed.replaces and len(facts) > 1:
        raise InputError("a correction replaces one entry by one; name a single signal")
    entries: list[Entry[Fact]] = []
    with store.transaction():
        for fact in facts:
            standing = store.ledger.current(type(fact), fact.line, Period.at(fact.at))
            same = next((entry for entry in standing if entry.fact == fact), None)
            key = signed.replaces.key if signed.replaces else None
            if same and key in (None, same.key):
                remarks.append(f"Entry {same.seq} says this already; nothing was added.")
                entries.append(same)
            else:
                entries.append(store.ledger.append(fact, by, reason, key=key))
    for entry in entries:
        touched = [entry.fact, *([signed.replaces.fact] if signed.replaces else [])]
        revise_for(store, plant, touched, by, f"{entry.fact.KIND}, entry {entry.seq}")
    return Receipt(entries, remarks)


def revise_for(store: Store, plant: Plant, facts: Sequence[Fact], by: str, reason: str) -> None:
    """Bring up to date whatever these facts bear on, or did until they were taken back."""
    for fact in facts:
        if (end := effect_ends(store, plant, fact)) is not None:
            revise(store, plant, fact.line, Period(fact.at, end + MINUTE), by, reason)


def effect_ends(store: Store, plant: Plant, fact: Fact) -> float | None:
    """When the fact stops bearing on the figures; None if it bears on none."""
    match fact:
        case LoiResult():
            return fact.at + _loi_lasts(store, plant, fact.line)
        case ProductChange() | BinderChange():
            later = store.ledger.current(type(fact), fact.line, Period(fact.at + MILLISECOND, FOREVER))
            # A lab result is for the product of its time, and outlasts it.
            return later[0].fact.at + _loi_lasts(store, plant, fact.line) if later else FOREVER
        case GaugeReading():
            return fact.at + READING_INTERVAL
        case WaterSolids():
            return fact.at + SOLIDS_INTERVAL
        case FiledTest():
            return FOREVER
    return None


def _loi_lasts(store: Store, plant: Plant, line: str) -> float:
    """The longest that any version of the config allowed."""
    versions = (version.lines.get(line) for version in (plant, *store.configs.all()))
    return max((version.loi_valid_for for version in versions if version), default=0.0)
