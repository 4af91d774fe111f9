"""Our own certificates: the application's, and a user's."""

import re
import socket
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    load_der_private_key,
    load_pem_private_key,
)
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from monitor.plant.errors import InputError
from monitor.plant.system.disk import write_key_file
from monitor.plant.times import DAY

LIFETIME = timedelta(days=5 * 365)
WARN_BEFORE = 60 * DAY
_VALID_FROM = datetime(2000, 1, 1, tzinfo=UTC)
"""Long ago, because a PLC's clock is often years behind."""
_EARLIEST_NOW = datetime(2026, 1, 1, tzinfo=UTC)
"""A machine that has booted in 1970 must not make a certificate that has already expired."""


@dataclass(frozen=True)
class Identity:
    """A certificate with its private key."""

    certificate: x509.Certificate
    key: rsa.RSAPrivateKey

    @property
    def der(self) -> bytes:
        return self.certificate.public_bytes(Encoding.DER)

    @property
    def uri(self) -> str | None:
        with suppress(x509.ExtensionNotFound):
            names = self.certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
            return next(iter(names.value.get_values_for_type(x509.UniformResourceIdentifier)), None)
        return None


class Certificates:
    """Every method reads the files anew, so that a change needs no restart."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self.client_file = data_dir / "opcua" / "client.pem"
        """The key and certificate in one file, so that they can never be of different pairs."""
        self.public_file = data_dir / "opcua" / "client.der"

    def client(self, now: float) -> Identity:
        """Made on first use."""
        if not self.client_file.exists():
            write_file(self._data_dir, self.client_file, _new_identity(now), 0o600, replace=False)
        identity = read_identity(self.client_file, self.client_file)
        if not self.public_file.exists() or _read(self.public_file) != identity.der:
            write_file(self._data_dir, self.public_file, identity.der, 0o644)
        return identity


def write_file(data_dir: Path, path: Path, content: bytes, mode: int, *, replace: bool = True) -> None:
    try:
        write_key_file(data_dir, path, content, mode, replace=replace)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def read_certificate(path: Path) -> x509.Certificate:
    content = _read(path)
    try:
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificate(content)
        return x509.load_der_x509_certificate(content)
    except ValueError:
        raise InputError(f"{path} holds no certificate in PEM or DER form") from None


def read_identity(certificate: Path, key: Path) -> Identity:
    content = _read(key)
    try:
        private = (load_pem_private_key if b"-----BEGIN" in content else load_der_private_key)(content, None)
    except (ValueError, TypeError):
        private = None
    if not isinstance(private, rsa.RSAPrivateKey):
        raise InputError(f"{key} holds no RSA key in PEM or DER form without a passphrase")
    identity = Identity(read_certificate(certificate), private)
    if identity.certificate.public_key() != private.public_key():
        raise InputError(f"the key in {key} does not belong to the certificate in {certificate}")
    return identity


def expiry(end: datetime, now: float) -> str | None:
    """Words for an end that is near or past."""
    if end.timestamp() - now > WARN_BEFORE:
        return None
    return f"{'expired' if end.timestamp() < now else 'expires'} on {end.date()}"


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _new_identity(now: float) -> bytes:
    """A self-signed application instance certificate (OPC 10000-6, 6.2.2) and its key, as PEM."""
    key = rsa.generate_private_key(65537, 2048)
    host = re.sub(r"[^A-Za-z0-9.-]", "-", socket.gethostname())
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"woolwatch@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "woolwatch"),
        ]
    )
    usage = x509.KeyUsage(
        digital_signature=True, content_commitment=True, key_encipherment=True, data_encipherment=True,
        key_cert_sign=True, key_agreement=False, crl_sign=False, encipher_only=False, decipher_only=False,
    )  # fmt: skip
    builder = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=_VALID_FROM,
        not_valid_after=(max(datetime.fromtimestamp(now, UTC), _EARLIEST_NOW) + LIFETIME),
    )
    for extension in (
        x509.SubjectAlternativeName(
            [x509.UniformResourceIdentifier(f"urn:{host}:woolwatch"), x509.DNSName(host)]
        ),
        x509.BasicConstraints(ca=False, path_length=None),
        usage,
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]),
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()),
    ):
        builder = builder.add_extension(extension, critical=False)
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return private + builder.sign(key, hashes.SHA256()).public_bytes(Encoding.PEM)
