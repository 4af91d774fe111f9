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
from monitor.plant.wording.phrases import first_few, listed
from monitor.rules.findings import Finding, FindingKind, Requirement, seconds_of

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
            lessened = [{d.example.kind for d in one.differences if d.lessens} for one in self.corrections]
            said.append(f"Corrections and late entries: {len(self.corrections):,}")
            if titles := [
                FINDING_TITLES[kind].lower() for kind in FindingKind if any(kind in own for own in lessened)
            ]:
                said[-1] += f", of which {sum(map(bool, lessened)):,} removed or lessened {listed(titles)}"
        if self.changes:
            said.append(f"Changes in monitoring, process or controls: {len(self.changes):,}")
        return sentences(*said, "Each is listed below" if counts or len(said) > 1 else "")

    def findings_table(self, pdf: Document) -> None:
        """A row for each requirement that was not met. Those of a line that fared alike share one."""
        alike: dict[tuple[str, ...], list[str]] = {}
        for group in grouped_findings(self.findings):
            required = group.worst.of
            same = (
                whose(self.scope, required),
                self.scope.dates(group.period),
                group.verdict,
                required.citation,
            )
            alike.setdefault(same, []).append(required.what)
        rows = ((line, "\n".join(conditions), *rest) for (line, *rest), conditions in alike.items())
        pdf.heading("All findings, under every rule and the permit")
        pdf.table({"Line": 1.2, "Condition": 6, "When": 1.9, "Verdict": 4.4, "Citation": 2.8}, rows)

    def change_tables(self, pdf: Document) -> None:
        pdf.heading("Changes in CMS, process or controls")
        rows = ((self.scope.when(at), text) for at, text in self.changes)
        pdf.table({"Time": 1, "Change": 5}, rows, "None. No change is recorded in this period.")
        pdf.heading("Corrections and late entries")
        columns = {"Each change, and what it bears on": 7, "Without it": 3, "With it": 3}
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
        why = f"Reason: {one.reason}" if one.entries[0].reason and one.reason else one.reason
        yield (
            sentences(
                f"{self.scope.dates(one.made)}, by {one.authors}", change_in_words(self.scope, one), why
            ),
        )
        rows = sorted(self._effects(one), key=lambda row: not row.lessens)
        for row in rows[:_MOST_ROWS]:
            yield row.what, Strong(row.without) if row.lessens else row.without, row.with_it
        if len(rows) > _MOST_ROWS:
            yield f"And {len(rows) - _MOST_ROWS:,} more, in the workbook", "", ""

    def _effects(self, one: Disclosed) -> list[DifferenceRow]:
        rows = difference_rows(one.differences, self.scope.plant)
        if one.untold:
            rows.append(
                DifferenceRow("Not known: the values as first read are no longer kept", "", "", False)
            )
        if one.late:
            return rows or [DifferenceRow("No finding was seen to go with it", "", "", False)]
        return [
            *(rows or [DifferenceRow("It changes no finding", "", "", False)]),
            *totals_in_words(self.scope, one),
        ]


def whose(scope: Scope, required: Requirement) -> str:
    return label(scope.plant, required.line) if required.line else "Plant"
