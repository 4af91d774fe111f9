"""Telling systemd how the daemon stands, by the protocol of sd_notify(3). Without systemd it does nothing."""

import logging
import os
import socket
import time
from collections.abc import Callable, Mapping

log = logging.getLogger(__name__)

FEEDS_A_PERIOD = 4


class Notifier:
    def __init__(
        self, environment: Mapping[str, str] = os.environ, monotonic: Callable[[], float] = time.monotonic
    ) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._monotonic = monotonic
        self._watchdog = _watchdog_period(environment)
        self._feed_due = 0.0
        self._failing = False

    def ready(self) -> None:
        """Started, or finished reloading."""
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={round(self._monotonic() * 1e6)}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        """What `systemctl status` shows. A line break would start another assignment."""
        self._send(f"STATUS={' '.join(text.split())}")

    def feed(self) -> None:
        """Call on each sign of progress; only a few calls a watchdog period wake systemd."""
        if self._watchdog is not None and self._monotonic() >= self._feed_due and self._send("WATCHDOG=1"):
            self._feed_due = self._monotonic() + self._watchdog / FEEDS_A_PERIOD

    def _send(self, message: str) -> bool:
        if not self._address:
            return False
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
        except OSError as error:
            if not self._failing:
                log.warning("systemd cannot be notified: %s", error)
            self._failing = True
        else:
            self._failing = False
        return not self._failing


def _watchdog_period(environment: Mapping[str, str]) -> float | None:
    microseconds = environment.get("WATCHDOG_USEC", "")
    ours = environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(microseconds) / 1e6 if ours and microseconds.isdecimal() else None
