"""Every cell of AP-42 sections 11.13 and 11.18, as printed. The data is in ap42.csv."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib.resources import files

from monitor.plant.errors import InputError, suggestion
from monitor.plant.pollutants import PM, Pollutant
from monitor.plant.units import METRIC, US, Quantity

_MARKS = {"ND": "No data.", "NA": "Not applicable.", "Neg": "Negligible: counted as zero."}


class Basis(StrEnum):
    """What a factor is per ton of."""

    FINISHED_PRODUCT = "finished product"
    MATERIAL_PROCESSED = "material processed"
    FEED_CHARGED = "feed charged"
    MOLTEN_FEED = "molten feed"
    PRODUCT = "product"


@dataclass(frozen=True)
class PrintedFactor:
    """A cell as AP-42 prints it, and its table."""

    printed: str
    table: str

    @property
    def value(self) -> float | None:
        """ND and NA are no estimate, Neg is zero, and a range counts by its upper end."""
        if self.printed in _MARKS:
            return 0.0 if self.printed == "Neg" else None
        return float(self.printed.rpartition("-")[2])


@dataclass(frozen=True, kw_only=True)
class Factor:
    """One source's factor for one pollutant, in both systems of units."""

    kind: str
    """What a config calls this row of the tables."""
    product_class: str
    """Only rotary spin has a row for each class of product."""
    scc: str
    source: str
    pollutant: Pollutant
    english: PrintedFactor
    metric: PrintedFactor
    basis: Basis
    rating: str
    note: str

    def quantity(self, table: str) -> Quantity:
        if table == "metric":
            return Quantity(self.metric.value, METRIC.level)
        return Quantity(self.english.value, US.level)

    def level(self, table: str) -> float | None:
        """As a mass fraction."""
        printed = self.quantity(table)
        return None if printed.value is None else printed.unit.to_base(printed.value)

    def citation(self, table: str) -> str:
        cell = self.metric if table == "metric" else self.english
        return f"AP-42 Table {cell.table}, {self.source} (SCC {self.scc}), rating {self.rating}"


@cache
def all_factors() -> tuple[Factor, ...]:
    text = files("monitor.emissions").joinpath("ap42.csv").read_text(encoding="utf-8")
    return tuple(_factor(row) for row in csv.DictReader(text.splitlines()))


@cache
def usable_factors(kind: str) -> tuple[Factor, ...]:
    """The cells of a row that give an estimate."""
    return tuple(f for f in all_factors() if f.kind == kind and f.english.value is not None)


def find_factors(words: Iterable[str] = (), *, scc: str = "", pollutant: str = "") -> list[Factor]:
    """Those that have every word in their source, kind, code or pollutant. A code may be cut short."""
    names = {_bare(factor.pollutant): factor.pollutant for factor in all_factors()}
    wanted = {_bare(pollutant)}
    if wanted == {PM}:
        wanted = {name for name in names if "pm" in name or "condensable" in name}
    elif pollutant and not wanted <= names.keys():
        raise InputError(f"unknown pollutant {pollutant!r}; {suggestion(pollutant, names.values())}")
    return [
        factor
        for factor in all_factors()
        if _bare(factor.scc).startswith(_bare(scc))
        and (not pollutant or _bare(factor.pollutant) in wanted)
        and all(_mentions(factor, word) for word in words)
    ]


def _mentions(factor: Factor, word: str) -> bool:
    industry = "mineral wool" if factor.scc.startswith("3-05-017") else "glass fiber"
    texts = (factor.source, factor.kind, factor.scc, factor.pollutant, industry)
    return any(_bare(word) in _bare(text) for text in texts)


def _bare(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def _factor(row: dict[str, str]) -> Factor:
    printed = row["english"]
    reading = _MARKS.get(printed, "A range: its upper end is used." if "-" in printed else "")
    return Factor(
        kind=row["kind"],
        product_class=row["product_class"],
        scc=row["scc"],
        source=row["source"],
        pollutant=Pollutant(row["pollutant"]),
        english=PrintedFactor(printed, row["english_table"]),
        metric=PrintedFactor(row["metric"], row["metric_table"]),
        basis=Basis(row["basis"]),
        rating=row["rating"],
        note=f"{reading} {row['note']}".strip(),
    )
