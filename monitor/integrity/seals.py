"""The daily seal: one signed digest over the ledger and the blocks stored since the seal before."""

import hashlib
import logging
from dataclasses import replace

from monitor.integrity.keys import public_pem, signing_key
from monitor.plant.ledger.facts import SYSTEM, Seal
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
    parts = (
        before.digest if before else "",
        f"{made.at:.3f}",
        made.ledger_entry,
        made.ledger_hash,
        made.blocks_through,
        made.blocks_digest,
    )
    return hashlib.sha256(" ".join(map(str, parts)).encode()).hexdigest()
