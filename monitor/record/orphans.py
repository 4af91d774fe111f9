"""What the record holds for a line, device or product that the config does not have, and so goes unused."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

from monitor.alarms.baseline import Baseline
from monitor.plant.errors import InputError, StoreError
from monitor.plant.site import Plant
from monitor.plant.times import local
from monitor.record.record import Record
from monitor.rules.stack_test import FiledTest
from monitor.store.database import Access
from monitor.store.store import Store


@dataclass(frozen=True)
class _Gone:
    kind: str
    name: str
    line: str = ""
    """Of a control device."""

    def table(self, name: str) -> str:
        return f"lines.{self.line}.controls.{name}" if self.line else f"{self.kind}s.{name}"


def orphans(record: Record, *, only_if_renamed: bool = False) -> list[str]:
    """A sentence for each. A thing looks renamed if the config has another that never stood beside it."""
    lost: dict[_Gone, dict[str, None]] = {}
    with record.snapshot():
        for gone, what in (*_of_tests(record), *_of_baselines(record)):
            lost.setdefault(gone, {})[what] = None
        versions = record.configs() if lost else []
    sentences = []
    for gone, whats in lost.items():
        names = _names_like(gone)
        beside = {name for version in versions if gone.name in names(version) for name in names(version)}
        new = [f"[{gone.table(name)}]" for name in names(record.plant) if name not in beside]
        if new or not only_if_renamed:
            name = ".".join(filter(None, (gone.line, gone.name)))
            sentences.append(
                f"the config has no {gone.kind} {name}, which leaves unused {' and '.join(whats)}. If it was"
                f' renamed, put formerly = "{gone.name}" under {" or ".join(new) or "its new name"}, and'
                " `woolwatch restate` the time since"
            )
    return sentences


def against_the_record(plant: Plant) -> Plant:
    """The plant, with the orphans among its warnings. The record is only read, and not even upgraded."""
    with ExitStack() as opened, suppress(StoreError):
        try:
            store = opened.enter_context(Store(plant.site.data_dir, access=Access.AS_IT_IS))
        except InputError:  # it is none of ours, which whatever needs the record will say
            return plant
        return replace(plant, warnings=(*plant.warnings, *orphans(Record(store.named_as(plant), plant))))
    return plant


def _of_tests(record: Record) -> Iterator[tuple[_Gone, str]]:
    """A line's newest test sets its bands, and each product's newest its estimates."""
    tests = [entry.fact for entry in record.entries(FiledTest) if entry.fact.valid]
    newest = {test.line: test for test in tests}
    for test in {(test.line, test.product): test for test in tests}.values():
        named = f"the stack test of {local(test.at, record.zone).date()}"
        if test.line not in record.plant.lines:
            yield _Gone("line", test.line), f"{named} with its bands"
            continue
        if test.product and record.plant.product(test.product) is None:
            yield _Gone("product", test.product), named
        if test is newest[test.line]:
            for name in test.parameters:
                if gone := _device(record.plant, test.line, name):
                    yield gone, f"its bands from {named}"


def _of_baselines(record: Record) -> Iterator[tuple[_Gone, str]]:
    configured = None
    for baseline in record.facts(Baseline):
        if baseline.line not in record.plant.lines:
            yield _Gone("line", baseline.line), "its drift baselines"
        elif gone := _device(record.plant, baseline.line, baseline.signal.local):
            yield gone, "its drift baselines"
        elif baseline.product and record.plant.product(baseline.product) is None:
            # A code that no config ever had is a product of its own, and still has its baselines.
            configured = configured or {name for version in record.configs() for name in version.products}
            if baseline.product in configured:
                yield _Gone("product", baseline.product), "its drift baselines"


def _device(plant: Plant, line: str, local_id: str) -> _Gone | None:
    part, found = local_id.rpartition(".")[0], plant.lines[line]
    known = {"", *(control.name for control in found.controls), *(signal.part for signal in found.signals)}
    return None if part in known else _Gone("control device", part, line)


def _names_like(gone: _Gone) -> Callable[[Plant], Collection[str]]:
    if gone.line:
        return lambda plant: (
            [c.name for c in plant.lines[gone.line].controls] if gone.line in plant.lines else []
        )
    return lambda plant: plant.lines if gone.kind == "line" else plant.products
