"""Which minutes' figures a ledger entry changes. Figures are never stored, so nothing else would tell."""

from collections.abc import Iterator, Mapping

from monitor.alarms.baseline import Baseline
from monitor.changes.catalog import ALL_KINDS, effect_ends
from monitor.plant.ledger.facts import Fact
from monitor.plant.times import FOREVER, MINUTE, Period
from monitor.publish.influx.references import shows_expected
from monitor.record.record import Record
from monitor.record.tail import LedgerRow
from monitor.rules.shift_record import ShiftRecord

_KINDS: Mapping[str, type[Fact]] = {name: kind.fact for name, kind in ALL_KINDS.items() if kind.reach}
REVISING_KINDS = (*_KINDS, ShiftRecord.KIND, Baseline.KIND)


def revised_by(record: Record, row: LedgerRow) -> Iterator[tuple[str, Period]]:
    """Each line and period, for an entry of one of the `REVISING_KINDS`."""
    if row.kind == ShiftRecord.KIND:
        if row.revision > 1:
            yield row.line, Period(row.at, row.until)
        return
    if row.kind == Baseline.KIND:
        signal = record.plant.signals.get(row.entry(Baseline).fact.signal)
        if signal and shows_expected(signal):
            yield row.line, Period(row.recorded if row.withdrawn else row.at, FOREVER)
        return
    # A correction may move an entry in time or to another line, so the revision before it counts too.
    for entry in record.revisions(_KINDS[row.kind], row.key)[max(0, row.revision - 2) : row.revision]:
        if (end := effect_ends(record, entry.fact)) is not None:
            yield entry.fact.line, Period(entry.fact.at, end + MINUTE)
