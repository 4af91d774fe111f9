"""`[audit]`."""

from monitor.config.sections import Place, Section, Table
from monitor.plant.audit_settings import AuditSettings


class _Audit(Section):
    legal_hold: bool | None = None


def read_audit(place: Place, table: Table) -> AuditSettings:
    return AuditSettings(**(place.read(_Audit, table) or _Audit()).given())
