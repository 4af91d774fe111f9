"""A person's decision to trust a server's certificate."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from monitor.protocols.opcua.connector import Connector
from monitor.protocols.opcua.trust_store import ServerCertificate, fingerprint, thumbprint


@dataclass(frozen=True)
class CertificateDetails:
    """What a person compares with the other side's own display."""

    subject: str
    valid_until: date
    sha256: str
    sha1: str

    @classmethod
    def of(cls, subject: str, end: datetime, der: bytes) -> "CertificateDetails":
        return cls(subject, end.date(), fingerprint(der), thumbprint(der))

    def matches(self, typed: str) -> bool:
        """Either fingerprint, whole, with any colons and spaces."""
        return re.sub(r"[\s:-]", "", typed).upper() in (self.sha256, self.sha1)


class CertificatePair:
    """Both sides' certificates. `accept` trusts what was shown, whatever the server presents later."""

    def __init__(self, connector: Connector, server: ServerCertificate, now: float) -> None:
        self._store = connector.trust_store
        self._der = server.der
        client = connector.certificates.client(now)
        ours = client.certificate
        self.server = CertificateDetails.of(server.subject, server.valid_until, server.der)
        self.client = CertificateDetails.of(
            ours.subject.rfc4514_string(), ours.not_valid_after_utc, client.der
        )
        self.client_file = connector.certificates.public_file
        self.trusted = self._store.trusts(server.der)
        self.changed = not self.trusted and self._store.has_changed()
        self.owners = self._store.owners(server.der)
        """The other devices for which it is trusted."""

    def accept(self) -> Path:
        return self._store.trust(self._der)


async def introduce(connector: Connector, now: float) -> CertificatePair:
    """Fetch the server's certificate, to show beside ours. Raises `DeviceFault`."""
    return CertificatePair(connector, await connector.server_certificate(), now)
