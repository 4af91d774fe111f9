"""The wording of the forms that rules ask for. `documents` lays them out, and names no rule itself."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SummaryForm:
    """The summary of excess emissions and monitor downtime, as a part's general provisions set it out."""

    title: str
    citation: str
    """The paragraph that says when it may go alone."""
    full_report: str
    """The paragraph that says what goes with it otherwise."""
    one_each_pollutant: bool


@dataclass(frozen=True, kw_only=True)
class ReportForm:
    """A rule's semiannual report."""

    citation: str
    summary: SummaryForm


@dataclass(frozen=True)
class BaselineItem:
    paragraph: str
    name: str
    """A local id; or "product" and "binder_type"; or "controls" and "extra" for all signals of that role."""


@dataclass(frozen=True, kw_only=True)
class BaselineRecord:
    """The operating conditions that a rule wants recorded in the test, and kept for inspection."""

    citation: str
    items: tuple[BaselineItem, ...]
    keeping: str
    """The paragraph that says how long."""

    def citation_of(self, name: str) -> str:
        """The paragraph that asks for one item, such as "K.A.R. 28-19-74(e)(9)"."""
        paragraph = next(item.paragraph for item in self.items if item.name == name)
        return self.citation + paragraph[paragraph.rindex("(") :]


PART_60_SUMMARY = SummaryForm(
    title="Summary Report—Gaseous and Opacity Excess Emission and Monitoring System Performance",
    citation="40 CFR 60.7(d)",
    full_report="40 CFR 60.7(c)",
    one_each_pollutant=True,
)
PART_63_SUMMARY = SummaryForm(
    title="Summary Report—Gaseous and Opacity Excess Emission and Continuous Monitoring System Performance",
    citation="40 CFR 63.10(e)(3)(vi) to (viii)",
    full_report="40 CFR 63.10(c)(5) to (13)",
    one_each_pollutant=False,
)

DEVIATION_REPORT = "40 CFR 70.6(a)(3)(iii)"
COMPLIANCE_CERTIFICATION = "40 CFR 70.6(c)(5)"
EMISSION_INVENTORY = "40 CFR 51.15 and 51.50, and the state's inventory rule"
