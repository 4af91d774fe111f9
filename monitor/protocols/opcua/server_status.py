"""What a server says of itself. It is asked with every scan, since it decides what the values are worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeGuard

from asyncua import ua

from monitor.plant.times import DAY, HOUR, MINUTE
from monitor.protocols.opcua.device import OpcUaDevice
from monitor.protocols.opcua.session import good_value, standard, value_of

STATUS_NODES = [
    value_of(standard(number))
    for number in (
        ua.ObjectIds.Server_ServerStatus_CurrentTime,
        ua.ObjectIds.Server_ServerStatus_State,
        ua.ObjectIds.Server_ServiceLevel,
        ua.ObjectIds.Server_NamespaceArray,
    )
]
_STATES = {state.value: state.name for state in ua.ServerState}
# The ranges of ServiceLevel are those of OPC 10000-4, 6.6.2.4.2.
_WITHOUT_DATA = {0: "in maintenance", 1: "without data"}
HEALTHY = 200


@dataclass(frozen=True)
class ServerStatus:
    """What a server leaves unsaid is not held against it."""

    time: object
    state: int | None
    service_level: int | None
    namespaces: list[str] | None

    @classmethod
    def of(cls, device: OpcUaDevice, results: Sequence[ua.DataValue]) -> "ServerStatus":
        time, state, level, namespaces = map(good_value, results)
        return cls(
            time,
            state if isinstance(state, int) else None,
            level if isinstance(level, int) and not device.ignore_service_level else None,
            namespaces if isinstance(namespaces, list) else None,
        )

    @property
    def fault(self) -> str | None:
        """Why its values cannot be believed, however good it calls them."""
        if self.state:
            return f"the server's state is {_STATES.get(self.state, self.state)}, not Running"
        if self.service_level in _WITHOUT_DATA:
            return (
                f"the server says that it is {_WITHOUT_DATA[self.service_level]} (ServiceLevel"
                f" {self.service_level}); if it always says so, set ignore_service_level = true"
            )
        return None

    @property
    def notice(self) -> str | None:
        degraded = self.service_level is not None and self.service_level < HEALTHY
        return f"the server says that it is degraded (ServiceLevel under {HEALTHY})" if degraded else None


TOLERANCE = 30.0
_UNSET_BEFORE = 1971


def is_set(time: object) -> TypeGuard[datetime]:
    """Whether a server's time is that of a clock which has been set."""
    return isinstance(time, datetime) and time.year >= _UNSET_BEFORE


class Skew:
    def __init__(self) -> None:
        self._told = 0.0
        self.notice: str | None = None

    def see(self, server_time: object, now: float) -> None:
        if not is_set(server_time):
            self._told, self.notice = 0.0, "the server's clock is not set; records use this machine's time"
            return
        skew = server_time.timestamp() - now
        # The words change only when the skew clearly has, so that jitter raises nothing anew.
        if abs(skew) < (TOLERANCE / 2 if self._told else TOLERANCE):
            self._told, self.notice = 0.0, None
        elif abs(skew - self._told) > max(TOLERANCE / 2, abs(self._told) / 4):
            self._told = skew
            self.notice = (
                f"the server's clock is about {_roughly(abs(skew))} {'ahead' if skew > 0 else 'behind'};"
                " records use this machine's time"
            )


def _roughly(seconds: float) -> str:
    for length, name in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min")):
        if seconds >= 1.5 * length:
            return f"{round(seconds / length)} {name}"
    return f"{round(seconds)} s"
