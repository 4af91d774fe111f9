"""Which certificate a device's server must have. Trust in one device vouches for no other."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

from monitor.plant.devices import Device
from monitor.plant.errors import InputError
from monitor.protocols.opcua.certificates import write_file
from monitor.protocols.opcua.device import OpcUaDevice
from monitor.protocols.opcua.server_certificate import first_certificate


class TrustStore:
    """Each device has a folder under `servers/`. Every method reads the files anew.

    A server that has no file there yet may claim a certificate that lies in `trusted/`, unless that
    one is another device's. From then on it must have that one.
    """

    def __init__(self, device: OpcUaDevice, data_dir: Path, devices: Mapping[str, Device]) -> None:
        self._device = device
        self._data_dir = data_dir
        self._others = [d for d in devices.values() if isinstance(d, OpcUaDevice) and d.name != device.name]
        self._unclaimed = data_dir / "opcua" / "trusted"
        self._file = self._folder_of(device) / ("backup.der" if device.is_backup else "server.der")

    def trusts(self, server: bytes) -> bool:
        if _holds(self._folder_of(self._device).glob("*"), server):
            return True
        if self._file.exists() or not self._may_claim(server):
            return False
        with suppress(InputError):  # a full disk is no reason to stop reading
            self.trust(server)
        return True

    def has_changed(self) -> bool:
        """Whether an untrusted certificate comes in place of one that was trusted."""
        return self._file.exists() or (not self._device.is_backup and self._named_for(self._device).exists())

    def owners(self, server: bytes) -> list[str]:
        """The other devices for which it is trusted."""
        return [other.name for other in self._owners(server)]

    def trust(self, server: bytes) -> Path:
        """In place of the server's former certificate."""
        write_file(self._data_dir, self._file, server, 0o644)
        return self._file

    def _may_claim(self, server: bytes) -> bool:
        if _holds([self._named_for(self._device)], server):
            return True
        if not _holds(self._unclaimed.glob("*"), server):
            return False
        # Two devices may be one server, read at two paces.
        twin = not self.has_changed()
        return all(twin and _address(other) == _address(self._device) for other in self._owners(server))

    def _owners(self, server: bytes) -> list[OpcUaDevice]:
        return [
            other
            for other in self._others
            if _holds([self._named_for(other), *self._folder_of(other).glob("*")], server)
        ]

    def _folder_of(self, device: OpcUaDevice) -> Path:
        return self._data_dir / "opcua" / "servers" / quote(device.name, safe="").replace(".", "%2E")

    def _named_for(self, device: OpcUaDevice) -> Path:
        return self._unclaimed / f"{quote(device.name, safe='')}.der"


def _holds(files: Iterable[Path], certificate: bytes) -> bool:
    for path in files:
        with suppress(OSError, ValueError):
            if first_certificate(path.read_bytes()) == certificate:
                return True
    return False


def _address(device: OpcUaDevice) -> tuple[str | None, int | None]:
    url = urlsplit(device.full_url)
    return url.hostname, url.port
