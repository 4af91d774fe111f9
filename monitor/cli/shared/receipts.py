"""Saying what a change did, or would do, to the totals and the findings."""

from collections.abc import Sequence
from typing import Any

from monitor.cli.shared.output import plain, print_table, say
from monitor.compliance.amendments import compared, effect_document
from monitor.compliance.consequences import difference_document, difference_rows
from monitor.plant.site import Plant
from monitor.plant.times import iso
from monitor.record.effects import Effect
from monitor.rules.findings import Difference


def print_consequences(
    effects: Sequence[Effect], differences: Sequence[Difference], plant: Plant, *, whole: bool = False
) -> None:
    """The figures that changed or, if `whole`, all of them; and then the findings."""
    for effect in effects:
        start, end = (iso(instant, plant.site.zone) for instant in (effect.at, effect.end))
        figures = [one for one in compared(effect, plant.site) if whole or one.changed]
        if rows := [(one.label, *one.shown, one.after.unit.symbol) for one in figures]:
            print_table(("", "Before", "After", "Unit"), rows, f"{effect.line} from {start} to {end}")
        for note in effect.notes:
            print(plain(note))
    found = difference_rows(differences, plant)
    if found:
        print_table(("Finding", "Before", "After"), ((one.what, one.without, one.with_it) for one in found))
    if any(one.lessens for one in found):
        print("This removes or lessens a finding, which the documents of that period say.")


def say_dry_run(differences: Sequence[Difference]) -> None:
    say(f"This was a dry run. Nothing was changed{'' if differences else ', and no finding would be'}.")


def consequences_document(
    effects: Sequence[Effect], differences: Sequence[Difference], plant: Plant
) -> dict[str, Any]:
    return {
        "effects": [{"line": effect.line} | effect_document(effect, plant.site) for effect in effects],
        "findings": [difference_document(one, plant.site.zone) for one in differences],
    }
