"""Judging a server's certificate, and keeping those that are trusted."""

import hashlib
import ssl
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self
from urllib.parse import quote, urlsplit

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from cryptography.hazmat.primitives.serialization import Encoding, load_der_public_key

from monitor.plant.devices import Device
from monitor.plant.errors import InputError
from monitor.protocols.opcua.certificates import write_file
from monitor.protocols.opcua.device import OpcUaDevice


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


@dataclass(frozen=True)
class ServerCertificate:
    """To asyncua it stands in for an `x509.Certificate`, which cannot hold one that is not strict DER."""

    der: bytes
    subject: str
    valid_until: datetime
    key: RSAPublicKey

    @classmethod
    def of(cls, chain: bytes) -> Self:
        """The first of a chain."""
        der = first_certificate(chain)
        try:
            subject, valid_until, key = _particulars(der)
        except Exception:  # the parsers raise all kinds
            raise InputError("the server's certificate is damaged; make a new one on the server") from None
        if not isinstance(key, RSAPublicKey):
            raise InputError("the server's certificate has no RSA key, and only those are supported")
        return cls(der, subject, valid_until, key)

    def public_key(self) -> RSAPublicKey:
        return self.key

    def public_bytes(self, _: Encoding) -> bytes:
        return self.der


def first_certificate(content: bytes) -> bytes:
    """A file's first certificate as DER, from PEM or DER. Its issuers may follow it."""
    _, pem, rest = content.partition(ssl.PEM_HEADER.encode())
    if pem:
        text = (pem + rest.partition(b"-----END")[0]).decode(errors="replace")
        return ssl.PEM_cert_to_DER_cert(text + ssl.PEM_FOOTER)
    digits = int.from_bytes(content[1:2]) & 0x7F  # of the length
    return content[: 2 + digits + int.from_bytes(content[2 : 2 + digits])] if digits else content


def fingerprint(der: bytes) -> str:
    return hashlib.sha256(der).hexdigest().upper()


def thumbprint(der: bytes) -> str:
    """SHA-1, which is what most PLC tools show."""
    return hashlib.sha1(der, usedforsecurity=False).hexdigest().upper()


def _particulars(der: bytes) -> tuple[str, datetime, object]:
    try:
        strict = x509.load_der_x509_certificate(der)
        return strict.subject.rfc4514_string(), strict.not_valid_after_utc, strict.public_key()
    except (ValueError, x509.InvalidVersion):
        # Trust is in these very bytes, so a sloppy encoding takes nothing from it.
        from asn1crypto.x509 import Certificate

        loose = Certificate.load(der)
        key = load_der_public_key(loose.public_key.dump(force=True))
        return loose.subject.human_friendly, loose.not_valid_after, key
