"""What a config says about InfluxDB."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Destination:
    name: str
    url: str
