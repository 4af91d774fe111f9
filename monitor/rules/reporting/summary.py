"""The arithmetic of the summary report, 40 CFR 60.7(d)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from monitor.plant.times import Period, united
from monitor.plant.wording.digits import percent
from monitor.rules.periods import (
    DOWNTIME_CAUSES,
    EXCEEDANCE_CAUSES,
    Category,
    Downtime,
    Exceedance,
    Explained,
    Lapse,
)

EXCEEDANCE_PERCENT = 1
DOWNTIME_PERCENT = 5
"""At either share of the operating time, or more, the full report must go with the summary."""


@dataclass(frozen=True, kw_only=True)
class TimeByCause:
    """A length of time, split by its causes."""

    seconds: float
    by_cause: Mapping[Category, float]
    """Every cause of the form, in its order. They add up to `seconds`."""
    share: float | None
    """Of the operating time; None if there was none."""


@dataclass(frozen=True, kw_only=True)
class SummaryReport:
    """The figures of one line's summary form, and whether that form suffices."""

    operating_seconds: float
    exceedances: TimeByCause
    downtime: TimeByCause

    @property
    def suffices(self) -> bool:
        """Whether the summary may be sent alone: 60.7(d)(1)."""
        shares = ((self.exceedances, EXCEEDANCE_PERCENT), (self.downtime, DOWNTIME_PERCENT))
        return all(not t.seconds or 100 * t.seconds < most * self.operating_seconds for t, most in shares)

    @property
    def exceedance_percent(self) -> str:
        """For people, with the digits that show on which side of the threshold it lies."""
        return percent(self.exceedances.share, [EXCEEDANCE_PERCENT / 100], decimals=2)

    @property
    def downtime_percent(self) -> str:
        return percent(self.downtime.share, [DOWNTIME_PERCENT / 100], decimals=2)


def summarize(
    period: Period,
    operating_seconds: float,
    exceedances: Sequence[Explained[Exceedance]],
    downtime: Sequence[Explained[Downtime]],
) -> SummaryReport:
    """Sum up the periods by their causes, for one line.

    Only the part of each period that lies inside `period` counts.
    """
    return SummaryReport(
        operating_seconds=operating_seconds,
        exceedances=_tally(exceedances, EXCEEDANCE_CAUSES, period, operating_seconds),
        downtime=_tally(downtime, DOWNTIME_CAUSES, period, operating_seconds),
    )


def _tally(
    lapses: Sequence[Explained[Lapse]], causes: Sequence[Category], period: Period, operating: float
) -> TimeByCause:
    """Overlapping periods count once, under the cause that comes first on the form."""
    counted: list[Period] = []
    by_cause, total = {}, 0.0
    for cause in causes:
        counted += [part for one in lapses if one.cause is cause and (part := one.period.within(period))]
        before, total = total, round(sum(part.seconds for part in united(counted)), 3)
        by_cause[cause] = round(total - before, 3)
    return TimeByCause(seconds=total, by_cause=by_cause, share=total / operating if operating else None)
