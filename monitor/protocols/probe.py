"""Reading every signal once, for the person who commissions a plant."""

import asyncio
import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.plant.clock import Clock
from monitor.plant.devices import Device
from monitor.plant.measurements.scans import Layout, Mark, Quality, Scan
from monitor.plant.names import SignalId
from monitor.plant.signals import Form, Role, Signal
from monitor.plant.site import Plant
from monitor.plant.units import Dimension
from monitor.protocols.collectors import Collector, collectors
from monitor.protocols.conversion import Conversion
from monitor.protocols.driver import DeviceFault, RawValues, Reader
from monitor.protocols.heartbeat import Heartbeat

_HEARTBEAT_EVERY = 0.25
_HOLD = 1.0


@dataclass(frozen=True)
class Probed:
    """What one device gave, with hints for the values that look wrong."""

    scan: Scan
    raw: Sequence[float | str | None]
    """By column."""
    hints: Mapping[SignalId, str] = field(default_factory=dict)
    """By signal id."""
    unread: Set[int] = frozenset()
    """Columns of which the device, or its line, told nothing."""

    def value(self, column: int) -> float | str | None:
        if (mark := self.scan.marks.get(column)) is None:
            return float(self.scan.values[column])
        return mark.text if mark.quality is Quality.GOOD else None


async def probe(plant: Plant, clock: Clock) -> list[Probed]:
    """All connections at once, so that dead devices cost one timeout between them."""
    found = await asyncio.gather(*(_probe_with_hints(plant, each) for each in collectors(plant, clock)))
    return [probed for devices in found for probed in devices]


async def _probe_with_hints(plant: Plant, collector: Collector) -> list[Probed]:
    results = []
    for device, probed in (await _read_once(collector)).items():
        doubted = [
            (signal, probed.value(column))
            for column, signal in enumerate(collector.spec.signals[device])
            if column not in probed.unread and not _credible(plant, signal, probed.value(column))
        ]
        hints = {signal.id: _doubt(signal) for signal, value in doubted if value is not None}
        for name, mend in (await _mends(plant, collector, device, [s for s, _ in doubted])).items():
            hints[name] = f"{hints[name]}; {mend}" if name in hints else mend
        hints |= await _whole_arrays(collector, device, probed)
        results.append(replace(await _with_standby(collector, device, probed), hints=hints))
    return results


async def _with_standby(collector: Collector, device: Device, probed: Probed) -> Probed:
    """Try the standby server too. One that was never tried would fail on the day that it is needed."""
    if (standby := collector.driver.standby(device)) is None or probed.scan.fault:
        return probed
    key, second = standby
    spec = replace(collector.spec, signals={second: collector.spec.signals[device]})
    tried = (await _read_once(replace(collector, spec=spec)))[second]
    lacking = (
        mark.text
        for column, mark in tried.scan.marks.items()
        if tried.value(column) is None and probed.value(column) is not None
    )
    if (trouble := tried.scan.fault or next(lacking, None)) is None:
        return probed
    notice = "; ".join(filter(None, (probed.scan.notice, f"{key}: {trouble}")))
    return replace(probed, scan=replace(probed.scan, notice=notice))


def _credible(plant: Plant, signal: Signal, value: float | str | None) -> bool:
    return value is not None and plausible(plant, signal, value)


def _doubt(signal: Signal) -> str:
    return "no product in the config has this code or name" if signal.form is Form.TEXT else "implausible"


async def _mends(
    plant: Plant, collector: Collector, device: Device, doubted: Sequence[Signal]
) -> dict[SignalId, str]:
    """Read what may have been meant, and tell of the smallest changes that give a plausible value."""
    trials = [
        (signal, keys, meant) for signal in doubted for meant, keys in collector.driver.slips(signal.source)
    ]
    if not trials:
        return {}
    probed = await _read_instead(collector, device, [replace(s, source=meant) for s, _, meant in trials])
    found: dict[SignalId, dict[int, list[str]]] = {}
    for column, (signal, keys, _) in enumerate(trials):
        # Any unused register reads zero, so a zero proves nothing.
        if probed.raw[column] and _credible(plant, signal, value := probed.value(column)):
            shown = f"{value:.6g} {signal.unit.symbol}".rstrip() if isinstance(value, float) else repr(value)
            found.setdefault(signal.id, {}).setdefault(len(keys), []).append(
                f"{' and '.join(keys)} gives {shown}"
            )
    return {name: ", or ".join(by_size[min(by_size)]) for name, by_size in found.items()}


async def _whole_arrays(collector: Collector, device: Device, probed: Probed) -> dict[SignalId, str]:
    """Some devices give an array's first element for its bare name. Only an array has a second."""
    trials = [
        replace(signal, source=second)
        for column, signal in enumerate(collector.spec.signals[device])
        if isinstance(probed.raw[column], float)
        and (second := collector.driver.second_element(signal.source))
    ]
    seconds = (await _read_instead(collector, device, trials)).raw if trials else []
    hint = "a whole array, which gives its first element; add the index, such as [0]"
    return {signal.id: hint for signal, raw in zip(trials, seconds, strict=True) if raw is not None}


async def _read_instead(collector: Collector, device: Device, signals: Sequence[Signal]) -> Probed:
    device = replace(device, heartbeat=None)
    spec = replace(collector.spec, signals={device: tuple(signals)})
    return (await _read_once(replace(collector, spec=spec)))[device]


async def _read_once(collector: Collector) -> dict[Device, Probed]:
    readers, found = collector.readers(), {}
    try:
        for device, reader in readers.items():
            signals = collector.spec.signals[device]
            try:
                answer, fault = await _live_answer(device, len(signals), reader, collector.clock), None
            except DeviceFault as error:
                mark, fault = Mark(error.quality or Quality.MISSING, str(error)), str(error)
                marks = dict.fromkeys(range(len(signals)), mark)
                answer = RawValues(np.full(len(signals), np.nan), marks, unread=set(marks))
            values, marks = Conversion(signals).apply(answer)
            scan = Scan(
                device=device.name,
                time=collector.clock.now(),
                hold=_HOLD,
                layout=Layout.of(signals),
                values=values,
                marks=marks,
                fault=fault,
                notice=answer.notice,
            )
            raw = [answer.value(column) for column in range(len(signals))]
            found[device] = Probed(scan, raw, unread=answer.unread)
    finally:
        for reader in readers.values():
            await reader.close()
    return found


async def _live_answer(device: Device, signals: int, reader: Reader, clock: Clock) -> RawValues:
    """With a heartbeat, the first answer that shows the PLC's program to be running."""
    heartbeat = Heartbeat(signals, device.heartbeat_timeout)
    while True:
        try:
            answer = await reader.read()
        except DeviceFault as fault:
            if not fault.undecided:
                raise
            heartbeat = Heartbeat(signals, device.heartbeat_timeout)  # the next answer is another server's
        else:
            if device.heartbeat:
                heartbeat.check(answer, clock.monotonic())
            if heartbeat.has_changed or not device.heartbeat:
                return answer
        await clock.sleep(_HEARTBEAT_EVERY)


_SMALLEST, _LARGEST = 1e-6, 1e9
"""The bytes of a float, jumbled, nearly always make a number outside these."""
_LARGEST_TOTAL = 1e13

_BY_NAME = {
    "line_speed": (-0.1, 10.0),
    "mat_width": (0.1, 10.0),
    "mat_weight": (-0.1, 60.0),
    "loi": (0.0, 0.5),
    "binder_rate": (-0.1, 20.0),
    "glass_flow": (-0.1, 20.0),
    "feed_rate": (-0.1, 50.0),
    "molten_rate": (-0.1, 50.0),
    "product_rate": (-0.1, 50.0),
    "primary_voltage": (-10.0, 1000.0),
    "primary_current": (-10.0, 1000.0),
    "secondary_voltage": (-150e3, 150e3),
    "secondary_current": (-10.0, 10.0),
    "inlet_temperature": (230.0, 900.0),
    "water_flow": (-0.001, 1.0),
    "liquid_flow": (-0.001, 1.0),
    "pressure_drop": (-500.0, 30e3),
}
"""In SI units, and far wider than any working plant's."""
_TEMPERATURES = (200.0, 2200.0)


def plausible(plant: Plant, signal: Signal, value: float | str) -> bool:
    """Whether a value could be real.

    This only advises the person who commissions a plant: what is recorded depends on a signal's own `range`.
    """
    if signal.form is Form.TEXT:
        said = value if isinstance(value, str) else f"{value:.15g}"
        return not plant.products or plant.product(said) is not None
    if isinstance(value, str) or 0 < abs(value) < _SMALLEST:
        return False
    if signal.counter:
        return abs(value) < _LARGEST_TOTAL
    if signal.range:
        return signal.range[0] <= value <= signal.range[1]
    usual = None if signal.role is Role.EXTRA else _BY_NAME.get(re.sub(r"_\d+$", "", signal.name))
    if usual is None and signal.unit.dimension == Dimension.TEMPERATURE:
        usual = _TEMPERATURES
    return usual[0] <= signal.unit.to_base(value) <= usual[1] if usual else abs(value) < _LARGEST
