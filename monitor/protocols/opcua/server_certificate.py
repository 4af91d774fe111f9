"""A server's certificate, kept as the bytes that it sent."""

import hashlib
import ssl
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from cryptography.hazmat.primitives.serialization import Encoding, load_der_public_key

from monitor.plant.errors import InputError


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
    """As DER, from PEM or DER. Its issuers may follow it."""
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
