"""What people measure: lab results, gauge readings and calibrations."""

import re
from collections.abc import Iterator

from monitor.changes.entry_kind import (
    AT,
    LINE,
    Draft,
    EntryKind,
    Field,
    Options,
    control_signals,
    entry_time,
    monitor_options,
    typed_quantity,
)
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger import verdicts
from monitor.plant.ledger.entries import (
    Calibration,
    GaugeReading,
    LoiResult,
    WaterSolids,
)
from monitor.plant.lines import ControlKind, Line
from monitor.plant.names import SignalId
from monitor.plant.signals import Constant, Form, Role, Signal
from monitor.plant.site import Plant
from monitor.plant.times import Period
from monitor.plant.units import PERCENT, Quantity, cleaned
from monitor.plant.wording.labels import capitalized, in_words, label
from monitor.record.pipeline.period_finder import valid_test
from monitor.record.reach import loi_lasts
from monitor.record.record import Record
from monitor.rules.judging import HandReading
from monitor.rules.sampled_parameters import SOLIDS, SOLIDS_INTERVAL
from monitor.rules.shift_record import READING_INTERVAL

OUTCOMES = ("pass", "fail")
_USUAL_LOI = (0.005, 0.30)
_USUAL_SOLIDS = 0.20
_SLIP = 5
"""A misplaced decimal point moves a figure tenfold. Nothing ordinary moves it by half of that."""


def product_options(plant: Plant) -> Options | None:
    """Offer the config's products. Where it has none, any text is taken."""
    return [(name, name) for name in plant.products] or None


def _wet_esps(plant: Plant) -> Options:
    controls = (control for line in plant.lines.values() for control in line.controls)
    names = dict.fromkeys(one.name for one in controls if one.kind is ControlKind.WET_ESP)
    return [(name, capitalized(in_words(name))) for name in names]


def _gauges(plant: Plant) -> Options:
    return [(signal.id, label(plant, signal.id)) for signal in control_signals(plant)]


def draft_loi(record: Record, *, line: str = "", at: str = "", value: str, product: str = "") -> Draft:
    """Enter a lab's loss on ignition.

    `at` is when the sample was taken. With no product, it is of whatever the line was making.
    """
    fact = LoiResult(
        line=inputs.line_named(record.plant, line).name,
        at=entry_time(record, at),
        value=_share(value),
        product=product_named(record.plant, product) if product.strip() else None,
    )
    live = record.plant.lines[fact.line].signal("loi")
    remarks = [f"{live.id} goes first; this result counts only while that has no value."] if live else []
    return Draft([fact], list(_loi_doubts(record, fact)), remarks)


LOI = EntryKind(
    fact=LoiResult,
    title="Loss on ignition",
    summary="A lab's LOI result, at the time that the sample was taken.",
    fields=(
        LINE,
        AT,
        Field("value", "LOI", 'Loss on ignition, such as "4.8 %".', required=True),
        Field("product", "Product", "By default, whatever the line was making.", options=product_options),
    ),
    draft=draft_loi,
    slot=lambda fact: fact.product,
    typed=lambda fact, _: {
        "value": typed_quantity(PERCENT.showing(fact.value)),
        "product": fact.product or "",
    },
    reach=lambda record, fact: fact.at + loi_lasts(record.store, fact.line, record.plant),
)


def draft_solids(record: Record, *, line: str = "", at: str = "", value: str, control: str = "") -> Draft:
    """The total solids of a wet ESP's water. The device may go unsaid if the line has only one."""
    found = inputs.line_named(record.plant, line)
    devices = [device.name for device in found.controls if device.kind is ControlKind.WET_ESP]
    if not devices:
        raise InputError.of("line", f"{found.name} has no wet ESP, so it has no water solids to record")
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


WATER_SOLIDS = EntryKind(
    fact=WaterSolids,
    title="ESP water solids",
    summary="The day's total solids in a wet ESP's water.",
    fields=(
        LINE,
        AT,
        Field("value", "Total solids", 'Total solids, such as "1.2 %" or "12000 mg/L".', required=True),
        Field("control", "ESP", "The wet ESP. Not needed if the line has one.", options=_wet_esps),
    ),
    draft=draft_solids,
    typed=lambda fact, _: {"value": typed_quantity(PERCENT.showing(fact.value)), "control": fact.control},
    reach=lambda _, fact: fact.at + SOLIDS_INTERVAL,
)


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


GAUGE = EntryKind(
    fact=GaugeReading,
    title="Gauge reading",
    summary="A control parameter read by hand, as while its PLC is down.",
    fields=(
        LINE,
        AT,
        Field(
            "signal",
            "Gauge",
            "Such as L1.scrubber.pressure_drop.",
            required=True,
            options=_gauges,
            names_line=True,
        ),
        Field("value", "Reading", "A bare number is in the signal's unit.", required=True),
    ),
    draft=draft_gauge,
    typed=lambda fact, _: {"signal": fact.signal, "value": typed_quantity(fact.value)},
    reach=lambda _, fact: fact.at + READING_INTERVAL,
)


def draft_calibration(
    record: Record,
    *,
    line: str = "",
    at: str = "",
    signal: str,
    result: str = "",
    outcome: str = "",
) -> Draft:
    """Enter a calibration and its outcome.

    `signal` names monitors, or control devices for all of theirs, with commas between.
    """
    found = inputs.line_named(record.plant, line, signal)
    read = (s for s in found.signals if not isinstance(s.source, Constant))
    monitors = [s for s in read if s.form is Form.NUMBER or s.name == "leak_alarm"]
    known = [*(monitor.local_id for monitor in monitors), *sorted({m.part for m in monitors} - {""})]
    named = {inputs.signal_named(found, text, known) for text in signal.split(",")}
    when, result = entry_time(record, at), inputs.words("result", result)
    if (passed := verdicts.passed(outcome.strip() or result)) is None:
        raise InputError.of(
            "outcome", f"{outcome or result!r} does not say how it ended; give the outcome, pass or fail"
        )
    worded = verdicts.passed(result)
    facts = [
        Calibration(
            line=found.name,
            at=when,
            signal=monitor.id,
            result=result,
            passed=passed,
            by_words=passed == worded,
        )
        for monitor in monitors
        if named & {monitor.local_id, monitor.part}
    ]
    remarks = ["A failed calibration stays due; enter another once the monitor is mended."]
    doubts = [f"{result!r} reads as a failure"] if passed and worded is False else []
    return Draft(facts, doubts, () if passed else remarks)


CALIBRATION = EntryKind(
    fact=Calibration,
    title="Calibration",
    summary="A monitor's calibration.",
    fields=(
        LINE,
        AT,
        Field(
            "signal",
            "Monitor",
            "A monitor, or a device for all of its.",
            required=True,
            several=True,
            options=lambda plant: monitor_options(plant, plant.signals.values()),
            names_line=True,
        ),
        Field("result", "Result", "What was found and done.", resets="outcome"),
        Field(
            "outcome",
            "Outcome",
            "Needed if the result does not say it plainly. With neither, it passed.",
            choices=OUTCOMES,
        ),
    ),
    draft=draft_calibration,
    typed=lambda fact, _: {
        "signal": fact.signal,
        "result": fact.result,
        "outcome": "fail" if fact.failed else "pass",
    },
)


def _share(text: str) -> float:
    share = cleaned(inputs.quantity(text).base)
    if not 0 <= share < 1:
        raise InputError.of("value", f"{text} cannot be; it must be from 0 % to under 100 %")
    return share


def product_named(plant: Plant, text: str) -> str:
    """The config's name of the product that a person gave."""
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
    """A sentence for each limit that a value read by hand lies outside."""
    datum = HandReading(signal=SignalId.of(line.name, name), value=read, stands=Period.at(at))
    return [
        f"{read} is outside the limit on {limit.signal}: {limit} ({limit.citation})."
        for limit in record.limits_at(line, at)
        if datum.breaks(limit)
    ]
