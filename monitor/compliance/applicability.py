"""Whether the plant's potential to emit brings it under a rule."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.emissions.potential import Applicability, LinePotential, applicabilities, line_potentials
from monitor.plant.names import SignalId
from monitor.plant.pollutants import VOC
from monitor.plant.site import Plant
from monitor.plant.times import DAY, HOUR, Period
from monitor.plant.units import KG_PER_S, Unit
from monitor.plant.wording.as_json import quantity_document
from monitor.plant.wording.labels import in_words
from monitor.record.record import Record
from monitor.rules.catalog import REGULATIONS

_LOOK_BACK = 365 * DAY


def potentials(record: Record) -> list[LinePotential]:
    """What each line could emit, from the config, its tests and its best recorded hour."""
    found = []
    for name, line in record.plant.lines.items():
        found += line_potentials(
            record.plant,
            line,
            None if line.max_pull_rate else _best_hour(record, name),
            record.valid_tests(name),
        )
    return found


def applicability_document(found: Sequence[LinePotential], plant: Plant) -> dict[str, Any]:
    """The keys outside `thresholds` and `potentials` are of the threshold on VOC."""
    units = plant.site.display
    yearly = Unit(f"{units.glass.symbol}/yr", units.glass.dimension, units.glass.scale)

    def figures(of: Applicability | LinePotential, before: str, after: str) -> dict[str, Any]:
        named = {before: of.uncontrolled, after: of.controlled}
        return {name: quantity_document(yearly.showing(kg)) for name, kg in named.items()}

    def verdict(one: Applicability) -> dict[str, Any]:
        threshold = quantity_document(yearly.showing(one.threshold.kg_a_year))
        return {"applies": one.applies, "threshold": threshold, "citation": one.threshold.citation}

    def basis(line: LinePotential) -> dict[str, Any]:
        return {
            "line": line.line,
            "max_pull_rate": quantity_document(units.glass_rate.showing(line.max_pull_rate)),
            "rate_origin": line.rate_origin,
            "product": line.product,
            "lacking": list(line.lacking),
        }

    each = applicabilities(plant, found)
    voc = next(one for one in each if one.threshold.pollutant == VOC)
    return {
        **verdict(voc),
        **figures(voc, "potential_voc", "controlled_voc"),
        "lines": [basis(line) | figures(line, "potential_voc", "controlled_voc") for line in voc.lines],
        "thresholds": [
            {
                "rules": _fitting(one, plant),
                "of": ("any one " if one.threshold.each else "") + in_words(one.threshold.pollutant),
                "after_controls": one.threshold.after_controls,
                **verdict(one),
                **figures(one, "potential", "controlled"),
                "lacking": list(
                    dict.fromkeys(f"{line.line}: {lack}" for line in one.lines for lack in line.lacking)
                ),
            }
            for one in each
            if one.lines and _fitting(one, plant)
        ],
        "potentials": [
            basis(line) | {"pollutant": line.pollutant} | figures(line, "potential", "controlled")
            for line in found
        ],
    }


def _fitting(one: Applicability, plant: Plant) -> list[str]:
    processes = {line.process for line in plant.lines.values()}
    return [rule for rule in one.rules if processes.intersection(REGULATIONS[rule].processes)]


def _best_hour(record: Record, line: str) -> float | None:
    """The highest mean pull rate, in kg/s, of an hour in the record's last year that is mostly covered."""
    if (extent := record.extent(line)) is None:
        return None
    best = 0.0
    for days in Period(max(extent.start, extent.end - _LOOK_BACK), extent.end).widened(HOUR).pieces(4 * DAY):
        series = record.series(SignalId.of(line, "pull_rate"), days)
        if series is not None:
            hours = series.to(KG_PER_S).averaged(np.arange(days.start, days.end + 1, HOUR))
            best = hours.mean[hours.good >= HOUR / 2].max(initial=best)
    return float(best) or None
