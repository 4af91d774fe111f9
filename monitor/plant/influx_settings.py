"""What a config says about InfluxDB."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from monitor.plant.secrets import Secret


@dataclass(frozen=True, kw_only=True)
class Destination:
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
