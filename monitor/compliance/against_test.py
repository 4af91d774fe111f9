"""A shift's parameters beside their values in the stack test, and the limits that held for them then."""

from collections.abc import Sequence
from dataclasses import dataclass

from monitor.plant.measurements.series import Summary
from monitor.plant.units import Quantity, Unit
from monitor.record.record import Record
from monitor.rules.limits import Limit, level_limits, limits_in_force, side_of
from monitor.rules.shift_record import Reading, Segment, ShiftRecord
from monitor.rules.stack_test import FiledTest


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """All in the unit of `measured`."""

    signal: str
    measured: Summary
    tested: float | None
    limits: Sequence[Limit]

    @property
    def bounds(self) -> list[float | None]:
        return [bound for limit in self.limits for bound in (limit.low, limit.high)]

    def side(self, value: float | None) -> str:
        """For a value outside a limit, "low" or "high"; else empty."""
        return side_of(Quantity(value, self.measured.unit), self.limits)


class TestedValues:
    """The tests and limits that a plant's shifts are held against."""

    def __init__(self, record: Record) -> None:
        self._record, self._plant = record, record.plant
        self._tests = {name: record.valid_tests(name) for name in record.lines()}

    def of_segment(self, line: str, segment: Segment) -> list[Comparison]:
        """By the test and the config in force as it ended."""
        return self._compared(line, segment.end - 1, dict(segment.parameters))

    def of_reading(self, reading: Reading) -> dict[str, Comparison]:
        """By local id, for the spots that were taken. While the line stands, no limit holds."""
        spots = {
            name: Summary(mean=spot.value.value, min=None, max=None, unit=spot.value.unit, coverage=None)
            for name, spot in reading.spots.items()
            if spot and reading.operating
        }
        return dict(zip(spots, self._compared(reading.line, reading.at, spots), strict=True))

    def outside(self, shift: ShiftRecord) -> list[Comparison]:
        """Each signal that was outside a limit at some time in the shift, once."""
        found = (one for segment in shift.segments for one in self.of_segment(shift.line, segment))
        return list({c.signal: c for c in found if c.side(c.measured.min) or c.side(c.measured.max)}.values())

    def _compared(self, name: str, at: float, measured: dict[str, Summary]) -> list[Comparison]:
        line = self._record.line_at(name, at)
        tests = [test for test in self._tests.get(name, ()) if test.at <= at]
        limits = (
            limits_in_force(line, tests) + level_limits(line, self._plant.site.display.level) if line else []
        )

        limited = {limit.signal for limit in limits}
        return [
            Comparison(
                signal=f"{name}.{local_id}",
                measured=summary,
                tested=_tested(tests, local_id, summary.unit, whole_line=f"{name}.{local_id}" in limited),
                limits=[limit.to(summary.unit) for limit in limits if limit.signal == f"{name}.{local_id}"],
            )
            for local_id, summary in measured.items()
        ]


def _tested(tests: Sequence[FiledTest], local_id: str, unit: Unit, *, whole_line: bool) -> float | None:
    """In the newest test that has it: a parameter's mean, or a level that is limited for the whole line.

    Any other level may have been tested at only one of the line's sources.
    """
    for test in reversed(tests):
        if found := test.parameters.get(local_id):
            return Quantity(found.mean, found.unit).to(unit).value
        if whole_line and (level := test.level(local_id.removesuffix("_level"))) is not None:
            return unit.from_base(level)
    return None
