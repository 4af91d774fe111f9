"""What a config says about each service: alarms and notifications, retention, the console and InfluxDB."""

from dataclasses import dataclass
from enum import StrEnum
from ipaddress import ip_address
from pathlib import Path
from typing import Literal

from monitor.plant.names import SignalId
from monitor.plant.system.secrets import Secret
from monitor.plant.times import DAY, HOUR, MINUTE


class Priority(StrEnum):
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"

    @property
    def rank(self) -> int:
        return list(Priority).index(self)


@dataclass(frozen=True, kw_only=True)
class SignalAlarms:
    """One signal's own settings. Levels are in the signal's unit, and None is the default."""

    low: float | None = None
    high: float | None = None
    deadband: float | None = None
    drift: bool | None = None
    min_shift: float | None = None
    per_product: bool | None = None
    priority: Priority | None = None
    follows: tuple[SignalId, ...] | None = None
    """The full ids of the signals that it normally varies with."""


@dataclass(frozen=True, kw_only=True)
class Route:
    """Where notifications go."""

    name: str
    url: Secret
    priority: Priority = Priority.MEDIUM
    """The lowest that is sent."""
    after: float = 0.0
    """Above zero this is an escalation: it hears only of alarms that go unacknowledged for so long."""
    seals: bool = False


@dataclass(frozen=True, kw_only=True)
class AlarmSettings:
    on_delay: float = 10.0
    off_delay: float = 30.0
    learn_for: float = 8 * HOUR
    mature_for: float = 14 * DAY
    settle_for: float = 15 * MINUTE
    near_limit: float = 0.9
    longest_shelving: float = 7 * DAY
    routes: tuple[Route, ...] = ()


SHORTEST_KEEPING = 2 * 365 * DAY
"""K.A.R. 28-19-74(g) and 40 CFR 60.7(f). Pruning adds a margin for leap days."""


@dataclass(frozen=True, kw_only=True)
class AuditSettings:
    keep_scans: float = SHORTEST_KEEPING
    keep_records: float = 5 * 365 * DAY
    """Minutes and the ledger. 40 CFR 63.1386 and Title V permits ask for five years."""
    legal_hold: bool = False
    backup_dir: Path | None = None
    keep_backups: int = 7
    export_dir: Path | None = None
    keep_exports: int = 60


@dataclass(frozen=True, kw_only=True)
class ConsoleSettings:
    host: str = "127.0.0.1"
    port: int = 8470
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    behind_proxy: bool = False
    """A proxy that ends TLS stands in front."""
    hostnames: tuple[str, ...] = ()
    public_url: str | None = None

    @property
    def exposed(self) -> bool:
        """Whether other machines can reach it, so that reading needs a login too."""
        try:
            loopback = ip_address(self.host).is_loopback
        except ValueError:
            loopback = self.host == "localhost"
        return self.behind_proxy or not loopback

    @property
    def encrypted(self) -> bool:
        return self.behind_proxy or self.tls_certificate is not None

    @property
    def link(self) -> str:
        """Where people reach it, for links from elsewhere. It ends with a slash."""
        if self.public_url or not self.hostnames:
            return self.public_url or self.url
        port = "" if self.behind_proxy else f":{self.port}"
        return f"{'https' if self.encrypted else 'http'}://{self.hostnames[0]}{port}/"

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'https' if self.tls_certificate else 'http'}://{host}:{self.port}/"


@dataclass(frozen=True, kw_only=True)
class Destination:
    """An InfluxDB server that gets a copy."""

    name: str
    url: str
    api: Literal["v1", "v2"] = "v2"
    org: str = ""
    bucket: str = "woolwatch"
    """With the v1 API, `database` or `database/retention policy`."""
    token: Secret | None = None
    username: str | None = None
    password: Secret | None = None
    ca_file: Path | None = None
    scans_every: float | None = 0.0
    """Seconds between the scans that are sent: 0 for all of them, None for none."""
    timeout: float = 10.0

    @property
    def database(self) -> str:
        return self.bucket.partition("/")[0]

    @property
    def policy(self) -> str:
        """The retention policy that the bucket names. With an org it is InfluxDB 2, which has none."""
        return "" if self.org and self.api == "v2" else self.bucket.partition("/")[2]

    def shares_database(self, other: "Destination") -> bool:
        """Whether the two are different retention policies of one database."""
        return (self.url, self.database) == (other.url, other.database) and self.policy != other.policy
