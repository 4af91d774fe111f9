"""What every document owns to: the findings, the changes of the plant, and the corrections to the record."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from monitor.changes.disclosure import Disclosed, change_in_words, disclosed, totals_in_words
from monitor.compliance.config_changes import plant_changes
from monitor.compliance.consequences import DifferenceRow, difference_rows
from monitor.compliance.finding_rows import grouped_findings
from monitor.compliance.scope import Scope
from monitor.compliance.wording import FINDING_TITLES, sentences
from monitor.documents.listing import Cell, Listing, yes
from monitor.documents.pdf import Document, Strong
from monitor.plant.times import MINUTE
from monitor.plant.wording.labels import label
from monitor.plant.wording.phrases import first_few
from monitor.rules.findings import Finding, Requirement, seconds_of

_MOST_ROWS = 8
"""Of one correction's differences, in a PDF."""


@dataclass(frozen=True)
class Disclosure:
    """The three, of one scope."""

    scope: Scope
    findings: Sequence[Finding]
    changes: Sequence[tuple[float, str]]
    corrections: Sequence[Disclosed]

    @classmethod
    def of(cls, scope: Scope, found: Sequence[Finding]) -> "Disclosure":
        return cls(scope, found, plant_changes(scope), disclosed(scope))

    def in_short(self) -> str:
        """For a first page."""
        counts = Counter(one.kind for one in self.findings)
        kinds = "; ".join(f"{FINDING_TITLES[kind].lower()}: {count:,}" for kind, count in counts.items())
        said = [
            f"Findings of this period: {kinds}" if counts else "The record shows no finding in this period"
        ]
        if self.corrections:
            lessening = sum(any(d.lessens for d in one.differences) for one in self.corrections)
            said.append(f"Corrections and late entries: {len(self.corrections):,}")
            if lessening:
                said[-1] += f", of which {lessening:,} removed or lessened a finding"
        if self.changes:
            said.append(f"Changes in monitoring, process or controls: {len(self.changes):,}")
        return sentences(*said, "Each is listed below" if counts or len(said) > 1 else "")

    def findings_table(self, pdf: Document) -> None:
        """A row for each requirement that was not met."""
        scope = self.scope
        columns = {"Line": 1.2, "Finding": 2.2, "Condition": 4, "When": 2, "Verdict": 3.8, "Citation": 2.6}
        rows = (
            (
                whose(scope, group.worst.of),
                group.title,
                group.worst.of.what,
                scope.dates(group.period),
                group.verdict,
                group.worst.of.citation,
            )
            for group in grouped_findings(self.findings)
        )
        pdf.heading("All findings, under every rule and the permit")
        pdf.table(columns, rows, "None.")

    def change_tables(self, pdf: Document) -> None:
        pdf.heading("Changes in CMS, process or controls")
        rows = ((self.scope.when(at), text) for at, text in self.changes)
        pdf.table({"Time": 1, "Change": 5}, rows, "None. No change is recorded in this period.")
        pdf.heading("Corrections and late entries")
        columns = {
            "Made, and by": 1.7,
            "What, and why": 5,
            "What it bears on": 4.2,
            "Without it": 2.2,
            "With it": 2.2,
        }
        none = "None. No value of this period was amended, and no later change removed or lessened a finding."
        pdf.table(columns, (row for one in self.corrections for row in self._pdf_rows(one)), none)

    def listings(self) -> list[Listing]:
        found = (
            "line",
            "kind",
            "condition",
            "start",
            "end",
            "duration [min]",
            "verdict",
            "figure",
            "cause",
            "action",
            "citation",
        )
        corrected = (
            "recorded",
            "by",
            "what",
            "reason",
            "bears_on",
            "without_it",
            "with_it",
            "lessens",
            "entries",
        )
        return [
            Listing("findings", "Each finding, under every rule and the permit.", found, self._findings),
            Listing(
                "changes",
                "Each change in monitoring, process or controls: as entered, or in the config.",
                ("time", "change"),
                lambda: ((self.scope.when(at), text) for at, text in self.changes),
            ),
            Listing(
                "corrections",
                "Each change that removed or lessened a finding, each amendment, and the late entries.",
                corrected,
                self._corrections,
            ),
        ]

    def _findings(self) -> Iterator[tuple[Cell, ...]]:
        when = self.scope.when
        for one in self.findings:
            length = seconds_of([one]) / MINUTE if one.kind.lasts else None
            times = when(one.period.start), when(one.period.end), length
            said = one.verdict, one.figure, one.cause, one.action
            yield one.of.line, one.kind.value, one.of.what, *times, *said, one.of.citation

    def _corrections(self) -> Iterator[tuple[Cell, ...]]:
        for one in self.corrections:
            made = (
                self.scope.when(round(one.made.end)),
                one.authors,
                change_in_words(self.scope, one),
                one.reason,
            )
            numbers = first_few([str(entry.seq) for entry in one.entries], 20)
            for row in self._effects(one):
                yield *made, row.what, row.without, row.with_it, yes(row.lessens), numbers

    def _pdf_rows(self, one: Disclosed) -> Iterator[tuple[Cell, ...]]:
        reason = one.reason and f"\nReason: {one.reason}"
        made = f"{self.scope.dates(one.made)}\n{one.authors}", change_in_words(self.scope, one) + reason
        rows = sorted(self._effects(one), key=lambda row: not row.lessens)
        for row in rows[:_MOST_ROWS]:
            yield *made, row.what, Strong(row.without) if row.lessens else row.without, row.with_it
            made = "", ""
        if len(rows) > _MOST_ROWS:
            yield *made, f"And {len(rows) - _MOST_ROWS:,} more, in the workbook", "", ""

    def _effects(self, one: Disclosed) -> list[DifferenceRow]:
        rows = difference_rows(one.differences, self.scope.plant)
        if one.untold:
            rows.append(
                DifferenceRow("Not known: the values as first read are no longer kept", "", "", False)
            )
        return [*(rows or [DifferenceRow("No finding", "", "", False)]), *totals_in_words(self.scope, one)]


def whose(scope: Scope, required: Requirement) -> str:
    return label(scope.plant, required.line) if required.line else "Plant"
