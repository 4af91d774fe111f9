"""The plant's signing key, and the daily seals that it signs.

The idea. Each ledger entry's hash covers the one before, and each block of scans or minutes has its digest
noted as it is stored. That shows damage, but whoever can write the file can also work the hashes out again. A
seal closes that: it signs the newest ledger hash, the digests of the blocks stored since the last seal, and
that seal's own digest.

    seal 1:  entries to 40,  blocks 1 to 9
    seal 2:  entries to 95,  blocks 10 to 17,  seal 1

The invariant. A seal's digest depends on all that was recorded before it. To change entry 12 unseen, one must
sign seal 1 anew, and so every later seal. A digest that has left the machine, in a log, a backup or an
export, therefore vouches for the record up to its day, even against someone who has the key.

What is newer than the last seal has only its hashes. `verify` checks both.
"""

import hashlib
import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from monitor.plant.errors import StoreError
from monitor.plant.ledger.facts import SYSTEM, Seal
from monitor.plant.system.disk import write_key_file
from monitor.record.record import Record

log = logging.getLogger(__name__)


def seal(record: Record, by: str = SYSTEM) -> Seal:
    """Sign the ledger so far, and the blocks that were stored since the last seal."""
    store = record.store
    key = signing_key(store.folder)
    for device in store.scans.fresh_devices():
        store.scans.settle(device)
    store.minutes.settle()
    with store.transaction():
        before = entry.fact if (entry := store.ledger.newest(Seal)) else None
        (seq, head), through = store.ledger.head(), store.sums.head()
        made = Seal(
            at=store.now(),
            ledger_entry=seq,
            ledger_hash=head,
            blocks_through=through,
            blocks_digest=store.sums.digest_of(before.blocks_through if before else 0, through),
            public_key=public_pem(key).decode(),
        )
        digest = digest_of(made, before)
        made = replace(made, digest=digest, signature=key.sign(digest.encode()).hex())
        store.ledger.append(made, by)
    log.info("sealed the record through entry %d: %s", seq, digest)
    return made


def digest_of(made: Seal, before: Seal | None) -> str:
    """What a seal signs: its own figures, and the digest of the seal before it."""
    parts = (
        before.digest if before else "",
        f"{made.at:.3f}",
        made.ledger_entry,
        made.ledger_hash,
        made.blocks_through,
        made.blocks_digest,
    )
    return hashlib.sha256(" ".join(map(str, parts)).encode()).hexdigest()


KEY_FILE = Path("keys", "signing.pem")


def signing_key(data_dir: Path) -> Ed25519PrivateKey:
    """The plant's key, which is made at its first use."""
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
