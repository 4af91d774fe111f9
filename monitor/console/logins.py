"""Who is logged in, and how often a login may be tried. Held in memory, so a restart logs everyone out."""

import secrets
from collections import defaultdict
from dataclasses import dataclass

from monitor.console.accounts import Account
from monitor.plant.clock import Clock
from monitor.plant.times import HOUR, MINUTE

LASTS = 12 * HOUR
TRIES_WINDOW = 5 * MINUTE
_MOST_TRIES = {"name": 5, "address": 30}


@dataclass(frozen=True, kw_only=True)
class Login:
    account: Account
    csrf: str
    expires: float


class Logins:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._open: dict[str, Login] = {}
        self._tries: dict[tuple[str, str], list[float]] = defaultdict(list)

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
        """A try counts before its password is checked, so that many at once gain nothing."""
        now = self._clock.monotonic()
        recent = {key: [t for t in times if now - t < TRIES_WINDOW] for key, times in self._tries.items()}
        self._tries = defaultdict(list, {key: times for key, times in recent.items() if times})
        keys = [("name", name.casefold()[:100]), ("address", address)]
        if any(len(self._tries[key]) >= _MOST_TRIES[key[0]] for key in keys):
            return False
        for key in keys:
            self._tries[key].append(now)
        return True

    def succeeded(self, name: str, address: str) -> None:
        self._tries.pop(("name", name.casefold()[:100]), None)
        del self._tries["address", address][-1:]
