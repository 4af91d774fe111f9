"""Every report that woolwatch writes."""

from monitor.documents.reports import deviations, inventory, semiannual

REPORTS = {kind.name: kind for kind in (semiannual.REPORT, deviations.REPORT, inventory.REPORT)}
