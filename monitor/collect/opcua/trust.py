"""A person's decision to trust a server's certificate."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from cryptography import x509

from monitor.collect.opcua.certificates import Certificates, fingerprint, thumbprint
from monitor.collect.opcua.connector import Connector
from monitor.plant.clock import Clock
from monitor.plant.devices import OpcUaDevice


@dataclass(frozen=True)
class Particulars:
    """What a person compares with the other side's own display."""

    subject: str
    valid_until: date
    sha256: str
    sha1: str

    @classmethod
    def of(cls, certificate: x509.Certificate) -> "Particulars":
        end = certificate.not_valid_after_utc.date()
        return cls(
            certificate.subject.rfc4514_string(), end, fingerprint(certificate), thumbprint(certificate)
        )

    def matches(self, typed: str) -> bool:
        """Either fingerprint, whole, with any colons and spaces."""
        return re.sub(r"[\s:-]", "", typed).upper() in (self.sha256, self.sha1)


class Introduction:
    """Both sides' certificates. `accept` trusts what was shown, whatever the server presents later."""

    def __init__(self, device: str, server: x509.Certificate, certificates: Certificates, now: float) -> None:
        self._device = device
        self._server = server
        self._certificates = certificates
        self.server = Particulars.of(server)
        self.client = Particulars.of(certificates.client(now).certificate)
        self.client_file = certificates.public_file
        self.trusted = certificates.trusts(server)
        self.changed = not self.trusted and certificates.has_changed(device)

    def accept(self) -> Path:
        return self._certificates.trust(self._device, self._server)


async def introduce(device: OpcUaDevice, data_dir: Path, clock: Clock) -> Introduction:
    """Raises `DeviceFault`."""
    server = await Connector(device, data_dir, clock).server_certificate()
    return Introduction(device.name, server, Certificates(data_dir), clock.now())
