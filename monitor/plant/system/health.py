"""How the daemon itself is doing. It leaves this in the store every few seconds for all to read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.plant.settings import Priority

HEALTH_KEY = "health"
ROUTE_FAULTS = "notify-fault/"
"""With a route's name, the key of its `RouteFault`."""
STALE_AFTER = 30.0
"""Seconds without a new `Health` after which the daemon counts as not running."""


@dataclass(frozen=True, kw_only=True)
class DeviceHealth:
    scan: float
    last_scan: float | None = None
    last_good: float | None = None
    """When it last gave any good value."""
    fault: str | None = None
    notice: str | None = None
    scans: int = 0
    missed_scans: int = 0
    bad_signals: int = 0


@dataclass(frozen=True, kw_only=True)
class RouteFault:
    """A notification route does not reach all its recipients. It stands until a message does."""

    since: float
    reason: str


@dataclass(frozen=True, kw_only=True)
class Health:
    """What the daemon last said of itself."""

    time: float
    started: float
    running: bool = True
    boot: str | None = None
    devices: Mapping[str, DeviceHealth] = field(default_factory=dict)
    store_fault: str | None = None
    config_fault: str | None = None
    """Why the config file was last refused."""
    started_on_old_config: bool = False
    """That was so at the start already, when nobody may have been there to see it."""
    unrecorded_alarms: tuple[tuple[Priority, str], ...] = ()
    """Those that stand while the store has a fault, and that the ledger could not take."""
    clock_fault: str | None = None
    """Why the system clock is in doubt. The times here are then provisional."""
    clock_lead: float = 0.0
    """How far the system clock is ahead of them."""
    disk_free: int | None = None
    disk_total: int | None = None
    backlog: Mapping[str, float] = field(default_factory=dict)
    """By InfluxDB destination, how many seconds it is behind."""

    @property
    def faults(self) -> list[str]:
        clock = self.clock_fault and f"the clock is in doubt: {self.clock_fault}"
        return [fault for fault in (self.store_fault, clock, self.config_fault) if fault]

    def alive(self, now: float) -> bool:
        """`now` may be by either clock."""
        return self.running and any(
            abs(now - self.time - lead) < STALE_AFTER for lead in (0, self.clock_lead)
        )
