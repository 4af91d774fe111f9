"""Named accounts. Password hashes are working state: only the changes go in the ledger."""

import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass, replace
from enum import StrEnum

from monitor.plant.errors import InputError, suggestion
from monitor.plant.ledger.facts import SYSTEM, Fact
from monitor.record.record import Record

SHORTEST_PASSWORD = 10
_PREFIX = "accounts/"
_COST = 15
"""scrypt's N as a power of two: 32 MiB a hash."""


class AccountRole(StrEnum):
    """What an account may do in the console. Each role covers those before it."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"

    def covers(self, needed: str) -> bool:
        return list(AccountRole).index(self) >= list(AccountRole).index(AccountRole(needed))


@dataclass(frozen=True, kw_only=True)
class Account:
    """A person who may log in to the console."""

    name: str
    role: AccountRole
    password_hash: str


@dataclass(frozen=True, kw_only=True)
class AccountChange(Fact):
    """The ledger's note that an account was added, changed or removed."""

    KIND = "account"
    name: str
    change: str


def accounts(record: Record) -> list[Account]:
    return list(record.state.under(_PREFIX, Account).values())


def find_account(record: Record, name: str) -> Account | None:
    """The account of that name, in any letter case."""
    return record.state.get(_PREFIX + name.casefold(), Account) if name.isprintable() else None


def add_account(record: Record, name: str, role: AccountRole, password: str, by: str) -> None:
    if not re.fullmatch(r"\w(?:[\w .@'-]{0,62}\w)?", name) or name.casefold() == SYSTEM:
        raise InputError(f"{name!r} cannot name an account; use letters, digits, spaces and . _ - @")
    account = Account(name=name, role=role, password_hash=_new_hash(password))
    with record.store.transaction():
        if find_account(record, name):
            raise InputError(f"{name} has an account already; `woolwatch user password` or `role` changes it")
        _keep(record, account, f"added as {role}", by)


def set_password(record: Record, name: str, password: str, by: str) -> None:
    _keep(record, replace(_named(record, name), password_hash=_new_hash(password)), "new password", by)


def set_role(record: Record, name: str, role: AccountRole, by: str) -> None:
    _keep(record, replace(_named(record, name), role=role), f"made {role}", by)


def remove_account(record: Record, name: str, by: str) -> None:
    with record.store.transaction():
        _keep(record, _named(record, name), "removed", by)
        record.state.delete(_PREFIX + name.casefold())


def password_matches(account: Account | None, password: str) -> bool:
    """Check a password. As slow without an account as with one, so that the time taken tells no names."""
    _, cost, salt, _ = (account.password_hash if account else f"scrypt${_COST}$00$").split("$")
    hashed = _hashed(password, int(cost), salt)
    return account is not None and hmac.compare_digest(hashed, account.password_hash)


def _named(record: Record, name: str) -> Account:
    if (account := find_account(record, name)) is None:
        raise InputError(
            f"there is no account {name!r}; {suggestion(name, (a.name for a in accounts(record)))}"
        )
    return account


def _keep(record: Record, account: Account, change: str, by: str) -> None:
    with record.store.transaction():
        record.state.put(_PREFIX + account.name.casefold(), account)
        record.store.ledger.append(AccountChange(at=record.now(), name=account.name, change=change), by)


def _new_hash(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise InputError(f"the password is too short; it takes at least {SHORTEST_PASSWORD} characters")
    return _hashed(password, _COST, secrets.token_hex(16))


def _hashed(password: str, cost: int, salt: str) -> str:
    text = password.encode(errors="replace")
    digest = hashlib.scrypt(text, salt=bytes.fromhex(salt), n=2**cost, r=8, p=3, maxmem=2**27, dklen=32)
    return f"scrypt${cost}${salt}${digest.hex()}"
