"""Signing a shift off."""

from monitor.compliance.shift_log import Signature, signatures
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Entry
from monitor.plant.times import Period, iso
from monitor.record.record import Record
from monitor.rules.shift_record import ShiftRecord, SignOff


def shift_named(record: Record, line: str, at: str) -> Entry[ShiftRecord]:
    """The shift that holds the time as typed or, without one, the last that ended."""
    name, zone = inputs.line_named(record.plant, line).name, record.zone
    if not at.strip():
        if last := record.last(ShiftRecord, name, record.now()):
            return last
        raise InputError.of("line", f"no shift of {name} has ended yet")
    instant = inputs.instant("at", at, zone, record.now())
    if found := record.entries(ShiftRecord, name, Period.at(instant)):
        return found[0]
    raise InputError.of(
        "at", f"{name} has no shift record at {iso(instant, zone)}; it is written as a shift ends"
    )


def sign_off(record: Record, seen: Entry[ShiftRecord], by: str, remark: str = "") -> Signature:
    """Note that a person has looked over a shift's record.

    `seen` is the revision that the person looked over. Signing twice alike adds nothing.
    """
    shift, by = seen.fact, inputs.author(by)
    fact = SignOff(
        line=shift.line,
        at=shift.at,
        end=shift.end,
        shift_revision=seen.revision,
        remark=inputs.words("remark", remark),
    )
    with record.store.transaction():
        newest = record.latest(ShiftRecord, seen.key)
        if newest is None or newest.revision != seen.revision:
            raise InputError("The shift was revised meanwhile. Look it over again, and then sign it off.")
        for last in signatures(record, shift)[-1:]:
            if (last.entry.fact, last.entry.author) == (fact, by) and not last.revised_since:
                return last
        return Signature(record.store.ledger.append(fact, by), revised_since=False)
