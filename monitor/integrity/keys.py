"""The plant's Ed25519 key, which signs seals and exports. It is made on first use."""

import hashlib
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from monitor.plant.errors import StoreError
from monitor.plant.system.key_files import write_key_file

KEY_FILE = Path("keys", "signing.pem")


def signing_key(data_dir: Path) -> Ed25519PrivateKey:
    path = data_dir / KEY_FILE
    try:
        if not path.exists():
            _create(data_dir)
        key = forms.load_pem_private_key(path.read_bytes(), None)
    except (OSError, ValueError, TypeError) as error:
        raise StoreError(
            f"{path}: the signing key cannot be used ({error}); restore it from a backup"
        ) from None
    if not isinstance(key, Ed25519PrivateKey):
        raise StoreError(f"{path}: it is not an Ed25519 key")
    return key


def public_pem(key: Ed25519PrivateKey) -> bytes:
    return key.public_key().public_bytes(forms.Encoding.PEM, forms.PublicFormat.SubjectPublicKeyInfo)


def fingerprint(pem: bytes) -> str | None:
    """The SHA-256 of a public key's DER form, as `openssl pkey -pubin -outform DER | sha256sum` gives it."""
    if (key := _public(pem)) is None:
        return None
    return hashlib.sha256(
        key.public_bytes(forms.Encoding.DER, forms.PublicFormat.SubjectPublicKeyInfo)
    ).hexdigest()


def is_signed(pem: bytes, signature: bytes, message: bytes) -> bool:
    if key := _public(pem):
        with suppress(InvalidSignature):
            key.verify(signature, message)
            return True
    return False


def _public(pem: bytes) -> Ed25519PublicKey | None:
    try:
        key = forms.load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm):
        return None
    return key if isinstance(key, Ed25519PublicKey) else None


def _create(data_dir: Path) -> None:
    key = Ed25519PrivateKey.generate()
    pem = key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption())
    (data_dir / KEY_FILE).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_key_file(data_dir, data_dir / KEY_FILE, pem, 0o600, replace=False)
