"""What a line is making, its loss on ignition, and the glass that it pulls or the charge that it melts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.emissions.background import Background, standing
from monitor.emissions.figures import LoiOrigin
from monitor.emissions.sources import FINISHED_RATE, PULL_RATE, melt_inputs
from monitor.plant.ledger.entries import ProductChange
from monitor.plant.lines import Product
from monitor.plant.measurements.minutes import LIVE_MAT_GLASS, MAT_RATE, Minutes
from monitor.plant.site import Plant
from monitor.plant.units import Flags, Floats, Integers


@dataclass(frozen=True)
class Making:
    """The product of each row. There are few of them, so each is looked up once."""

    plant: Plant
    names: Sequence[str]
    which: Integers

    @classmethod
    def of(cls, minutes: Minutes, changes: Sequence[ProductChange]) -> "Making":
        plant, said = minutes.plant, minutes.product
        if minutes.line.signal("product") is None:
            said = np.array([*(change.product for change in changes), ""])[standing(changes, minutes.start)]
        words, which = np.unique(said, return_inverse=True)
        only = next(iter(plant.products)) if len(plant.products) == 1 else ""
        return cls(plant, [product_name(plant, word) or only for word in words.tolist()], which)

    @property
    def product(self) -> NDArray[np.str_]:
        return np.array(self.names, np.str_)[self.which]

    def each(self, figure: Callable[[Product | None], float | None]) -> Floats:
        return np.array([figure(self.plant.products.get(name)) for name in self.names], float)[self.which]

    @property
    def bonded(self) -> Flags:
        """An unknown product counts as bonded."""
        return np.array([is_bonded(self.plant, name) for name in self.names], bool)[self.which]

    def binder_type(self, starts: Floats, background: Background) -> NDArray[np.str_]:
        products = (self.plant.products.get(name) for name in self.names)
        own = np.array([(p and p.binder_type) or "" for p in products], np.str_)[self.which]
        changes = background.binders
        entered = np.array([*(change.binder_type or "" for change in changes), ""])[standing(changes, starts)]
        return np.where(entered != "", entered, own)


def product_name(plant: Plant, said: str) -> str:
    """The config's name for what a PLC or a person said, or else that itself."""
    product = plant.products.get(said) or plant.product(said)
    return product.name if product else said


def is_bonded(plant: Plant, said: str) -> bool:
    product = plant.products.get(product_name(plant, said))
    return product is None or product.is_bonded


class Glass:
    """The rates are in kg/s, and NaN where the line is stopped."""

    def __init__(self, minutes: Minutes, making: Making, background: Background) -> None:
        self._minutes = minutes
        self.lab_result = _lab_results(minutes, making, background)
        live = minutes.in_base("loi")
        choices = {
            LoiOrigin.LIVE: np.where((live >= 0) & (live < 1), live, np.nan),
            LoiOrigin.LAB: np.array([*(r.entry.fact.value for r in background.lab), np.nan])[self.lab_result],
            LoiOrigin.ASSUMED: making.each(lambda product: product.loi if product else None),
        }
        available = [~np.isnan(choice) for choice in choices.values()]
        self.loi: Floats = np.select(available, list(choices.values()), np.nan)
        self.loi_origin: Integers = np.select(available, [int(origin) for origin in choices], 0)

        self.mat_rate = self._rate(MAT_RATE)
        self.mat_pull_rate: Floats = np.where(
            self.loi_origin == LoiOrigin.LIVE, self._rate(LIVE_MAT_GLASS), self.mat_rate * (1 - self.loi)
        )
        self.pull_rate = self._rate("glass_flow") if minutes.line.signal("glass_flow") else self.mat_pull_rate
        if melt := melt_inputs(minutes.line):
            self.pull_rate = np.maximum(self._rate(melt[0]) - sum(map(self._rate, melt[1:])), 0.0)

    def activity(self, name: str) -> Floats:
        if name == PULL_RATE:
            return self.pull_rate
        if name != FINISHED_RATE:
            return self._rate(name)
        with_binder = self._rate("glass_flow") / np.where(self.loi < 1, 1 - self.loi, np.nan)
        return first_known(self.mat_rate, first_known(self._rate("product_rate"), with_binder))

    def _rate(self, local_id: str) -> Floats:
        """A negative rate is a fault of its gauge, and must not take away from a total."""
        rate = self._minutes.in_base(local_id)
        return np.where(self._minutes.operating & (rate >= 0), rate, np.nan)


def first_known(preferred: Floats, otherwise: Floats) -> Floats:
    """The preferred value in each row that has one, and else the other."""
    return np.where(np.isnan(preferred), otherwise, preferred)


def _lab_results(minutes: Minutes, making: Making, background: Background) -> Integers:
    """For each row, the index of the newest valid result on its product, or -1."""
    found = np.full(len(minutes), -1, np.int64)
    for number, name in enumerate(making.names):
        # Two times at which the product signal was unreadable need not have had the same product.
        if not name and minutes.line.signal("product"):
            continue
        own = [i for i, lab in enumerate(background.lab) if product_name(minutes.plant, lab.product) == name]
        rows = making.which == number
        results = [background.lab[i].entry.fact for i in own]
        found[rows] = np.array([*own, -1])[standing(results, minutes.start[rows], minutes.line.loi_valid_for)]
    return found
