"""What a config says about alarms and notifications."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SignalAlarms:
    """One signal's own settings. Levels are in the signal's unit."""

    low: float | None = None
    high: float | None = None


@dataclass(frozen=True, kw_only=True)
class AlarmSettings:
    """The plant's settings."""
