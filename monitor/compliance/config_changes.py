"""How one config differs from another, in plain words, as far as that can move a figure or a verdict.

A config is spelled out as terms: each has a subject, such as "The speed above which L1 counts as operating",
and a value in words. Two configs are compared term by term. A test holds every field of the config to have a
term here, or to be known to move nothing.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from monitor.compliance.scope import Scope
from monitor.compliance.wording import cap_in_words, sentences
from monitor.plant.ledger.amendments import Restatement
from monitor.plant.ledger.entries import ReportedChange
from monitor.plant.lines import MELTERS, Control, Line, Stack
from monitor.plant.measurements.averaging import running_threshold, sign_of_running
from monitor.plant.names import SignalId
from monitor.plant.permit import TestedBound
from monitor.plant.signals import Constant, Form
from monitor.plant.site import Plant, Site
from monitor.plant.times import FOREVER, MINUTE, Period, local
from monitor.plant.units import PERCENT, Quantity, Unit, cleaned, figure
from monitor.plant.wording.digits import length_in_words
from monitor.plant.wording.labels import capitalized, in_words, label
from monitor.plant.wording.phrases import between, listed
from monitor.record.record import Record
from monitor.rules.catalog import regulations_of
from monitor.rules.limits import basis

_ALL_DIGITS = 12


class _Term(NamedTuple):
    key: tuple[str, ...]
    """Terms within a device, a signal or a source begin with that one's key."""
    subject: str
    value: str = ""
    """Empty where it is not set."""
    unsaid: object = None
    """A part of the value that means nothing to a reader, such as an address."""


def config_changes(scope: Scope) -> list[tuple[float, str]]:
    """Each with its time. A config counts from the first minute that the record has under it."""
    found: dict[tuple[str, str], float] = {}
    for line in scope.lines:
        for at, before, after in _steps(scope, line):
            for sentence in differences_in_words(scope.plant, before, after, line):
                found.setdefault((scope.day(at), sentence), at)
        # Days and half years are counted in today's zone, whichever the time was recorded in.
        for during, last in scope.record.configs_of(line, scope.period)[-1:]:
            if (zone := last.site.timezone) != (today := scope.plant.site.timezone):
                said = f"The plant's time zone has since changed from {zone} to {today}, which moves each day"
                found.setdefault(("", said), during.start)
    by_time: dict[float, list[str]] = {}
    for (_, sentence), at in found.items():
        by_time.setdefault(at, []).append(sentence)
    return sorted((at, sentences(*said)) for at, said in by_time.items())


def _steps(scope: Scope, line: str) -> Iterator[tuple[float, Plant, Plant]]:
    """From one minute's config to the next one's, or to that of a file which came later for the same time.

    A restatement tells its own.
    """
    record, reach = scope.record, Period(scope.period.start - MINUTE, scope.period.end)
    restated = [entry.fact.period for entry in record.all_revisions(Restatement, line, reach)]
    edges = {edge for one in record.facts(Restatement, line, reach) for edge in (one.at, one.until)}
    for (_, before), (during, after) in pairwise(record.configs_of(line, reach)):
        if during.start not in edges:
            yield during.start, before, after
    for at, before, after in record.earlier_configs(line, scope.period):
        if not any(at in period for period in restated):
            yield at, before, after


def restated_in_words(record: Record, restatement: Restatement) -> list[str]:
    """What a restatement changed of the config that its time was judged by."""
    after = record.config_numbered(restatement.config)
    found = (
        sentence
        for number in dict.fromkeys(number for _, number in restatement.earlier)
        for sentence in differences_in_words(
            record.plant, record.config_numbered(number), after, restatement.line
        )
    )
    return list(dict.fromkeys(found))


def differences_in_words(today: Plant, before: Plant, after: Plant, line: str) -> Iterator[str]:
    """A sentence for each term of a line, or of the plant, that differs. Things have `today`'s names."""
    old, new = ({term.key: term for term in _terms(today, plant, line)} for plant in (before, after))
    come_or_gone = old.keys() ^ new.keys()
    for key, term in (old | new).items():
        if any(key[:length] in come_or_gone for length in range(1, len(key))):
            continue
        if key not in old:
            yield f"{term.subject} was added" + (f": {term.value}" if term.value else "")
        elif key not in new:
            yield f"{term.subject} was removed" + (f"; it was {term.value}" if term.value else "")
        elif old[key].value != term.value:
            yield f"{term.subject} was changed from {old[key].value or 'none'} to {term.value or 'none'}"
        elif old[key].unsaid != term.unsaid:
            yield f"{term.subject} was changed"


def _terms(today: Plant, plant: Plant, name: str) -> Iterator[_Term]:
    site = plant.site
    yield _Term(("zone",), "The plant's time zone", site.timezone)
    yield _Term(("table",), "The table of AP-42 factors", capitalized(site.factor_table))
    yield _Term(
        ("shifts",), "The start of the shifts", listed(f"{at:%H:%M}" for at in sorted(site.shifts.values()))
    )
    for cap in plant.caps.values():
        if name in (cap.lines or [name]):
            fill = "; time without data at the highest rate" if cap.fill == "highest" else ""
            value = cap_in_words(today, cap) + fill + _dates(cap.holds, site)
            yield _Term(("cap", cap.name), f"The cap of {cap.citation}", f"“{value}”")
    for pollutant, hazardous in plant.pollutants.items():
        yield _Term(
            ("pollutant", pollutant), f"The pollutant {in_words(pollutant)}", "a HAP" if hazardous else ""
        )
    if (line := plant.lines.get(name)) is None:
        return
    if line.process not in MELTERS or line.signal("product"):
        for product in plant.products.values():
            key, named = ("product", product.name), f"product {product.name}"
            yield _Term(key, f"The {named}")
            yield _Term((*key, "code"), f"The code of {named}", product.code or "")
            yield _Term((*key, "class"), f"The AP-42 class of {named}", product.ap42_class or "")
            yield _Term((*key, "binder"), f"The binder type of {named}", product.binder_type or "")
            bonded = "phenol-formaldehyde" if product.is_bonded else "unbonded"
            yield _Term((*key, "bonded"), f"The bonding of {named}", bonded)
            yield _Term((*key, "loi"), f"The nominal LOI of {named}", _shown(PERCENT, product.loi))
    yield from _of_line(today, line, site)
    yield from _of_conditions(today, line, site)
    yield from _of_parts(today, line)
    yield from _of_signals(today, line)


def _of_line(today: Plant, line: Line, site: Site) -> Iterator[_Term]:
    named = label(today, line.name)
    yield _Term(("process",), f"The process of {named}", line.process.replace("-", " "))
    for rules in regulations_of(line):
        yield _Term(("rule", rules.id), f"{rules.title}, as a rule for {named},")
    if (sign := sign_of_running(line)) and sign.form is Form.NUMBER:
        subject = f"The {in_words(sign.name)} above which {named} counts as operating"
        yield _Term(("running",), subject, _shown(sign.unit, running_threshold(line, sign)))
    yield _Term(
        ("loi",), f"The time for which a lab LOI stands on {named}", length_in_words(line.loi_valid_for)
    )
    yield _Term(("block",), f"What is held against the bands of {named}", basis(line.exceedance_block))
    scaled = "the binder rate" if line.scale_by_binder else "the pull rate"
    yield _Term(("scaled",), f"What a tested level of {named} is scaled by", scaled)
    since = str(local(line.subject_since, site.zone).date()) if line.subject_since else ""
    yield _Term(("since",), f"The date from which {named} is subject to its rules", since)
    for source in line.sources:
        key, of = ("source", source.name), f"the source {in_words(source.name)} of {named}"
        yield _Term(key, capitalized(of), source.kind.replace("-", " "))
        yield _Term((*key, "activity"), f"The throughput of {of}", in_words(source.activity or ""))
        devices = "all" if source.controls is None else _parts(today, line, source.controls)
        yield _Term((*key, "controls"), f"The control devices of {of}", devices)
        yield _Term((*key, "stack"), f"The stack of {of}", in_words(source.stack or ""))
        yield _Term((*key, "share"), f"The share of {of}", _shown(PERCENT, source.share))
        for name, factor in source.factors.items():
            unit = factor.unit(site.display)
            others = (f"{_shown(unit, level)} for {product}" for product, level in factor.by_product.items())
            value = listed([_shown(unit, factor.level), *others])
            if factor.includes:
                value += f" behind {_parts(today, line, factor.includes)}"
            yield _Term((*key, "factor", name), f"The {in_words(name)} factor of {of}", value)
        for name, portion in source.portions.items():
            value = f"{_shown(PERCENT, portion.share)} of its {in_words(portion.of)}"
            yield _Term((*key, "factor", name), f"The {in_words(name)} factor of {of}", value)


def _of_conditions(today: Plant, line: Line, site: Site) -> Iterator[_Term]:
    named = label(today, line.name)
    for name, level in line.standards.items():
        subject = f"The {in_words(name)} emission limit of {named}"
        yield _Term(("standard", name), subject, _shown(site.display.level, level))
    for limit in line.limits:
        value = (
            f"{between(_bound(limit.minimum), _bound(limit.maximum))}, on {basis(limit.block, limit.rolling)}"
        )
        if limit.allowance.plan_above:
            value += f", with {_shown(PERCENT, limit.allowance.plan_above)} allowed"
        subject = f"The limit on {label(today, limit.signal)} ({limit.citation})"
        yield _Term(("limit", limit.name), subject, value + _dates(limit.holds, site), limit.rule)
    for duty in line.duties:
        subject = f"The duty “{duty.what}” of {named} ({duty.citation})"
        yield _Term(("duty", duty.name), subject, f"every {duty.every}{_dates(duty.holds, site)}")


def _of_parts(today: Plant, line: Line) -> Iterator[_Term]:
    parts: Sequence[Control | Stack] = (*line.controls, *line.stacks)
    for part in parts:
        key, named = ("part", part.name), label(today, SignalId.of(line.name, part.name))
        if isinstance(part, Control):
            yield _Term(key, named, in_words(part.kind.replace("-", "_")))
            for name, share in part.efficiency.items():
                subject = f"The {in_words(name)} efficiency of {named}"
                yield _Term((*key, "efficiency", name), subject, _shown(PERCENT, share))
            for name, share in part.upset_efficiency.items():
                subject = f"The {in_words(name)} efficiency of {named} in an upset"
                yield _Term(
                    (*key, "upset", name), subject, f"{_shown(PERCENT, share)} ({part.upset_citation})"
                )
        else:
            yield _Term(("stack", part.name), f"The stack {named}")
        if part.same_as:
            yield _Term((*key, "shared"), f"The sharing of {named}", label(today, part.same_as))


def _of_signals(today: Plant, line: Line) -> Iterator[_Term]:
    limited = {limit.signal for limit in line.limits} | {cap.of for cap in today.caps.values()}
    for signal in line.signals:
        if signal.id in line.mere_extras and signal.id not in limited:
            continue
        key, named = ("part", signal.part, "signal", signal.name), label(today, signal.id)
        if isinstance(source := signal.source, Constant):
            value = (
                source.value if isinstance(source.value, str) else str(Quantity(source.value, signal.unit))
            )
            yield _Term((*key[:2], "constant", signal.name), f"The constant {named}", value)
            continue
        monitor = f"monitor of {named}"
        yield _Term(key, f"The {monitor}", signal.instrument)
        yield _Term(
            (*key, "source"),
            f"The point from which {named} is read",
            unsaid=(source, signal.sentinels, signal.counter),
        )
        yield _Term((*key, "unit"), f"The unit of the {monitor}", signal.unit.symbol)
        yield _Term((*key, "scale"), f"The scale of the {monitor}", figure(signal.scale, _ALL_DIGITS))
        yield _Term((*key, "offset"), f"The offset of the {monitor}", figure(signal.offset, _ALL_DIGITS))
        valid = " to ".join(figure(edge, _ALL_DIGITS) for edge in signal.range or ())
        yield _Term(
            (*key, "range"), f"The valid range of the {monitor}", valid and f"{valid} {signal.unit.symbol}"
        )


def _parts(today: Plant, line: Line, names: Sequence[str]) -> str:
    return listed(label(today, SignalId.of(line.name, name)) for name in names)


def _shown(unit: Unit, base: float | None) -> str:
    return "" if base is None else f"{figure(cleaned(unit.from_base(base)), 6)} {unit.symbol}"


def _bound(bound: Quantity | TestedBound | None) -> str | None:
    if isinstance(bound, TestedBound):
        return f"{_shown(PERCENT, bound.share)} of the tested {bound.of}"
    return str(bound) if bound else None


def _dates(holds: Period, site: Site) -> str:
    first = f", from {local(holds.start, site.zone).date()}" if holds.start > -FOREVER else ""
    return first + (f", until {local(holds.end - 1, site.zone).date()}" if holds.end < FOREVER else "")


def plant_changes(scope: Scope) -> list[tuple[float, str]]:
    """Those that people entered for the report and those of the config, each with its time."""
    entered = [
        (entry.fact.at, f"{label(scope.plant, line)}: {sentences(entry.fact.text)}")
        for line in scope.lines
        for entry in scope.record.entries(ReportedChange, line, scope.period)
    ]
    return sorted([*entered, *config_changes(scope)])
