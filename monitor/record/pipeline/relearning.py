"""Drift baselines follow the record of the hours that they were learned from."""

from collections.abc import Iterator

from monitor.alarms.baseline import Baseline
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.record.pipeline.baselines import StepReader, learned_again
from monitor.store.store import Store

_MOST_NAMED = 3
_TOO_LITTLE = "too few of its minutes are valid"


def relearn(store: Store, plant: Plant, line: str, period: Period, by: str, reason: str) -> None:
    """One that has lost most of its minutes is withdrawn, and learned anew from the next good hours."""
    if line not in plant.lines:
        return
    reader = StepReader(store, plant, line, remember=True)
    for key in dict.fromkeys(entry.key for entry in store.ledger.all_revisions(Baseline, line)):
        revisions = store.ledger.revisions(Baseline, key)
        newest = revisions[-1]
        hours = _hours(newest.fact)
        reset = newest.withdrawn and not newest.reason.endswith(_TOO_LITTLE)
        if reset or not hours.within(period) or newest.fact.signal not in plant.signals:
            continue
        first = next(entry.fact for entry in revisions if _hours(entry.fact) == hours)
        if (again := learned_again(reader, first)) is not None:
            store.ledger.reconcile(again, by, reason)
        elif not newest.withdrawn:
            store.ledger.withdraw(newest, by, f"{reason}: {_TOO_LITTLE}")


def relearned(store: Store, after: int, reason: str) -> Iterator[str]:
    """In words, what `relearn` has done for that reason since a ledger entry."""
    rows = [
        row for row in store.ledger.after(after, [Baseline.KIND]) if row.reason.partition(":")[0] == reason
    ]
    entries = [entry for row in rows if (entry := store.ledger.latest(Baseline, row.key))]
    for withdrawn, done in (
        (False, "Learned again"),
        (True, "Withdrawn, to be learned from the next good hours"),
    ):
        if signals := sorted({entry.fact.signal for entry in entries if entry.withdrawn == withdrawn}):
            named = ", ".join(signals) if len(signals) <= _MOST_NAMED else f"{len(signals)} signals"
            yield f"{done}: the drift baseline{'s' if len(signals) > 1 else ''} of {named}."


def _hours(baseline: Baseline) -> Period:
    return Period(baseline.start, baseline.at)
