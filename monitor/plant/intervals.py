"""Lengths of time on the plant's calendar, as duties and caps are written."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from monitor.plant.errors import InputError


class Step(StrEnum):
    """The calendar's units."""

    HOUR = "hour"
    SHIFT = "shift"
    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    QUARTER = "quarter"
    HALF_YEAR = "half year"
    YEAR = "year"


_DAYS = {Step.DAY: 1, Step.WEEK: 7}
_MONTHS = {Step.MONTH: 1, Step.QUARTER: 3, Step.HALF_YEAR: 6, Step.YEAR: 12}
_SPELLINGS = {step.value: step for step in Step} | {
    "h": Step.HOUR, "hr": Step.HOUR, "hourly": Step.HOUR, "d": Step.DAY, "daily": Step.DAY,
    "weekly": Step.WEEK, "monthly": Step.MONTH, "quarterly": Step.QUARTER, "half": Step.HALF_YEAR,
    "semiannual": Step.HALF_YEAR, "yr": Step.YEAR, "yearly": Step.YEAR, "annual": Step.YEAR,
    "semiannually": Step.HALF_YEAR, "annually": Step.YEAR,
}  # fmt: skip
_TEXT = re.compile(
    r"(?:rolling )?([1-9]\d{0,3})? ?(?:calendar |operating |consecutive |rolling )?(.+?)s?(?: rolling)?"
)


@dataclass(frozen=True)
class Interval:
    """One step is a period of the calendar, such as May. Several are counted from wherever they begin."""

    step: Step
    count: int = 1

    @staticmethod
    def parse(text: str) -> "Interval":
        found = _TEXT.fullmatch(" ".join(text.lower().replace("-", " ").split()))
        if not found or (step := _SPELLINGS.get(found[2])) is None:
            raise InputError(
                f'{text!r} is no length of time; write one such as "day", "month" or "12 months"'
            )
        interval = Interval(step, int(found[1] or 1))
        if step is Step.SHIFT and interval.count > 1:
            raise InputError('write "shift", or a number of hours')
        if interval.count * _MONTHS.get(step, 0) > 12 * 50:
            raise InputError(f"{text!r} is too long; the most is 50 years")
        return interval

    @property
    def in_days(self) -> bool:
        """Whether it is made of whole days."""
        return self.step not in (Step.HOUR, Step.SHIFT)

    def first_day(self, day: date) -> date:
        """Of the step that holds the day. A week begins on Monday."""
        if months := _MONTHS.get(self.step):
            return date(day.year, day.month - (day.month - 1) % months, 1)
        return day - timedelta(days=day.weekday() % _DAYS[self.step])

    def moved(self, day: date, steps: int) -> date:
        if self.step in _DAYS:
            return day + timedelta(days=steps * _DAYS[self.step])
        year, month = divmod(day.year * 12 + day.month - 1 + steps * _MONTHS[self.step], 12)
        return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))

    def __str__(self) -> str:
        return self.step.value if self.count == 1 else f"{self.count} {self.step}s"
