"""Every amendment with its author, reason and effect, as a table."""

from collections.abc import Iterator
from itertools import chain

from monitor.compliance.amendments import amendments, effect_in_words
from monitor.compliance.scope import Scope
from monitor.documents.listing import Cell, Listing, headed, yes
from monitor.plant.ledger.amendments import Amendment, Invalid, Rescale, Restatement
from monitor.plant.times import HOUR, MINUTE
from monitor.record.effects import GLASS, Outcome

_SAID = ("signal", "cause", "factor", "offset", "unit", "imports_through", "config")
_ABOUT = (
    "Each amendment, correction of one and withdrawal. Minutes include those that stand; scans are as read."
)


def amendment_listing(scope: Scope) -> Listing:
    site, units = scope.plant.site, scope.plant.site.display
    masses = {GLASS: units.glass, "voc": units.emission, "pm": units.emission}
    figures = {"exceedances": "min", "downtime": "min", "operating": "h"}
    figures |= {name: unit.symbol for name, unit in masses.items()}

    def outcome(of: Outcome | None) -> list[float | None]:
        if of is None:
            return [None] * len(figures)
        times = (of.exceedance_seconds / MINUTE, of.downtime_seconds / MINUTE, of.operating_seconds / HOUR)
        return [*times, *(unit.showing(of.kg.get(name)).value for name, unit in masses.items())]

    def rows() -> Iterator[tuple[Cell, ...]]:
        for one in amendments(scope.record, scope.lines, scope.period):
            entry, fact, effect = one.entry, one.entry.fact, one.effect
            before, after = (effect.before, effect.after) if effect else (None, None)
            span = map(scope.when, (effect.at, effect.end) if effect else (None, None))
            pairs = zip(outcome(before), outcome(after), strict=True)
            yield (
                fact.line, fact.KIND, scope.when(fact.at), scope.when(fact.end), *_said(fact), one.action,
                yes(one.stands), entry.author, entry.reason, scope.when(round(entry.recorded)), entry.seq,
                int(entry.key), effect_in_words(effect, site), *span, *chain.from_iterable(pairs),
            )  # fmt: skip

    headers = (
        "line", "kind", "start", "end", *_SAID, "action", "stands", "by", "reason", "recorded", "entry",
        "first_entry", "effect", "effect_start", "effect_end",
        *(headed(f"{name}_{when}", unit) for name, unit in figures.items() for when in ("before", "after")),
    )  # fmt: skip
    return Listing("amendments", _ABOUT, headers, rows)


def _said(fact: Amendment) -> list[Cell]:
    said: dict[str, Cell] = {}
    match fact:
        case Invalid():
            said = {"signal": fact.signal, "cause": fact.cause, "imports_through": fact.last_import}
        case Rescale():
            said = {
                "signal": fact.signal,
                "factor": fact.factor,
                "offset": fact.offset,
                "unit": fact.unit.symbol,
            }
        case Restatement():
            said = {"config": fact.config}
    return [said.get(name) for name in _SAID]
