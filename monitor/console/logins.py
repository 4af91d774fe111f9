"""Who is logged in, and how often a login may be tried. Held in memory, so a restart logs everyone out."""

import secrets
from dataclasses import dataclass

from monitor.changes.accounts import Account
from monitor.plant.clock import Clock
from monitor.plant.times import HOUR, MINUTE

LASTS = 12 * HOUR
TRIES_WINDOW = 5 * MINUTE
_MOST_FOR_A_NAME_FROM_AN_ADDRESS, _MOST_FOR_A_NAME, _MOST_FROM_AN_ADDRESS = 5, 20, 30
"""So one address can lock out neither a name nor the others who log in from elsewhere."""


@dataclass(frozen=True, kw_only=True)
class Login:
    account: Account
    csrf: str
    expires: float


@dataclass(frozen=True)
class _Try:
    at: float
    name: str
    address: str


class Logins:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._open: dict[str, Login] = {}
        self._tries: list[_Try] = []

    def open(self, account: Account, token: str | None = None) -> str:
        now = self._clock.monotonic()
        self._open = {known: login for known, login in self._open.items() if login.expires > now}
        token = token or secrets.token_urlsafe(32)
        self._open[token] = Login(account=account, csrf=secrets.token_urlsafe(32), expires=now + LASTS)
        return token

    def find(self, token: str) -> Login | None:
        login = self._open.get(token)
        return login if login and login.expires > self._clock.monotonic() else None

    def close(self, token: str) -> None:
        self._open.pop(token, None)

    def may_try(self, name: str, address: str) -> bool:
        """A try counts before its password is checked, so that many at once gain nothing.

        An empty address is one that is not known. It may be anybody's, so it has no limit of its own.
        """
        now, name = self._clock.monotonic(), _folded(name)
        self._tries = [one for one in self._tries if now - one.at < TRIES_WINDOW]
        named = [one for one in self._tries if one.name == name]
        if (
            len(named) >= _MOST_FOR_A_NAME
            or sum(one.address == address for one in named) >= _MOST_FOR_A_NAME_FROM_AN_ADDRESS
            or (address and sum(one.address == address for one in self._tries) >= _MOST_FROM_AN_ADDRESS)
        ):
            return False
        self._tries.append(_Try(now, name, address))
        return True

    def succeeded(self, name: str, address: str) -> None:
        self._tries = [one for one in self._tries if (one.name, one.address) != (_folded(name), address)]


def _folded(name: str) -> str:
    return name.casefold()[:100]
