"""What a config says about retention, exports and backups."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class AuditSettings:
    legal_hold: bool = False
