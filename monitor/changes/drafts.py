"""One function for each kind of entry. Each takes text as a person typed it, and does all the checking.

An empty text is a field left out. Nothing here writes to the store.
"""

import re
from collections.abc import Iterator

from monitor.changes.door import Draft
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger import verdicts
from monitor.plant.ledger.entries import (
    BinderChange,
    Calibration,
    GaugeReading,
    LoiResult,
    Note,
    ProductChange,
    WaterSolids,
)
from monitor.plant.lines import ControlKind, Line
from monitor.plant.signals import Constant, Form, Role, Signal
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.plant.units import PERCENT, Quantity, cleaned
from monitor.record.pipeline.period_finder import valid_test
from monitor.record.record import Record
from monitor.rules.judging import HandReading
from monitor.rules.sampled_parameters import SOLIDS

OWN_BINDER = "default"
"""The binder type that returns a line to each product's own."""
OUTCOMES = ("pass", "fail")
_USUAL_LOI = (0.005, 0.30)
_USUAL_SOLIDS = 0.20
_SLIP = 5
"""A misplaced decimal point moves a figure tenfold. Nothing ordinary moves it by half of that."""


def draft_loi(record: Record, *, line: str = "", at: str = "", value: str, product: str = "") -> Draft:
    """`at` is when the sample was taken. With no product, it is of whatever the line was making."""
    fact = LoiResult(
        line=inputs.line_named(record.plant, line).name,
        at=entry_time(record, at),
        value=_share(value),
        product=_product(record.plant, product) if product.strip() else None,
    )
    live = record.plant.lines[fact.line].signal("loi")
    remarks = [f"{live.id} goes first; this result counts only while that has no value."] if live else []
    return Draft([fact], list(_loi_doubts(record, fact)), remarks)


def draft_solids(record: Record, *, line: str = "", at: str = "", value: str, control: str = "") -> Draft:
    """The total solids of a wet ESP's water. The device may go unsaid if the line has only one."""
    found = inputs.line_named(record.plant, line)
    devices = [device.name for device in found.controls if device.kind is ControlKind.WET_ESP]
    if not devices:
        raise InputError(f"line: {found.name} has no wet ESP, so it has no water solids to record")
    control = devices[0] if len(devices) == 1 and not control.strip() else control
    fact = WaterSolids(
        line=found.name,
        at=entry_time(record, at),
        control=inputs.one_of("control", control, devices),
        value=_share(re.sub(r"(?i)mg\s*/\s*l$", "ppm", value.strip())),  # a litre of water weighs a kilogram
    )
    name, shown = f"{fact.control}.{SOLIDS}", PERCENT.showing(fact.value)
    doubts = list(_beyond_test(record, found, name, fact.at, shown))
    if fact.value > _USUAL_SOLIDS:
        doubts = [
            f"{shown} of solids is more than the {PERCENT.showing(_USUAL_SOLIDS)} that such water can carry"
        ]
    return Draft([fact], doubts, broken_limits(record, found, name, fact.at, shown))


def draft_gauge(record: Record, *, line: str = "", at: str = "", signal: str, value: str) -> Draft:
    """A control parameter read by hand. A bare number is in the signal's unit."""
    found = inputs.line_named(record.plant, line, signal)
    gauges = {gauge.local_id: gauge for gauge in found.having(Role.CONTROL)}
    gauge = gauges[inputs.signal_named(found, signal, gauges)]
    read = inputs.quantity(value, gauge.unit)
    fact = GaugeReading(line=found.name, at=entry_time(record, at), signal=gauge.id, value=read)
    doubts = [*_out_of_range(gauge, read)] or [*_beyond_test(record, found, gauge.local_id, fact.at, read)]
    remarks = broken_limits(record, found, gauge.local_id, fact.at, read)
    return Draft([fact], doubts, remarks)


def draft_calibration(
    record: Record,
    *,
    line: str = "",
    at: str = "",
    signal: str,
    result: str = "",
    outcome: str = "",
) -> Draft:
    """`signal` names monitors, or control devices for all of theirs, with commas between."""
    found = inputs.line_named(record.plant, line, signal)
    read = (s for s in found.signals if not isinstance(s.source, Constant))
    monitors = [s for s in read if s.form is Form.NUMBER or s.name == "leak_alarm"]
    known = [*(monitor.local_id for monitor in monitors), *sorted({m.part for m in monitors} - {""})]
    named = {inputs.signal_named(found, text, known) for text in signal.split(",")}
    when, result = entry_time(record, at), inputs.words("result", result)
    if (passed := verdicts.passed(outcome.strip() or result)) is None:
        raise InputError(
            f"outcome: {outcome or result!r} does not say how it ended; give the outcome, pass or fail"
        )
    worded = verdicts.passed(result)
    stated = None if passed == worded else passed
    facts = [
        Calibration(line=found.name, at=when, signal=monitor.id, result=result, passed=stated)
        for monitor in monitors
        if named & {monitor.local_id, monitor.part}
    ]
    remarks = ["A failed calibration stays due; enter another once the monitor is mended."]
    doubts = [f"{result!r} reads as a failure"] if passed and worded is False else []
    return Draft(facts, doubts, () if passed else remarks)


def draft_product(record: Record, *, line: str = "", at: str = "", product: str) -> Draft:
    found = inputs.line_named(record.plant, line)
    fact = ProductChange(line=found.name, at=entry_time(record, at), product=_product(record.plant, product))
    said = found.signal("product")
    remarks = [f"The figures follow {said.id}; this entry is kept, and changes none of them."] if said else []
    return Draft([fact], remarks=remarks)


def draft_binder(record: Record, *, line: str = "", at: str = "", binder_type: str) -> Draft:
    if not (name := inputs.words("type", binder_type, longest=100)):
        raise InputError(f"type: name the binder, or say {OWN_BINDER!r} for each product's own")
    fact = BinderChange(
        line=inputs.line_named(record.plant, line).name,
        at=entry_time(record, at),
        binder_type=None if name.casefold() == OWN_BINDER else name,
    )
    return Draft([fact])


def draft_note(record: Record, *, line: str = "", at: str = "", until: str = "", text: str) -> Draft:
    if not (text := inputs.words("text", text)):
        raise InputError("text: the note is empty; say what happened")
    start = entry_time(record, at)
    end = (
        inputs.instant("until", until, record.zone, record.now(), end_of_day=True) if until.strip() else None
    )
    if end is not None and end <= start:
        raise InputError(f"until: {until} is not after the note's start")
    fact = Note(line=inputs.line_named(record.plant, line).name, at=start, end=end, text=text)
    return Draft([fact])


def entry_time(record: Record, text: str) -> float:
    return inputs.instant("at", text, record.zone, record.now())


def _share(text: str) -> float:
    share = cleaned(inputs.quantity(text).base)
    if not 0 <= share < 1:
        raise InputError(f"value: {text} cannot be; it must be from 0 % to under 100 %")
    return share


def _product(plant: Plant, text: str) -> str:
    product = plant.product(text)
    return product.name if product else inputs.one_of("product", text, plant.products)


def _loi_doubts(record: Record, result: LoiResult) -> Iterator[str]:
    name = result.product
    if name is None and (parts := record.figures(result.line, Period(result.at, result.at + 1))):
        name = str(parts[0].product[0])
    product, shown = record.plant.products.get(name or ""), PERCENT.showing(result.value)
    nominals = [p.loi for p in ([product] if product else record.plant.products.values()) if p.loi]
    low, high = _USUAL_LOI
    if any(nominal / 2 <= result.value <= nominal * 2 for nominal in nominals):
        return
    if product and product.loi and not product.loi / _SLIP < result.value < product.loi * _SLIP:
        nominal = PERCENT.showing(product.loi)
        yield f"an LOI of {shown} is implausible for {product.name}, whose nominal LOI is {nominal}"
    elif not low <= result.value <= high:
        yield f"an LOI of {shown} is implausible: it usually lies from {100 * low:g} % to {100 * high:g} %"


def _out_of_range(gauge: Signal, read: Quantity) -> Iterator[str]:
    if gauge.range and read.value is not None and not gauge.range[0] <= read.value <= gauge.range[1]:
        low, high = (Quantity(bound, gauge.unit) for bound in gauge.range)
        yield f"{read} is outside the range of {gauge.id}, {low} to {high}"


def _beyond_test(record: Record, line: Line, name: str, at: float, read: Quantity) -> Iterator[str]:
    """Only a figure far too high is doubted. One near zero is what a failed pump looks like."""
    test = valid_test(record.store, line.name, at)
    tested = test.parameters.get(name) if test else None
    if tested and tested.mean and abs(read.to(tested.unit).value or 0.0) > _SLIP * abs(tested.mean):
        yield f"{read} is over {_SLIP} times the {Quantity(tested.mean, tested.unit)} of the last stack test"


def broken_limits(record: Record, line: Line, name: str, at: float, read: Quantity) -> list[str]:
    datum = HandReading(signal=f"{line.name}.{name}", value=read, stands=Period.at(at))
    return [
        f"{read} is outside the limit on {limit.signal}: {limit} ({limit.citation})."
        for limit in record.limits_at(line, at)
        if datum.breaks(limit)
    ]
