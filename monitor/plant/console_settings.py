"""What a config says about the web console."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ConsoleSettings:
    host: str = "127.0.0.1"
    port: int = 8470
