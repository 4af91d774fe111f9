"""`[audit]`."""

from typing import Annotated

from pydantic import Field

from monitor.parsing.sections import Duration, Place, Section, Table
from monitor.plant.settings.audit import SHORTEST_KEEPING, AuditSettings


class _Audit(Section):
    keep_scans: Duration | None = None
    keep_records: Duration | None = None
    legal_hold: bool | None = None
    backup_dir: str | None = None
    keep_backups: Annotated[int, Field(ge=1)] | None = None
    export_dir: str | None = None
    keep_exports: Annotated[int, Field(ge=1)] | None = None


def read_audit(place: Place, table: Table) -> AuditSettings:
    given = (place.read(_Audit, table) or _Audit()).given()
    settings = AuditSettings(**given | {key: place.path(given[key]) for key in given if key.endswith("_dir")})
    for key in ("keep_scans", "keep_records"):
        if getattr(settings, key) < SHORTEST_KEEPING:
            (place / key).problem('the rules ask for two years of records; give at least "2 years"')
    if settings.keep_scans > settings.keep_records:
        (place / "keep_scans").problem("scans cannot outlive their minutes; raise keep_records too")
    return settings
