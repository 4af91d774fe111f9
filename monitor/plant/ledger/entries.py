"""What people enter. Who entered it, and each correction, is the ledger's business."""

from collections.abc import Mapping
from dataclasses import dataclass

from monitor.plant.ledger import verdicts
from monitor.plant.ledger.facts import Fact, Lasting, MeetsDuty
from monitor.plant.names import NO_SIGNAL, LocalName, ProductName, SignalId
from monitor.plant.permit import DONE
from monitor.plant.units import Quantity


@dataclass(frozen=True, kw_only=True)
class LoiResult(MeetsDuty):
    """A lab's loss on ignition. `at` is when the sample was taken."""

    KIND = "loi"
    DAILY = True
    value: float
    """As a fraction."""
    product: ProductName | None = None
    """None for whatever the line was making then."""


@dataclass(frozen=True, kw_only=True)
class WaterSolids(MeetsDuty):
    """The total solids in a control device's water."""

    KIND = "solids"
    OF_A_DEVICE = True
    DAILY = True
    control: LocalName
    value: float
    """Total solids of a wet ESP's water, as a fraction."""

    def attempts(self) -> Mapping[str, bool]:
        return {self.control: True}


@dataclass(frozen=True, kw_only=True)
class Calibration(MeetsDuty):
    """A monitor's calibration: the technician's words, and its outcome."""

    KIND = "calibration"
    OF_A_DEVICE = True
    signal: SignalId
    result: str = ""
    passed: bool | None = None
    """None only in what releases up to 0.2.0 stored. It is filled in as that is read."""
    by_words: bool = False
    """The result's words gave the outcome, so they say it already."""

    def __post_init__(self) -> None:
        if self.passed is None:
            object.__setattr__(self, "passed", verdicts.passed_when_stored(self.result))
            object.__setattr__(self, "by_words", True)

    @property
    def failed(self) -> bool:
        return not self.passed

    @property
    def questioned(self) -> bool:
        """Whether it counts as passed by words that would be asked about today."""
        return self.by_words and not self.failed and not verdicts.passed(self.result)

    @property
    def finding(self) -> str:
        """The result, and the outcome where the words alone do not give it."""
        if self.by_words:
            return self.result
        return "; ".join(filter(None, ("Passed" if self.passed else "Failed", self.result)))

    def attempts(self) -> Mapping[str, bool]:
        return {self.signal.local: not self.failed}


@dataclass(frozen=True, kw_only=True)
class ProductChange(Fact):
    """What a line makes from `at` on, for a line whose PLC does not name the product."""

    KIND = "product"
    product: ProductName


@dataclass(frozen=True, kw_only=True)
class BinderChange(Fact):
    """Stands in for the product's own binder type until the next such entry."""

    KIND = "binder"
    binder_type: str | None
    """None returns to each product's own."""


@dataclass(frozen=True, kw_only=True)
class GaugeReading(Fact):
    """A control parameter read by hand."""

    KIND = "gauge"
    signal: SignalId
    value: Quantity


@dataclass(frozen=True, kw_only=True)
class Note(Lasting):
    KIND = "note"
    text: str

    @property
    def until(self) -> float:
        return self.at if self.end is None else self.end


@dataclass(frozen=True, kw_only=True)
class Done(MeetsDuty):
    """A recurring duty was done."""

    KIND = DONE
    OF_A_DEVICE = True
    duty: LocalName
    text: str = ""

    def attempts(self) -> Mapping[str, bool]:
        return {self.duty: True}


@dataclass(frozen=True, kw_only=True)
class Sample(MeetsDuty):
    """A figure of a resin lot, a binder batch, a day's charge or the product."""

    KIND = "sample"
    DAILY = True
    name: str
    value: Quantity
    text: str = ""

    def attempts(self) -> Mapping[str, bool]:
        return {self.name: True}


@dataclass(frozen=True, kw_only=True)
class CorrectiveAction(Fact):
    """What was done about an exceedance. `at` is when it began."""

    KIND = "action"
    signal: SignalId = NO_SIGNAL
    """The full id of a signal or device; empty for whatever was outside its limit on the line."""
    text: str


@dataclass(frozen=True, kw_only=True)
class MonthTotal(Fact):
    """A cap's total for a month that the record does not cover. `at` is the month's start."""

    KIND = "total"
    cap: str
    value: Quantity


@dataclass(frozen=True, kw_only=True)
class ReportedChange(Fact):
    """A change in monitors, process or controls. Unlike a note, it goes into the semiannual report."""

    KIND = "change"
    text: str


@dataclass(frozen=True, kw_only=True)
class DeviationCause(Lasting):
    """Why a duty was missed, a cap passed or a test failed in this time, and what was done about it."""

    KIND = "deviation"
    end: float
    about: LocalName
    """A duty's name, a cap's, `STACK_TEST`, `READINGS` or "report". Caps and reports belong to no line."""
    text: str
    action: str = ""


STACK_TEST, READINGS = "stack-test", "readings"
